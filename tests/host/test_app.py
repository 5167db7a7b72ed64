"""The app, end to end, in headless Chromium. The tests share one app, one page and one board."""

import json
import re
from dataclasses import replace
from types import SimpleNamespace

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from app_rig import LAPTOP, PHONE, browser, connect_to, running_app
from rigs import virtual_board, wait_until
from signals import write_csv
from unblink import clean
from unblink.fitting.guided import prompts_for
from unblink.recordings import read_recording
from unblink.virtual.synthetic import NAMES, synthesize

expect.set_options(timeout=60_000)

# Notes the text that the page draws, and the tones that it plays.
SPY = """
window.drawn = new Set(); window.tones = [];
const {fillText} = CanvasRenderingContext2D.prototype, {start} = OscillatorNode.prototype;
CanvasRenderingContext2D.prototype.fillText = function (...a) { drawn.add(a[0]); fillText.apply(this, a) };
OscillatorNode.prototype.start = function (at) { tones.push(this.frequency.value); start.call(this, at) };
let library;
Object.defineProperty(window, "uPlot", {get: () => library, set: (real) => library = new Proxy(real, {
  construct: (Chart, [options, data, box]) => box.chart = new Chart(options, data, box)})});
"""  # noqa: E501
SCALP = ("Fp1", "Fp2", "C3", "C4", "O1", "O2", "F7", "F8")
LONG_NAME = "EEG left mastoid reference no. 2"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    with running_app(folder) as (_, address), browser() as chromium:
        base, query = address.split("/?")
        page = chromium.new_page(viewport=LAPTOP, reduced_motion="reduce")
        page.set_default_timeout(60_000)
        page.add_init_script(SPY)
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda sent: base in sent.url or errors.append(sent.url))
        with httpx.Client(base_url=base, params=query, trust_env=False, timeout=60) as client:
            yield SimpleNamespace(
                page=page, address=address, folder=folder, client=client, errors=errors
            )


@pytest.fixture
def page(app):
    app.page.set_viewport_size(LAPTOP)
    app.page.goto(app.address)
    yield app.page
    app.page.unroute_all(behavior="ignoreErrors")
    app.client.delete("/api/file")
    app.client.post("/api/connection", json={})
    errors, app.errors[:] = app.errors[:], []
    assert not errors


@pytest.fixture
def board(page):
    """A virtual board, connected."""
    with virtual_board(synthesize(60, names=SCALP), speed=2) as virtual:
        connect_to(page, virtual.port)
        expect(page.locator("#electrodes")).to_contain_text("good")
        yield virtual


def state(app):
    return app.client.post("/api/lsl", json={"on": False}).json()


def await_settings(app, **wanted):
    def arrived():
        app.page.wait_for_timeout(50)  # lets held requests go
        return wanted.items() <= state(app)["settings"].items()

    wait_until(arrived)


def tab(page, name):
    page.get_by_role("tab", name=name).click()


def problem_beside(page, selector):
    """An error in the same row or field as the control."""
    return page.locator(f":is(.field, .row, li):has({selector}) > .problem")


def until(page, condition):
    wait_until(lambda: page.evaluate(condition))


def plotted(page, plot, series):
    """What uPlot was given, once it has that many series."""
    chart = f"document.getElementById('{plot}').chart"
    until(page, f"{chart}?.data.length == {series + 1} && {chart}.data[0].length > 0")
    return np.array(page.evaluate(f"{chart}.data.map(row => Array.from(row))"), float)


def hurry_through_guide(app, virtual, kind):
    """As fast as the app takes the samples, since it would lose those of a board far ahead."""
    wait_until(lambda: state(app)["guide"]["progress"] > 0)
    begun_us, seconds = virtual.state["now"], sum(each.seconds for each in prompts_for(kind))
    while (guide := state(app)["guide"])["stage"] == "prompting":
        ahead_s = (virtual.state["now"] - begun_us) / 1e6 - guide["progress"] * seconds
        virtual.speed = 20 if ahead_s < 10 else 0.5
        app.page.wait_for_timeout(100)
    virtual.speed = 0.5


def test_the_last_choice_wins(app, page, board):
    held = []
    page.route("**/api/settings*", lambda route: held.append(route))
    tab(page, "Source")
    for _ in range(5):
        page.press("#setting-gain", "ArrowUp")
    tab(page, "Electrodes")
    for n in (5, 6, 7, 8):
        page.get_by_label(f"Kind of input {n}").select_option("eye")
    page.get_by_label("Name of input 1").fill("half typed")
    assert len(held) == 1
    held[0].continue_()
    page.unroute_all()
    await_settings(app, gain=2, eog=["O1", "O2", "F7", "F8"])
    expect(page.locator("#setting-gain")).to_have_value("2")
    expect(page.get_by_label("Name of input 1")).to_have_value("half typed")
    page.get_by_label("Name of input 1").fill("Fp1")

    page.click("#impedances")
    for n in (5, 6, 7, 8):
        page.get_by_label(f"Kind of input {n}").select_option("EEG")
    expect(page.locator("#electrodes")).to_contain_text("10 kΩ")
    await_settings(app, eog=[])

    # By keyboard, past a refused method; and a refused one is applied once it can be.
    tab(page, "Cleaning")
    page.press("#setting-method", "ArrowDown")
    expect(problem_beside(page, "#setting-method")).to_contain_text("kind to eye, under Electrodes")
    for _ in range(4):
        page.keyboard.press("ArrowDown")
    await_settings(app, method="none")
    expect(page.locator(".problem")).to_have_count(0)
    page.select_option("#setting-method", "rls")
    expect(page.locator(".problem")).to_be_in_viewport()
    tab(page, "Electrodes")
    page.get_by_label("Kind of input 1").select_option("eye")
    await_settings(app, method="rls", eog=["Fp1"])
    expect(page.locator(".problem")).to_have_count(0)
    expect(page.locator("#blink-caption")).to_contain_text("Blink, up to")


def test_names_stay_with_their_inputs(app, page, board):
    def name(n, text):
        page.get_by_label(f"Name of input {n}").fill(text)
        page.keyboard.press("Enter")

    page.get_by_label("Kind of input 7").select_option("eye")
    name(1, "AF7,,F3,F4")
    name(5, "Pz Oz")
    name(6, "<img src=x>")
    name(7, LONG_NAME)
    names = ["AF7", "Fp2", "F3", "F4", "Pz Oz", "<img src=x>", LONG_NAME, "F8"]
    await_settings(app, names=names, eog=[LONG_NAME])
    expect(page.locator("#labels li")).to_have_text(names)
    assert page.locator("img").count() == 0
    for size in (LAPTOP, PHONE):
        page.set_viewport_size(size)
        fits = "e => e.scrollWidth <= e.clientWidth && e.scrollHeight <= e.clientHeight"
        assert page.locator("#labels li").nth(6).evaluate(fits)
        assert page.get_by_label("Name of input 7").evaluate(fits)
        assert page.evaluate("document.documentElement.scrollWidth") == size["width"]
    for text, refusal in (("", "input 2 has no name"), ("F3", "2 and 3 are both F3")):
        name(2, text)
        problem = problem_beside(page, "[aria-label='Name of input 2']")
        expect(problem).to_contain_text(refusal)
        expect(problem).to_be_in_viewport()
    problem.get_by_role("button", name="Undo").click()
    expect(page.get_by_label("Name of input 2")).to_have_value("Fp2")
    assert state(app)["settings"]["names"] == names
    name(2, "ECG")
    expect(page.locator("#notes")).to_contain_text("cleaned as EEG, in spite of the name: ECG")


def test_a_recording_survives_slips_and_keeps_its_markers(app, page, board):
    page.fill("#file", "../escape.bdf")
    page.click("#record")
    expect(problem_beside(page, "#record")).to_contain_text("plain file name")
    page.fill("#file", "rest.bdf")
    expect(page.locator(".problem")).to_have_count(0)
    page.check("#with-raw")
    page.dblclick("#record")
    expect(page.locator("#recorded")).to_contain_text(re.compile("Recording [1-9]"))
    expect(page.locator("#record")).to_be_enabled()
    expect(page.locator("#record")).to_be_focused()

    page.reload()
    expect(page.locator("#file")).to_have_value("rest.bdf")
    page.keyboard.press("7")
    page.fill("#label", "=eyes <b>shut")
    page.click("#mark")
    until(page, "drawn.has('7') && drawn.has('blink')")
    page.click("#impedances")
    expect(problem_beside(page, "#impedances")).to_contain_text("End the recording")
    page.click("#disconnect")
    page.get_by_role("button", name="Keep recording").click()
    seconds = state(app)["outputs"]["seconds"]
    wait_until(lambda: state(app)["outputs"]["seconds"] > seconds + 1)

    page.press("#record", "Enter")
    expect(page.locator("#recorded")).to_contain_text("Saved")
    expect(page.locator("#record")).to_be_focused()
    expect(page.locator(".problem")).to_have_count(0)
    recording = read_recording(app.folder / "rest.bdf", channels=["Fp1", "Fp1 raw"])
    assert {"7", "=eyes <b>shut"} <= {event.label for event in recording.events}
    assert abs(recording.uv[:, 1].mean()) > 1000 > abs(recording.uv[:, 0].mean())

    page.fill("#file", "second.bdf")
    page.click("#record")
    expect(page.locator("#recorded")).to_contain_text(re.compile("Recording [1-9]"))
    page.click("#disconnect")
    page.click("#end-and-disconnect")
    expect(page.locator("#chooser")).to_be_visible()
    assert len(read_recording(app.folder / "second.bdf", channels=["Fp1"]).uv) >= 250


def test_the_views_and_a_board_that_is_lost(app, page):
    connect_to(page, "/no/such/port")
    expect(problem_beside(page, "#connect")).to_contain_text("no such port")
    made = synthesize(60)
    hum = 2000 * np.sin(2 * np.pi * 50 * np.arange(len(made.uv)) / 250)
    made = replace(made, interference=made.interference + np.outer(hum, np.arange(8) == 2))
    with virtual_board(made, speed=2) as virtual:
        connect_to(page, virtual.port)
        contacts = page.locator("#electrodes .contact")
        expect(contacts).to_have_text(
            ["good"] * 2 + [re.compile(r"mains, 14\d\d µV")] + ["good"] * 5
        )
        expect(page.locator("#contact-map .bad")).to_have_text("C3: mains")
        expect(page.locator("#blink-caption")).to_contain_text("Blink, up to")
        sizes = page.locator("#blink-map .disc").evaluate_all("d => d.map(e => e.r.baseVal.value)")
        assert min(sizes[:2]) > max(sizes[2:])

        tab(page, "Spectrum")
        page.select_option("#channel", label="C3")
        hertz, unfiltered, before, _ = plotted(page, "spectrum", 3)
        assert hertz[-1] == 125 and unfiltered[50] > before[50] + 20
        page.select_option("#channel", label="All channels, unfiltered")
        assert plotted(page, "spectrum", 8)[1:, 50].argmax() == 2
        assert np.isfinite(plotted(page, "bands", 2)).all()

        until(page, "document.getElementById('traces').chart.scales.x.min > 4")
        page.click("#pause")
        virtual.speed = 1
        page.select_option("#window", "4")
        page.select_option("#show", "removed")
        paused = plotted(page, "traces", 8)[0]
        page.press("#position", "PageUp")
        until(page, f"document.getElementById('traces').chart.data[0][0] < {paused[0] - 3.9}")
        assert np.ptp(plotted(page, "traces", 8)[0]) == pytest.approx(4, abs=0.05)
        page.click("#pause")
        until(page, f"document.getElementById('traces').chart.data[0].at(-1) > {paused[-1] + 1}")

        page.fill("#file", "cut.bdf")
        page.click("#record")
        tab(page, "Electrodes")
        virtual.electrodes.detached = frozenset([3])
        expect(contacts.nth(3)).to_have_text("railed")
        expect(page.locator("#recorded")).to_contain_text(re.compile("Recording [1-9]"))
        page.set_viewport_size(PHONE)
        page.locator("#impedances").scroll_into_view_if_needed()
        virtual.faults.unplug()
        expect(page.locator("#banner")).to_contain_text(re.compile("Connection lost.*cut.bdf"))
        expect(page.locator("#banner")).to_be_in_viewport(ratio=1)
        expect(page.locator("#ports")).to_contain_text("Connect again")
    assert len(read_recording(app.folder / "cut.bdf").uv) >= 250


@pytest.mark.timeout(600)  # four minutes of signal, which a busy computer cannot hurry
def test_a_guide_shows_its_fit_before_anything_changes(app, page, tmp_path):
    page.set_viewport_size(PHONE)
    with virtual_board(speed=0.5) as virtual:
        connect_to(page, virtual.port)
        tab(page, "Cleaning")
        page.select_option("#setting-method", "kalman")
        expect(problem_beside(page, "#setting-method")).to_contain_text("Press Calibrate kalman")
        page.dblclick("[data-guide=template]")
        expect(page.locator("#prompt")).to_contain_text("Sit still")
        for shown in ("#prompt", "#countdown"):
            expect(page.locator(shown)).to_be_in_viewport(ratio=1)
        wait_until(lambda: state(app)["guide"]["progress"] > 0.02)
        assert app.client.post("/api/guide", json={"kind": "template"}).json()["guide"]["progress"]
        assert app.client.post("/api/guide", json={"kind": "kalman"}).status_code == 409
        hurry_through_guide(app, virtual, "template")
        expect(page.locator("#prompt")).to_have_text("The fit is good.")
        assert {440, 784} <= set(page.evaluate("tones"))
        assert state(app)["settings"]["method"] == "auto"
        page.click("#install")
        expect(page.locator("#prompt")).to_contain_text("template profile is in use")
        page.click("#end-guide")
        expect(page.locator("#setting-method")).to_have_value("template")

        virtual.wearer.obeys = False
        page.click("[data-guide=classifier]")
        expect(page.locator("#prompt")).to_contain_text("Sit still")
        hurry_through_guide(app, virtual, "classifier")
        expect(page.locator("#prompt")).to_contain_text("The fit is poor")
        expect(page.locator("#verdict")).to_contain_text("%")
        expect(page.locator("#profile")).to_have_text("In use: template.")
        page.get_by_role("button", name="Use it anyway").click()
        expect(page.locator("#profile")).to_have_text("In use: classifier, template.")
        page.click("#undo-guide")
        expect(page.locator("#profile")).to_have_text("In use: template.")

        with page.expect_download() as download:
            page.click("#export")
        download.value.save_as(tmp_path / "p.json")
        page.click("#unload")
        expect(page.locator("#profile")).to_contain_text("None")
        page.set_input_files("#profile-file", tmp_path / "p.json")
        expect(page.locator("#profile")).to_contain_text("template")
        page.click("#disconnect")
        expect(page.locator("#chooser")).to_be_visible()
        virtual.faults.reset()
        connect_to(page, virtual.port)
        expect(page.locator("main")).to_be_visible()
        expect(page.locator("#profile")).to_contain_text("template")
        saved = json.loads((tmp_path / "p.json").read_text())
        assert app.client.get("/api/profile").json() == saved


def test_a_dropped_file_is_shown_compared_and_saved(app, page, tmp_path):
    made = synthesize(30)
    write_csv(tmp_path / "in.csv", made.uv, NAMES)
    drop = """text => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([text], "dropped.csv"));
      document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    expect(page.locator("#ports")).to_contain_text("virtual")
    page.evaluate(drop, "Fp1,Fp2\n")
    expect(problem_beside(page, "#browse")).to_contain_text("dropped.csv")
    page.evaluate(drop, (tmp_path / "in.csv").read_text())
    expect(page.locator("#status")).to_have_text("dropped-2.csv · 0:30 at 250 Hz")
    assert (app.folder / "dropped.csv").read_text() == "Fp1,Fp2\n"

    expect(page.locator("#event-label")).to_contain_text("blink (")
    page.select_option("#event-label", "blink")
    page.select_option("#window", "2")
    page.select_option("#scale", "200")
    page.select_option("#show", "removed")
    for _ in range(3):
        page.click("#next")
    page.click("#previous")
    expect(page.locator("#event")).to_contain_text("2 of")
    onset = float(page.inner_text("#event").split(":")[-1])
    assert abs(made.blinks[:, 0] / 250 - onset).min() < 0.3
    until(page, f"Math.abs(document.getElementById('traces').chart.data[0][0] + 1 - {onset}) < 0.1")
    times, fp1, *_ = plotted(page, "traces", 8)
    raw = read_recording(tmp_path / "in.csv").uv
    removed = clean(raw, 250, NAMES, method="none") - clean(raw, 250, NAMES)
    assert 200 * fp1 == pytest.approx(removed[np.rint(times * 250).astype(int), 0], abs=0.2)

    page.select_option("#show", "raw cleaned")
    tab(page, "Compare")
    page.select_option("#compared", "rls")
    expect(page.locator("#legend .key")).to_have_text(["before", "auto", "rls"])
    page.set_viewport_size(PHONE)
    assert page.locator("#status").bounding_box()["height"] < 25
    lines = page.locator("#legend .key").evaluate_all("k => k.map(e => e.getClientRects().length)")
    assert lines == [1, 1, 1]
    page.click("#compare")
    expect(page.locator("#scores")).to_contain_text("kalman")
    with page.expect_popup() as popup:
        page.click("#report")
    expect(popup.value.locator("h1")).to_have_text("dropped-2.csv")
    popup.value.close()

    tab(page, "Cleaning")
    page.select_option("#setting-method", "rls")
    expect(page.locator("#setting-taps")).to_be_visible()
    page.fill("#output", "dropped.csv")
    page.click("#save")
    expect(problem_beside(page, "#save")).to_contain_text("exists")
    page.fill("#output", "out.csv")
    page.click("#save")
    expect(page.locator("#saved")).to_contain_text("cleaned with rls")
    wanted = clean(raw, 250, NAMES, method="rls")
    assert read_recording(app.folder / "out.csv").uv == pytest.approx(wanted, abs=0.01)


def test_other_sources_are_chosen_from_a_list(app, page):
    np.savetxt(app.folder / "short.csv", synthesize(3).uv, "%.2f", ",")
    page.reload()
    expect(page.locator("#found")).to_contain_text(re.compile("None on USB|found"))
    page.select_option("#source", label="Replay a recording")
    page.select_option("#port", "short.csv")
    page.click("#connect")
    expect(problem_beside(page, "#connect")).to_contain_text("does not state its sample rate")
    page.fill("#parameter-rate", "250")
    page.click("#connect")
    expect(page.locator("#banner")).to_contain_text("come to its end")

    def choose(board):
        title = page.locator("#source option", has_text=re.compile(f"^{board} ")).inner_text()
        page.select_option("#source", label=title.strip())

    choose("cyton")
    expect(page.locator("#parameter-serial_port")).to_have_attribute("required", "")
    choose("synthetic")
    page.click("#connect")
    expect(page.locator("#labels li")).to_have_count(16)
    expect(page.locator("#impedances")).to_be_hidden()
    tab(page, "Source")
    expect(page.locator("#setting-gain")).to_be_hidden()
    with page.expect_response("**/api/lsl*") as answer:
        page.click("#lsl")
    assert answer.value.json()["outputs"]["lsl"]
