"""The app in a process of its own, and a page on it in headless Chromium."""

import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

import lsl_loopback  # noqa: F401
from rigs import chromium

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}


@contextmanager
def running_app(folder):
    """Yields the process and its address."""
    command = [sys.executable, "-m", "unblink", "app", "--folder", folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app:
        try:
            yield app, app.stdout.readline().strip()
        finally:
            app.terminate()
    assert app.returncode == 0


@contextmanager
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium(), args=quiet)


def connect_to(page, port):
    page.fill("#port", port)
    page.press("#port", "Enter")
