"""A real server, and a real browser. With RPGT_BROWSER naming one, its tests cannot skip."""

import os
import shutil
import subprocess
import sys

import pytest


@pytest.fixture
def start(tmp_path):
    """Starts `rpgt app` and gives its address; `start.stop()` kills it, as a crash would."""
    running = []

    def started(*arguments):
        folders = dict.fromkeys(("XDG_DATA_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"), str(tmp_path / "data"))
        folders |= {"HOME": str(tmp_path)} if sys.platform == "darwin" else {}
        command = [sys.executable, "-m", "rpgt", "app", "--no-browser", *map(str, arguments)]
        running.append(
            subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path, env=os.environ | folders)
        )
        return running[-1].stdout.readline().strip()

    def stop():
        while running:
            with running.pop() as process:
                process.kill()

    started.stop = stop
    yield started
    stop()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    if not (path := os.environ.get("RPGT_BROWSER") or shutil.which("chromium")):
        pytest.skip("there is no Chromium; name one in RPGT_BROWSER")
    expect.set_options(timeout=40_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, start):
    """A laptop's screen. Any console error or outside request fails the test."""
    faults, context = [], browser.new_context(viewport={"width": 1366, "height": 720})
    page = context.new_page()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    own = ("http://127.0.0.1:", "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    yield page
    context.close()
    assert not faults
