"""What a release's page leaves with a person: links, and what it keeps in the browser."""

from playwright.sync_api import expect

from tests.released.messages import LINKS, SHEET
from tests.web.page.visitor import WIDE, chromium, visit


def record_page(gateway, publish):
    """`publish` makes a listing that the saved search hears of."""
    with chromium() as browser, visit(browser, gateway.url, WIDE) as visitor:
        links = [follow_link(visitor, link) for link in LINKS]
        _keep_things(visitor, publish)
        storage = visitor.page.evaluate("({...localStorage})")
    return {"links": links, "storage": dict(sorted(storage.items()))}


def follow_link(visitor, link):
    """The link as the page writes it, and the search whose results it lists."""
    with visitor.page.expect_request(_is_main_search) as sent:
        visitor.go(link)
    return {"link": visitor.page.evaluate("location.search"), "search": sent.value.post_data_json}


def _is_main_search(request):
    """The page also searches for its layers, for a place that is picked, and for any listings."""
    if not request.url.endswith("/v1/search"):
        return False
    search = request.post_data_json
    return "filter" in search or search.get("kind", "area") in ("area", "errands")


def _keep_things(visitor, publish):
    page = visitor.page
    visitor.go(LINKS[0])
    visitor.button("Save search").click()
    expect(page.locator("#saved")).to_contain_text("Watching for new listings")
    publish("seen")
    visitor.button("Mark as seen").click()
    publish("unseen")
    expect(page.locator("#saved")).to_contain_text("1 new")
    visitor.cards.locator(".star").first.click()

    file = {"name": "flats.csv", "mimeType": "text/csv", "buffer": SHEET.encode()}
    page.locator("#sheet-file").set_input_files(file)
    visitor.field("Address of row 3").fill("44 Mill Lane")
    visitor.field("Address of row 3").press("Enter")
    visitor.button("45 Mill Lane").click()
    expect(visitor.status).to_have_text("2 of your 2 ranked")
    visitor.cards.locator(".star").first.click()
    expect(visitor.button("Compare 2")).to_be_visible()
