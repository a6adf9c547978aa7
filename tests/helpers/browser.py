"""A report in headless Chromium."""

import io
import time

import lshfim

try:
    from selenium.webdriver import ActionChains
except ImportError:
    ActionChains = None

ODD_LABELS = [
    "</script><script>document.title='run'</script>", "<img src=x onerror=\"document.title='run'\">", "<!--<script>",
    "=1+1", "a;=1+1;", 'a,"b"', "$title ${script}", "&amp;", "Crème 😀", "__proto__", 2**70, 2.5,
]  # fmt: skip


class Page:
    def __init__(self, browser, folder):
        self.browser, self.folder = browser, folder
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})

    def open(self, result=None, width=1300, scheme="light", **caption):
        if result is not None:
            result.write(self.folder / "report.html", **caption)
        self.emulate("DeviceMetricsOverride", width=width, height=1200, deviceScaleFactor=1, mobile=False)
        self.emulate("EmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])
        self.browser.get((self.folder / "report.html").as_uri())

    def emulate(self, what, **values):
        self.browser.execute_cdp_cmd(f"Emulation.set{what}", values)

    def __getitem__(self, selector):
        return self.browser.find_element("css selector", selector)

    def script(self, code, *arguments):
        return self.browser.execute_script(f"return {code}", *arguments)

    def texts(self, selector):
        return self.script("[...document.querySelectorAll(arguments[0])].map((e) => e.textContent)", selector)

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def header(self, title):
        return self.browser.find_element("xpath", f"//th/button[.='{title}']")

    def download(self):
        self["#download"].click()
        deadline = time.monotonic() + 60
        while not (found := [path for path in self.folder.glob("*.csv") if path.stat().st_size]):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        content = found[0].read_bytes()
        found[0].unlink()
        return content

    def type(self, selector, text):
        """All at once, and with characters that the driver has no keys for."""
        code = "Object.assign(arguments[0], {value: arguments[1]}).dispatchEvent(new Event('input', {bubbles: true}))"
        self.script(code, self[selector], text)

    def rows(self):
        return self.script("[...table.tBodies[0].rows].map((row) => [...row.cells].map((cell) => cell.textContent))")

    def definitions(self, selector):
        return dict(zip(self.texts(f"{selector} dt"), self.texts(f"{selector} dd"), strict=True))

    def shown(self):
        """The rows that pass the filters. Each view must agree on their number."""
        result = lshfim.load(io.BytesIO(self.download()))
        assert self["#status"].text.startswith(f"{len(result):,} ")
        assert self["#scatter-note"].text.startswith(f"{len(result):,} point")
        assert len(self.texts("tbody tr")) == min(len(result), 10)
        return list(result)
