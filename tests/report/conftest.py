import pytest

from tests.report.browser import Report, chromium_path, launch


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not chromium_path():
        pytest.skip("needs chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield launch(driver)


@pytest.fixture(scope="module")
def open_report(browser, tmp_path_factory):
    """Writes a report with the given function, and opens it."""

    def opened(write, result):
        path = tmp_path_factory.mktemp("report") / "report.html"
        write(result, path)
        return Report(browser, path)

    return opened
