import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.tools import service_address

_QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture
def console():
    """Opens a running lab's console. A script error, or a request to anywhere else, fails the test."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed (on Debian: apt-get install chromium)")
    expect.set_options(timeout=60_000)
    faults = []
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=_QUIET) as browser,
    ):

        def open_page(bench):
            origin = f"http://{service_address(bench.data_dir)}/"
            page = browser.new_page()
            page.set_default_timeout(60_000)
            page.on("pageerror", lambda error: faults.append(error))
            page.on(
                "console",
                lambda line: "Error" in line.text and "fetch" not in line.text and faults.append(line.text),
            )
            page.on(
                "request",
                lambda sent: sent.url.startswith((origin, "data:", "blob:")) or faults.append(sent.url),
            )
            page.goto(origin)
            return page

        yield open_page
    assert faults == []
