"""The map page in Chromium, as a person uses it."""

import csv
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

WIDE, PHONE = {"width": 1300, "height": 900}, {"width": 360, "height": 740}
_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_FLAGS += ["--enable-unsafe-swiftshader"]
expect.set_options(timeout=30_000)


@contextmanager
def chromium():
    path = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    assert path, "install Chromium, or name it in CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


@contextmanager
def visit(browser, url, viewport):
    """It fails on a console error, and on a request to anywhere else."""
    home = f"{url}/"
    with browser.new_context(base_url=home, viewport=viewport) as context:
        visitor, addresses = Visitor(context.new_page()), []
        context.on("request", lambda request: addresses.append(request.url))
        yield visitor
    assert visitor.complaints == []
    own = home, "data:", f"blob:{home}"
    assert [url for url in addresses if not url.startswith(own) or "hacked" in url] == []


class Visitor:
    def __init__(self, page):
        self.page, self.complaints = page, []
        page.on("console", lambda line: line.type == "error" and self.complaints.append(line.text))
        page.on("pageerror", self.complaints.append)
        self.cards, self.status = page.locator("#cards > li"), page.locator("#status")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def go(self, address=""):
        self.page.goto(address)
        self.settle()

    def settle(self):
        """Wait for the answer to all that was done."""
        expect(self.page.locator("#answers")).to_have_attribute("aria-busy", "false")
        expect(self.page.locator("#spot[aria-busy=true]")).to_have_count(0)

    def settle_map(self):
        self.page.wait_for_function(
            "() => { const { map } = document.getElementById('map'); return map?.loaded(); }"
        )

    def answered(self, action):
        """The first reply to a search that an action causes, once the page shows it."""
        with self.page.expect_response("**/v1/search") as response:
            action()
        self.settle()
        return response.value.json()

    def unfold(self, title):
        summary = self.page.locator("summary", has_text=title)
        if not summary.evaluate("summary => summary.parentElement.open"):
            summary.click()

    def type_in(self, label, value):
        self.field(label).fill(str(value))
        self.field(label).blur()
        self.settle()

    def find(self, label, text, place):
        """Type the start of an address, and take one of the completions."""
        self.field(label).press_sequentially(text)
        self.page.get_by_role("option", name=place).first.click()
        self.settle()

    def labels(self):
        return self.cards.locator(".name").all_text_contents()

    def export(self):
        with self.page.expect_download() as download:
            self.button("Export").click()
        return list(csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines()))

    def on_map(self, lat, lon):
        """Where a position is, from the map's corner."""
        self.settle_map()
        project = "(map, at) => ({ ...map.map.project(at) })"
        return self.page.locator("#map").evaluate(project, [lon, lat])

    def drawn(self, layer):
        """The properties of the features that the map shows in one of its layers."""
        self.settle_map()
        query = "(map, id) => map.map.queryRenderedFeatures({layers: [id]}).map(f => f.properties)"
        return self.page.locator("#map").evaluate(query, layer)

    def markers_in_view(self):
        self.settle_map()
        frame = self.page.locator("#map").bounding_box()
        boxes = [one.bounding_box() for one in self.page.locator(".marker:not(.pin, .spot)").all()]
        return sum(
            0 <= box["x"] - frame["x"] <= frame["width"] - box["width"]
            and 0 <= box["y"] - frame["y"] <= frame["height"] - box["height"]
            for box in boxes
        )

    def check_access(self):
        """Nothing that axe finds, and no scrolling sideways."""
        found = Axe().run(self.page).response["violations"]
        assert [(one["id"], [node["html"] for node in one["nodes"]]) for one in found] == []
        width = self.page.evaluate("document.documentElement.scrollWidth")
        assert width <= self.page.viewport_size["width"]
