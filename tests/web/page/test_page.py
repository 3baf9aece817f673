"""The page's parts, on a small town. Its file has no noise, so homes rank by their trees."""

import time

import pytest
from playwright.sync_api import expect

from homegrove.web.tiles.contents import calm
from tests.town import position
from tests.web.conftest import MARKUP
from tests.web.page.visitor import PHONE, WIDE, visit

pytestmark = pytest.mark.slow
NEEDS = "?need=library&need=tennis&need=school"
AREAS = f"{NEEDS}&mode=areas"


@pytest.fixture
def visitor(browser, cluster):
    with visit(browser, cluster.gateway.url, WIDE) as one:
        yield one


def refused(visitor, status=422):
    """The browser logs a search that was refused."""
    assert {str(status) in str(complaint) for complaint in visitor.complaints} == {True}
    visitor.complaints.clear()


def test_it_opens_on_an_example_with_cards_tied_to_a_map_that_has_names(visitor):
    visitor.go()
    expect(visitor.status).to_have_text("40 homes fit")
    assert visitor.markers_in_view() == len(visitor.labels()) == 10
    visitor.cards.nth(1).click()
    expect(visitor.page.locator(".marker.chosen")).to_have_text("2")
    expect(visitor.page.locator("#credits")).to_contain_text("Made up for tests")
    assert {name["name"].split()[0] for name in visitor.drawn("street-names")} == {"Row", "Column"}


def test_the_search_lives_in_the_url_and_back_undoes_a_change(visitor):
    page = visitor.page
    visitor.go(AREAS)
    first = visitor.labels()
    visitor.button("Add zoo").click()
    moved = visitor.answered(lambda: page.get_by_role("slider").fill("0.95"))
    visitor.settle()
    labels = visitor.labels()
    assert labels != first
    assert [met["need"] for met in moved["results"][0]["facilities"]][-1] == "zoo"
    page.reload()
    expect(visitor.cards.locator(".name")).to_have_text(labels)
    expect(page.get_by_role("slider")).to_have_value("0.95")
    page.go_back()
    expect(page.get_by_role("slider")).to_have_value("0.33")
    page.go_back()
    expect(visitor.cards.locator(".name")).to_have_text(first)


def test_results_follow_a_slider_that_is_held_and_leave_one_step_of_history(visitor):
    page = visitor.page
    visitor.go(NEEDS)
    box, steps, first = (
        page.get_by_role("slider").bounding_box(),
        "history.length",
        visitor.labels(),
    )
    before, middle = page.evaluate(steps), box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + 0.34 * box["width"], middle)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], middle, steps=8)
    expect(visitor.cards.locator(".name")).not_to_have_text(first)
    assert page.evaluate(steps) == before
    page.mouse.up()
    assert page.evaluate(steps) == before + 1
    assert "lambda=1" in page.url


def test_more_results_follow_and_a_link_keeps_the_chosen_one(visitor):
    visitor.go(f"{NEEDS}&spread=false")
    first = visitor.labels()
    visitor.answered(visitor.button("Show more").click)
    assert (visitor.labels()[:10], len(visitor.labels())) == (first, 20)
    visitor.cards.nth(14).click()
    label = visitor.labels()[14]
    visitor.go(visitor.page.url)
    expect(visitor.page.locator(".card.chosen .name")).to_have_text(label)
    expect(visitor.page.locator(".card.chosen")).to_be_in_viewport()


def test_a_long_list_shows_past_its_first_hundred_and_a_link_to_it_says_what_it_lacks(visitor):
    visitor.go(NEEDS)
    text = "address,lat,lon\n" + "".join(f"F{at},{60.003 + at / 5e4},25.004\n" for at in range(230))
    upload = {"name": "flats.csv", "mimeType": "text/csv", "buffer": text.encode()}
    visitor.page.locator("#sheet-file").set_input_files(upload)
    for count in (100, 200):
        expect(visitor.cards).to_have_count(count)
        visitor.button("Show more").click()
    visitor.go(link := visitor.page.url)
    assert sorted(visitor.labels()) == sorted(f"F{at}" for at in range(230))
    expect(visitor.button("Show more")).to_be_hidden()
    visitor.page.evaluate("localStorage.clear()")
    visitor.go(link)
    expect(visitor.page.locator("#notes")).to_contain_text("This link was for a list")


def test_the_page_and_its_tiles_write_names_alike(visitor):
    names = ["12A O'Connor Dr NE", "McCowan TTC", "St Mary's YMCA", "L'Amoreaux", "Töölö Blvd"]
    visitor.go(NEEDS)
    on_page = "async names => names.map((await import('./static/words.js')).calm)"
    shouted = [name.upper() for name in names]
    assert visitor.page.evaluate(on_page, shouted) == list(map(calm, shouted)) == names


def test_a_map_that_was_moved_offers_to_search_there(visitor, town):
    visitor.go(f"{NEEDS}&spread=false")
    visitor.settle_map()
    visitor.button("Zoom in").click()
    reply = visitor.answered(visitor.button("Search this area").click)
    bounds = visitor.page.locator("#map").evaluate("map => map.map.getBounds().toArray()")
    (west, south), (east, north), homes = *bounds, town.homes
    inside = (homes.lat >= south) & (homes.lat <= north) & (homes.lon >= west) & (homes.lon <= east)
    assert 0 < reply["matching"] == inside.sum() < 40
    assert visitor.answered(visitor.button("Only in this area: remove").click)["matching"] == 40


def test_a_spot_follows_the_search_and_escape_closes_it(visitor):
    page, spot = visitor.page, visitor.page.locator("#spot")
    visitor.go(NEEDS)
    page.locator("#map").click(position=visitor.on_map(**position(6.5, 6)))
    expect(spot.locator(".figures li")).to_have_count(4)
    visitor.button("Add zoo").click()
    expect(spot.locator(".figures")).to_contain_text("Zoo")
    page.keyboard.press("Escape")
    expect(spot).to_be_hidden()
    expect(page.locator(".marker.spot")).to_have_count(0)


@pytest.mark.parametrize(
    ("do", "undo", "layer"), [("Close", "Reopen", "closed"), ("Jam", "Clear", "jams")]
)
def test_closing_a_street_or_jamming_a_junction_moves_the_answer(visitor, do, undo, layer):
    page = visitor.page
    visitor.go(AREAS)
    best = visitor.answered(visitor.button("Add zoo").click)["results"][0]
    line = max(best["geojson"]["features"][0]["geometry"]["coordinates"], key=len)
    visitor.go(f"{AREAS}&need=zoo&spot={line[3][1]},{line[3][0]}")
    before = visitor.cards.first.inner_text()
    page.locator("#spot .chip", has_text=f"{do} ").click()
    expect(visitor.cards.first).not_to_have_text(before, use_inner_text=True)
    assert visitor.drawn(layer)
    if do == "Close":
        # The spot is now inside a closed street.
        expect(page.locator("#spot")).to_contain_text("streets may be closed")
    page.locator("#spot .chip", has_text=undo).click()
    expect(visitor.cards.first).to_have_text(before, use_inner_text=True)
    if do == "Close":
        refused(visitor)


def test_names_stay_text_in_the_page_and_the_export(visitor):
    page = visitor.page
    visitor.go(NEEDS)
    text = "Flats\r\n\r\nID;Address;Latitude;Longitude\r\n"
    text += 'a;"<b>Öl; 1</b>";60,003;25,004\r\nb;Far;10;10\r\n'
    upload = {"name": "flats.csv", "mimeType": "text/csv", "buffer": text.encode("utf-16")}
    reply = visitor.answered(lambda: page.locator("#sheet-file").set_input_files(upload))
    assert (visitor.labels(), reply["results"][0]["centre"]) == (["<b>Öl; 1</b>"], position(3, 2))
    expect(page.locator("#failed")).to_contain_text("Row 5 is not ranked")
    expect(visitor.cards.locator("dd").first).to_contain_text(MARKUP)
    ranked, failed = visitor.export()
    assert (ranked["address"], ranked["Library name"]) == ("<b>Öl; 1</b>", f"'{MARKUP}")
    assert (failed["rank"], failed["ID"]) == ("", "b")
    page.once("dialog", lambda question: question.accept())
    visitor.button("Forget this list").click()
    expect(visitor.status).to_have_text("40 homes fit")


def test_a_list_that_is_dropped_again_shows_its_new_rents_and_an_odd_one_keeps_the_filter(visitor):
    visitor.go(NEEDS)
    for rent in (900, 950):
        text = f"lat,lon,Rent\n60.003,25.004,{rent}\n60.004,25.004,2 + hydro\n60.005,25.004,1200"
        upload = {"name": "flats.csv", "mimeType": "text/csv", "buffer": text.encode()}
        visitor.page.locator("#sheet-file").set_input_files(upload)
        expect(visitor.page.locator("#cards")).to_contain_text(f"Rent {rent}")
    visitor.type_in("Most Rent", 1000)
    expect(visitor.cards.locator(".price")).to_have_text(["Rent 950"])
    reasons = visitor.page.locator("#left-out .remark")
    expect(reasons).to_have_text(
        ["Rent is “2 + hydro”, which is not a plain number.", "Rent is 1,200."]
    )
    for tab in ("Areas", "My list"):
        visitor.answered(visitor.page.get_by_role("radio", name=tab).check)
    expect(visitor.field("Most Rent")).to_have_value("1000")
    visitor.type_in("Most minutes to school", 0.1)
    expect(reasons.first).to_contain_text("min away, and you allow 0.1.")
    visitor.check_access()


def test_the_comparison_keeps_a_lists_cells_as_they_were_written(visitor):
    visitor.go(NEEDS)
    text = b"address,lat,lon,Postcode\nFlat,60.003,25.004,M4X 1J9"
    upload = {"name": "flats.csv", "mimeType": "text/csv", "buffer": text}
    visitor.page.locator("#sheet-file").set_input_files(upload)
    visitor.button("Shortlist Flat").click()
    visitor.button("Compare 1").click()
    expect(visitor.page.get_by_role("row", name="Postcode")).to_contain_text("M4X 1J9")


def test_a_reply_that_comes_between_two_keys_takes_neither(visitor):
    page, held = visitor.page, []
    visitor.go(NEEDS)
    page.clock.install()
    page.clock.pause_at(time.time() + 1)
    page.route("**/v1/search", lambda route: held.append(route), times=1)  # noqa: PLW0108
    field = visitor.field("Most storeys")
    field.press("2")
    with page.expect_request("**/v1/search"):
        page.clock.run_for(400)
    field.press("0")
    visitor.answered(held[0].continue_)
    expect(field).to_have_value("20")


@pytest.mark.parametrize("status", [503, 404])
def test_results_stay_when_they_cannot_be_brought_up_to_date(visitor, status):
    page = visitor.page
    page.clock.install()
    visitor.go(f"{NEEDS}&mode=listings")
    expect(visitor.status).to_have_text("No listing fits")
    page.route("**/v1/search", lambda route: route.fulfill(status=status), times=1)
    page.clock.fast_forward(61_000)
    expect(page.get_by_role("alert")).to_contain_text(f"status {status}")
    expect(visitor.status).to_have_text("No listing fits")
    visitor.answered(visitor.button("Try again").click)
    expect(page.get_by_role("alert")).to_be_hidden()
    refused(visitor, status)


def test_the_click_that_leaves_a_field_counts_and_unpicked_text_does_not(visitor):
    visitor.go(f"{NEEDS}&work=60.012,25.002,Office")
    visitor.answered(lambda: visitor.field("Most minutes to school").fill("30"))
    visitor.cards.nth(2).click()
    expect(visitor.page.locator(".card.chosen .rank")).to_have_text("3")
    visitor.field("Work address").evaluate("input => { input.focus(); input.value = 'Else'; }")
    visitor.field("Work address").blur()
    expect(visitor.field("Work address")).to_have_value("Office")


def test_the_best_places_and_a_workplace_that_is_picked_on_the_map(visitor):
    page = visitor.page
    visitor.go(NEEDS)
    visitor.field("Map layer").select_option("score")
    expect(page.locator("#legend")).to_contain_text("top 5%")
    visitor.field("Map layer").select_option("")
    expect(page.locator("#legend")).to_be_hidden()
    page.locator("#map").click(position=visitor.on_map(**position(6.5, 6)))
    visitor.settle()
    pinned = visitor.answered(visitor.button("I work here").click)
    assert pinned["results"][0]["facilities"][-1]["name"] == "Work"
    visitor.unfold("More options")
    by_one_walk = visitor.answered(page.get_by_label("Rank by the walk to work").check)
    assert "walk_min" in by_one_walk["results"][0]


def test_errands(visitor):
    page = visitor.page
    visitor.go(f"{AREAS}&work=60.012,25.002")
    (walk,) = visitor.answered(page.get_by_role("radio", name="Errands").check)["results"]
    stops = [stop["need"].capitalize() for stop in walk["facilities"]]
    expect(visitor.cards.locator("dt")).to_have_text([*stops, "Road noise"])
    expect(visitor.cards).to_contain_text("On foot, in all")
    expect(page.locator(".marker.pin")).to_have_text(["Work", "Start"])


def test_confidence(visitor):
    visitor.go("?need=childcare&need=park&mode=areas")
    visitor.unfold("More options")
    unsure = visitor.page.get_by_label("Be sure of a place")
    reply = visitor.answered(lambda: unsure.select_option("childcare"))
    sure = int(100 * reply["results"][0]["coverage"][0]["probability"])
    assert sure >= 90
    expect(visitor.cards.first).to_contain_text(f"{sure}% sure of childcare")


def test_it_works_by_keyboard_at_phone_width(visitor):
    page = visitor.page
    page.set_viewport_size(PHONE)
    visitor.go("?need=library")
    visitor.settle_map()
    for _ in range(4):
        page.keyboard.press("Tab")
    expect(page.locator("#map canvas")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#spot")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.locator("#map canvas")).to_be_focused()
    visitor.unfold("within a walk")
    visitor.button("Add school").focus()
    assert (
        len(visitor.answered(lambda: page.keyboard.press("Space"))["results"][0]["facilities"]) == 2
    )
    expect(page.locator("#kinds :focus")).to_have_count(1)
    visitor.check_access()


def test_empty_and_error_states_say_what_to_do(visitor):
    visitor.go("?need=")
    expect(visitor.status).to_have_text("Add something to be near")
    visitor.go("?need=zoo&need=library&need=tennis&need=park&walk=1")
    expect(visitor.status).to_have_text("No home fits")
    assert visitor.answered(visitor.page.locator("#offers button", has_text="Allow").click)[
        "results"
    ]
    visitor.go("?need=libary")
    expect(visitor.page.get_by_role("alert")).to_contain_text("Did you mean 'library'?")
    refused(visitor)
