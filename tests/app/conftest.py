"""A real server, and a real browser. With RPGT_BROWSER naming one, its tests cannot skip."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

from rpgt.app.locks import wait_for_lock

SCREEN = {"width": 1366, "height": 720}

# The tests of the page import Playwright. Where it is not installed, the other tests can still be run.
if importlib.util.find_spec("playwright") is None and "RPGT_BROWSER" not in os.environ:
    collect_ignore_glob = ["test_page*.py"]


class Servers:
    """Calling this starts `rpgt app` and gives its address. All of the servers share one data folder."""

    def __init__(self, folder, scratch):
        self.folder = folder
        self.scratch = scratch
        self.running_clocks = []

    def __call__(self, *arguments):
        folders = dict.fromkeys(("XDG_DATA_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"), str(self.folder / "data"))
        folders["TMPDIR"] = str(self.scratch)
        if sys.platform == "darwin":
            folders["HOME"] = str(self.folder)
        command = [sys.executable, "-m", "rpgt", "app", "--no-browser", *map(str, arguments)]
        process = subprocess.Popen(
            command, stdout=subprocess.PIPE, encoding="utf-8", cwd=self.folder, env=os.environ | folders
        )
        self.running_clocks.append(process)
        return process.stdout.readline().strip()

    def stop(self):
        """Kill the servers, as a crash would."""
        while self.running_clocks:
            with self.running_clocks.pop() as process:
                process.kill()

    def drafts(self):
        """The texts in the recovery file."""
        for path in self.folder.rglob("recovery.json"):
            # On Windows, a server cannot replace the file while it is being read here.
            with wait_for_lock(path.parent / "locks" / "recovery"):
                return sorted(draft["text"] for draft in json.loads(path.read_bytes()).values())
        return []

    def jobs(self):
        """The scratch folders of the jobs that are running. Each lasts as long as its job."""
        return set(self.scratch.glob("rpgt-*"))


@pytest.fixture
def start(tmp_path, tmp_path_factory):
    servers = Servers(tmp_path, tmp_path_factory.mktemp("scratch"))
    yield servers
    servers.stop()


@pytest.fixture
def pumps(tmp_path):
    from browsing import PUMPS

    path = tmp_path / "pumps.yaml"
    path.write_text(PUMPS, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def browser_path():
    path = os.environ.get("RPGT_BROWSER") or shutil.which("chromium")
    if not path:
        pytest.skip("there is no Chromium; name one in RPGT_BROWSER")
    return path


@pytest.fixture(scope="module")
def browser(browser_path):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=40_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=browser_path)


@contextmanager
def watched_page(context, server_may_stop=False):
    """Any script error, console error, browser dialog or outside request in any tab fails the test.

    If the server may stop, the test must answer the dialogs itself, and the browser may log failed requests.
    """
    faults = []

    def on_console(message):
        failed_request = message.text.startswith("Failed to load resource")
        if message.type == "error" and not (server_may_stop and failed_request):
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:")):
            faults.append(request.url)

    def on_dialog(dialog):
        faults.append(f"{dialog.type}: {dialog.message}")
        dialog.accept()

    context.on("console", on_console)
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("request", on_request)
    if not server_may_stop:
        context.on("dialog", on_dialog)
    yield context.new_page()
    context.close()
    assert not faults


@pytest.fixture
def page(browser, start):
    """A laptop's screen."""
    with watched_page(browser.new_context(viewport=SCREEN)) as page:
        yield page


@pytest.fixture
def stranded_page(browser, start):
    """A page that is still used after its server has stopped."""
    with watched_page(browser.new_context(viewport=SCREEN), server_may_stop=True) as page:
        yield page


@pytest.fixture
def cookieless_page(browser, browser_path, start, tmp_path_factory):
    """A page in a browser whose settings block all cookies."""
    profile = tmp_path_factory.mktemp("profile")
    blocked = 2  # This is Chromium's code for the setting "Block".
    preferences = {"profile": {"default_content_setting_values": {"cookies": blocked}}}
    (profile / "Default").mkdir()
    (profile / "Default" / "Preferences").write_text(json.dumps(preferences), encoding="utf-8")
    context = browser.browser_type.launch_persistent_context(profile, executable_path=browser_path, viewport=SCREEN)
    with watched_page(context) as page:
        yield page


@pytest.fixture(scope="module")
def shared_address(tmp_path_factory):
    """One server for a module's tests of the forms, since starting it takes longer than most of them."""
    servers = Servers(tmp_path_factory.mktemp("shared"), tmp_path_factory.mktemp("scratch"))
    yield servers()
    servers.stop()


@pytest.fixture
def editing(page, shared_address):
    """Opens a model's text in the editor, and gives the page."""
    from browsing import settle

    def opened(text):
        page.goto(shared_address)
        page.get_by_text("Blank diagram").click()
        page.locator("#text").fill(text)
        settle(page)
        return page

    return opened
