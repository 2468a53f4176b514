"""Fixtures that drive Chromium: HUBLINE_CHROMIUM, or else `chromium` on the PATH."""

import os
import shutil

import pytest

PATIENCE_MILLIS = 60_000


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    program = os.environ.get("HUBLINE_CHROMIUM") or shutil.which("chromium")
    if not program:
        pytest.skip("Chromium is not on the PATH, and HUBLINE_CHROMIUM is not set")
    api.expect.set_options(timeout=PATIENCE_MILLIS)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """visit(server) opens the console. The test fails if the page throws, breaks its content
    security policy, opens a dialog of the browser's, or asks anything of another address."""
    faults = []
    context = browser.new_context(viewport={"width": 1360, "height": 820}, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE_MILLIS)

    def open_page(server, fragment=""):
        page, home = context.new_page(), f"http://{server.address}/"
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda it: "Security Policy" in it.text and faults.append(it.text))
        page.on("request", lambda it: home in it.url or faults.append(it.url))
        page.goto(home + fragment)
        return page

    yield open_page
    context.close()
    assert not faults


@pytest.fixture
def page(visit, server):
    page = visit(server)
    page.get_by_text("Start with some data").wait_for()
    return page
