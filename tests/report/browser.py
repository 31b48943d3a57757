"""Opening a report in headless Chromium."""

import shutil

# Without these, Chromium itself tries to reach its maker's servers.
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def chromium_path():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)


class Report:
    """An open page that keeps its errors and requests, and reads its charts."""

    def __init__(self, browser, path):
        self.page = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True)
        self.errors, self.requests = [], []
        self.page.on("console", lambda message: self.errors.append(message.text))
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self._address = path.as_uri()
        self.page.goto(self._address)
        assert not self.errors, self.errors  # Sooner than by waiting in vain.
        self.page.wait_for_selector("body.ready")

    def assert_quiet(self):
        assert not self.errors, self.errors
        requests = [url for url in self.requests if not url.startswith("data:")]
        assert requests == [self._address], requests

    def picker(self, key):
        return self.page.locator(f"[data-pick={key}]").first

    def pick(self, **labels):
        for key, label in labels.items():
            self.picker(key).select_option(label=label)

    def options(self, key):
        return self.picker(key).locator("option").all_text_contents()

    def traces(self, chart):
        return self.page.evaluate("id => document.getElementById(id).data", chart)

    def trace(self, chart, name):
        return next(trace for trace in self.traces(chart) if trace.get("name") == name)

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def rows_of(self, chart):
        """The labels that are drawn down a chart's side."""
        return self.texts(f"#{chart} .ytick text")

    def shown(self, selector):
        return " ".join(self.page.locator(selector).inner_text().split())
