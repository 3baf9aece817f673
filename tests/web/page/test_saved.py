"""The saved search, when something other than a gateway answers for it."""

import pytest
from playwright.sync_api import expect

from tests.web.page.visitor import WIDE, visit
from tests.web.watching import delete

pytestmark = pytest.mark.slow
WATCH, MATCHES = "**/v1/watches/*", "**/v1/watches/*/matches*"


@pytest.fixture
def visitor(browser, cluster):
    """One who has saved a search."""
    with visit(browser, cluster.gateway.url, WIDE) as one:
        one.go("?need=library")
        with one.page.expect_response("**/v1/watches") as saved:
            one.button("Save search").click()
        one.watch, one.saved = saved.value.json()["id"], one.page.locator("#saved")
        expect(one.saved).to_contain_text("Watching for new listings")
        yield one
        assert all("404" in str(complaint) for complaint in one.complaints)
        one.complaints.clear()


def as_a_proxy(route):
    route.fulfill(status=404, content_type="text/plain", body="default backend - 404")


def test_it_outlives_a_proxys_404_and_ends_on_the_gateways(visitor, cluster):
    page = visitor.page
    page.route(MATCHES, as_a_proxy, times=2)  # The stream, and the question why it failed.
    with page.expect_response(lambda response: "/matches" in response.url and response.ok):
        page.reload()
    expect(visitor.saved).to_contain_text("Watching for new listings")

    page.goto("about:blank")
    assert delete(cluster.gateway, visitor.watch).status_code == 204
    visitor.go("?need=library")
    expect(visitor.saved).to_contain_text("Your saved search has ended")


def test_it_is_not_taken_for_stopped_on_a_proxys_404(visitor):
    page = visitor.page
    page.route(WATCH, as_a_proxy, times=1)
    visitor.button("Stop").click()
    expect(page.get_by_role("alert")).to_contain_text("status 404")
    expect(visitor.saved).to_contain_text("Watching for new listings")

    gone = {"error": {"code": "unknown_watch", "message": "There is no such watch."}}
    page.route(WATCH, lambda route: route.fulfill(status=404, json=gone), times=1)
    visitor.button("Stop").click()
    expect(visitor.saved).to_be_hidden()
