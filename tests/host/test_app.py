"""The app, end to end, in headless Chromium."""

import json
import re
import subprocess
import sys
from dataclasses import replace

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import lsl_loopback  # noqa: F401
from rigs import chromium, virtual_board
from unblink import Board
from unblink.recordings import read_recording
from unblink.virtual.synthetic import NAMES, synthesize

expect.set_options(timeout=60_000)
PAINTED = (
    "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.filter(Boolean).length"
)


@pytest.fixture
def address(tmp_path):
    command = [sys.executable, "-m", "unblink", "app", "--folder", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app:
        yield app.stdout.readline().strip()
        app.terminate()
    assert app.returncode == 0


@pytest.fixture
def page(address):
    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        page, errors = (
            playwright.chromium.launch(executable_path=chromium(), args=quiet).new_page(),
            [],
        )
        page.on("pageerror", lambda error: errors.append(error))
        page.on(
            "request",
            lambda request: (
                request.url.startswith(address.split("/?")[0]) or errors.append(request.url)
            ),
        )
        page.goto(address)
        expect(page.locator("#ports")).to_contain_text("virtual")
        yield page
        assert not errors


def connect_to(page, port):
    page.fill("#port", port)
    page.press("#port", "Enter")


def test_only_its_own_page_gets_in(address):
    base, query = address.split("/?")
    with httpx.Client(trust_env=False, timeout=30) as client:
        assert "default-src 'self'" in client.get(address).headers["content-security-policy"]
        for url, headers in [
            (base, {}),
            (f"{base}/api/ports?token=é", {}),
            (address, {"host": "other.test"}),
            (address, {"origin": "http://other.test"}),
        ]:
            assert client.get(url, headers=headers).status_code == 403
        assert client.post(f"{base}/api/settings?{query}", json={"save": 1}).status_code == 409
    live = base.replace("http", "ws") + "/live"
    for url, origin in ((live, base), (f"{live}?{query}", "http://other.test")):
        with pytest.raises(InvalidStatus):
            connect(url, origin=origin, proxy=None)


def test_watch_configure_record_and_lose_a_board(page, tmp_path):
    connect_to(page, "/no/such/port")
    expect(page.locator("#chooser .problem")).to_contain_text("no such port")
    made = replace(synthesize(60), names=["<img src=x>", *NAMES[1:]])
    with virtual_board(made, speed=2) as virtual:
        connect_to(page, virtual.port)
        expect(page.locator("#blinks")).to_have_text(re.compile("[1-9]"))
        expect(page.locator("#electrodes")).to_contain_text("<img src=x> good")
        assert page.locator("img").count() == 0
        assert (
            page.eval_on_selector("#traces", PAINTED)
            > 10_000
            < 5 * page.eval_on_selector("#spectrum", PAINTED)
        )

        page.select_option("#setting-method", "rls")
        expect(page.locator("#controls .problem").first).to_contain_text("needs eye channels")
        expect(page.locator("#setting-method")).to_have_value("auto")
        with page.expect_response("**/api/settings*"):
            page.get_by_label("VEOG", exact=True).check()
        page.select_option("#setting-method", "rls")
        expect(page.locator("#setting-taps")).to_be_visible()
        expect(page.locator("#delay")).to_have_text("40 ms")

        page.click("#impedances")
        expect(page.locator("#electrodes")).to_contain_text("10 kΩ")
        with page.expect_response("**/api/lsl*") as answer:
            page.click("#lsl")
        assert answer.value.json()["outputs"]["lsl"]
        page.fill("#file", "../escape.bdf")
        page.click("#record")
        expect(page.locator("#controls .problem").nth(1)).to_contain_text("plain file name")
        page.fill("#file", "rest.bdf")
        page.click("#record")
        virtual.electrodes.detached = frozenset([3])
        expect(page.locator("#electrodes")).to_contain_text("C4 railed")
        expect(page.locator("#recorded")).to_have_text(re.compile(r"Recording ([3-9]|\d\d+) s"))
        virtual.faults.unplug()
        expect(page.locator("#banner")).to_contain_text("Connection lost")
    assert len(read_recording(tmp_path / "rest.bdf").uv) >= 750


def test_calibrate_train_export_and_import(page, tmp_path):
    with virtual_board(speed=15) as virtual:
        connect_to(page, virtual.port)
        for kind in ("template", "classifier"):
            page.click(f"[data-guide={kind}]")
            expect(page.locator("#prompt")).to_contain_text(f"uses the new {kind} profile")
            page.click("#end-guide")
            expect(page.locator("#guide")).to_be_hidden()
        virtual.speed = 1
        with page.expect_download() as download:
            page.click("#export")
        download.value.save_as(tmp_path / "p.json")
        page.click("#unload")
        expect(page.locator("#profile")).to_contain_text("None")
        page.set_input_files("#profile-file", tmp_path / "p.json")
        expect(page.locator("#profile")).to_contain_text("classifier, template")
        page.click("#disconnect")
        expect(page.locator("#chooser")).to_be_visible()
        virtual.faults.reset()
        with Board.open(virtual.port) as board:
            assert board.profile() == json.loads((tmp_path / "p.json").read_text())
