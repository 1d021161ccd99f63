"""A real Chromium for the tests of pages. A test file gets it by `from browser import browser  # noqa: F401`."""

import os
import shutil
from contextlib import contextmanager

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome")
# Left alone, Chromium calls home at every start.
QUIET_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def _do_without(reason):
    if os.environ.get("DECOMP_REQUIRE_BROWSER") == "1":
        pytest.fail(f"DECOMP_REQUIRE_BROWSER=1, but {reason}")
    pytest.skip(f"browser test: {reason}")


@pytest.fixture(scope="module")  # Playwright's process must not be there when other tests look for workers
def browser():
    """Playwright's handle on a headless Chromium."""
    executable = next(filter(None, map(shutil.which, NAMES)), None)
    if executable is None:
        _do_without("there is no chromium on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _do_without("playwright is not installed")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=list(QUIET_FLAGS))
        yield chromium
        chromium.close()


@contextmanager
def opened(browser, path, **options):
    """The file at `path` in a new tab. On leaving, asserts that it asked for nothing else and logged no error.

    `options` go to Playwright's `new_context`, such as `viewport` or `java_script_enabled`.
    """
    address = path.resolve().as_uri()
    requests, errors = [], []
    context = browser.new_context(offline=True, **options)
    try:
        page = context.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto(address)
        yield page
    finally:
        context.close()
    assert [url for url in requests if url.partition("#")[0] != address and not url.startswith("data:")] == []
    assert errors == []
