"""Three home seekers, each from an empty page on Toronto: on a wide screen, and on a phone."""

import base64
import io
import json
from datetime import UTC, datetime

import openpyxl
import pytest
from playwright.sync_api import expect

from homegrove.cli.processes import is_ready
from homegrove.search import Engine
from tests.cluster import Cluster
from tests.search.truth import walks_m
from tests.town import ask
from tests.web.conftest import MARKUP, TOKEN
from tests.web.page.visitor import PHONE, WIDE, visit
from tests.web.watching import publish

pytestmark = pytest.mark.slow
WORK = "789 Yonge St"
DROP = """([name, base64]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([Uint8Array.from(atob(base64), c => c.charCodeAt(0))], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture(scope="module")
def gateway(embedded, real_cities, tmp_path_factory):
    with Cluster(embedded, real_cities("toronto")[0], tmp_path_factory.mktemp("tasks")) as cluster:
        server = cluster.start("gateway", env={"HOMEGROVE_TRAFFIC_TOKEN": TOKEN}, wait=False)
        cluster.start("worker")
        server.wait_until(lambda: is_ready(server.port))
        yield server


@pytest.fixture(scope="module")
def engine(real_toronto):
    return Engine(real_toronto)


@pytest.fixture(params=[WIDE, PHONE], ids=["wide", "phone"])
def visitor(browser, gateway, request):
    with visit(browser, gateway.url, request.param) as one:
        one.go()
        yield one


def choose_needs(visitor, **minutes):
    visitor.unfold("within a walk")
    while (chosen := visitor.page.locator("#needs .cross")).count():
        chosen.first.click()
    for kind, most in minutes.items():
        visitor.button(f"Add {kind}").click()
        visitor.type_in(f"Most minutes to {kind}", most or "")


def test_a_parent_finds_homes_that_fit_and_hears_of_a_new_one(
    visitor, gateway, real_toronto, engine
):
    page, homes = visitor.page, real_toronto.homes
    visitor.find("Work address", "789 yon", WORK)
    expect(visitor.field("How you get to work")).to_have_value("transit")
    visitor.type_in("Most minutes to work", 35)
    choose_needs(visitor, childcare=5, school=10, park=None)
    visitor.button("Quietest first").click()
    visitor.settle()
    visitor.check_access()

    commute = [{"address": WORK, "by": "transit", "max_min": 35}]
    in_time, fields = set(), {"kind": "homes", "rank_by": "trips", "limit": 100, "include": []}
    while found := ask(engine, commute, offset=len(in_time), **fields)["results"]:
        in_time |= {result["home"]["id"] for result in found}
    walks = dict(zip(homes.ids, walks_m(real_toronto, ["childcare", "school"], reach_m=900) / 80))  # noqa: B905
    fitting = {name for name in in_time if (walks[name] <= (5, 10)).all()}
    expect(visitor.status).to_have_text(f"{len(fitting):,} homes fit")
    rows = visitor.export()
    assert len(rows) == 10
    assert {row["id"] for row in rows} <= fitting
    decibels = [float(row["noise dB"]) for row in rows]
    assert decibels == sorted(decibels)
    expect(visitor.cards.first).to_contain_text(f"{round(float(rows[0]['Work min']))} min Work")
    expect(visitor.cards.first).to_contain_text("Better than 9")
    assert not any(label.isupper() for label in visitor.labels())

    visitor.button("Save search").click()
    expect(page.locator("#saved")).to_contain_text("Watching for new listings")
    far = homes.ids.index(next(name for name in homes.ids if name not in in_time))
    places = {
        "far": (homes.lat[far], homes.lon[far]),
        "near": (float(rows[0]["lat"]), float(rows[0]["lon"])),
    }
    listings = [
        {"id": name, "lat": lat, "lon": lon, "address": f"The {name} flat"}
        | {"attributes": {"rent": 2450, "url": "https://flats.example/1", "note": MARKUP}}
        | {"updated_at": datetime.now(UTC).isoformat()}
        for name, (lat, lon) in places.items()
    ]
    assert publish(gateway, listings).json()["accepted"] == 2
    news = page.locator("#saved .card")
    expect(news).to_contain_text(["The near flat"])
    expect(news).to_contain_text(f"Rent 2,450flats.exampleNote {MARKUP}")
    expect(page.locator("#saved")).to_contain_text("1 new")
    visitor.check_access()
    tops = {one.bounding_box()["y"] for one in news.locator(".figures li").all()}
    assert len(tops) <= 2
    visitor.button("Mark as seen").click()
    expect(news).to_have_count(0)
    cheaper = {"attributes": {"rent": 2400}, "updated_at": datetime.now(UTC).isoformat()}
    assert publish(gateway, [listings[1] | cheaper]).json()["accepted"] == 1
    expect(page.locator("#saved strong")).to_have_text("Saved search: 1 changed")
    removed = {"removed": True, "updated_at": datetime.now(UTC).isoformat()}
    assert publish(gateway, [{"id": name} | removed for name in places]).json()["accepted"] == 2
    expect(news).to_have_count(0)
    visitor.button("Stop").click()
    expect(page.locator("#saved")).to_be_hidden()


def flats(city):
    """Twelve, all over the city, under a title. Row 9's street is misspelt past mending."""
    table = city.addresses
    streets = [table.streets[at] for at in table.street]
    spread = [at for at in range(len(streets)) if " Ave" in streets[at]][::150][:12]
    addresses = [f"{table.numbers[table.number[at]]} {streets[at]}" for at in spread]
    rows = [
        [address, 1500 + 100 * at, f"https://flats.example/{at}", "Two\nlines, café" * (at == 0)]
        for at, address in enumerate(addresses)
    ]
    rows[1][2], rows[5][0] = "javascript:alert(1)", "12 Qqqzzz Road"
    return addresses, [["My flats"], [], ["Address", "Rent", "Link", "Notes"], *rows]


def as_workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return "flats.xlsx", file.getvalue()


def as_csv(rows):
    def cell(value):
        return f'"${value:,} "' if isinstance(value, int) else json.dumps(value, ensure_ascii=False)

    lines = (",".join(map(cell, [*row, "", "", "", ""][:4])).replace("\\n", "\n") for row in rows)
    return "flats.csv", "\r\n".join(lines).encode("cp1252")


@pytest.mark.parametrize("saved", [as_workbook, as_csv])
def test_a_renter_ranks_a_spreadsheet_and_puts_a_row_right(visitor, real_toronto, engine, saved):
    page, (addresses, rows) = visitor.page, flats(real_toronto)
    name, content = saved(rows)
    page.evaluate(DROP, [name, base64.b64encode(content).decode()])
    expect(visitor.status).to_have_text("11 of your 12 ranked")
    failed = page.locator("#failed > li")
    expect(failed).to_contain_text(["Row 9 is not ranked"])
    expect(failed).to_be_in_viewport()
    assert failed.bounding_box()["y"] < visitor.cards.first.bounding_box()["y"]
    visitor.check_access()
    visitor.field("Address of row 9").fill(addresses[5])
    visitor.field("Address of row 9").press("Enter")
    expect(visitor.status).to_have_text("12 of your 12 ranked")

    page.reload()
    expect(visitor.status).to_have_text("12 of your 12 ranked")
    listings = [{"id": at, "address": address} for at, address in enumerate(addresses)]
    fields = {"kind": "homes", "rank_by": "trips", "listings": listings, "limit": 12}
    order = [
        r["home"]["id"] for r in ask(engine, ["library", "tennis", "school"], **fields)["results"]
    ]
    assert visitor.labels() == [addresses[at] for at in order]
    assert visitor.markers_in_view() == 12
    expect(visitor.cards.locator(".price b")).to_have_text([f"{1500 + 100 * at:,}" for at in order])
    links = visitor.cards.locator("a").evaluate_all("links => links.map(link => link.href)")
    assert links == [f"https://flats.example/{at}" for at in order if at != 1]
    assert [(row["row"], row["Rent"], row["Link"]) for row in visitor.export()] == [
        (str(4 + at), str(1500 + 100 * at), rows[3 + at][2]) for at in order
    ]

    visitor.unfold("Filters")
    visitor.type_in("Most Rent", 1900)
    assert visitor.labels() == [addresses[at] for at in order if at <= 4]
    visitor.check_access()


def test_no_key_takes_another_house_number_than_the_one_typed(visitor):
    field = visitor.field("Look up an address")
    field.fill("45 Palmerston Ave")
    field.press("Enter")
    expect(visitor.page.locator("header")).to_contain_text("That number is not listed")
    expect(visitor.page.locator("#spot")).to_be_hidden()
    for key in ("ArrowDown", "Enter"):
        field.press(key)
    expect(visitor.page.locator("#spot h2")).to_contain_text("Palmerston")


def test_someone_sees_how_their_address_ranks_and_compares_it(visitor, engine):
    page, spot = visitor.page, visitor.page.locator("#spot")
    visitor.find("Look up an address", "1286 wils", "1286 Wilson Ave")
    fields = {"kind": "homes", "rank_by": "trips", "needs": ["library", "tennis", "school"]}
    mine = [{"id": 1, "address": "1286 Wilson Ave"}]
    own, closest = (
        ask(engine, listings=mine, lam=lam, **fields)["results"][0] for lam in (0.33, 1)
    )
    expect(spot).to_be_in_viewport()
    expect(spot).to_contain_text(f"Better than {own['better_than_percent']}% of homes")
    expect(spot).to_contain_text(
        f"shorter than those of {closest['better_than_percent']}% of homes"
    )
    expect(spot).to_contain_text(f"quieter than {own['quiet']['quieter_than_percent']}%")
    expect(spot).to_contain_text(f"{round(own['facilities'][0]['minutes'])} min Library")
    visitor.check_access()

    others = visitor.labels()[:2]
    for label in ["1286 Wilson Ave", *others]:
        visitor.button(f"Shortlist {label}").click()
    on_cards = visitor.cards.locator(".verdict").all_text_contents()[:2]
    expect(visitor.button("Compare 3")).to_be_in_viewport()
    page.reload()
    visitor.button("Compare 3").click()
    table = page.get_by_role("table")
    expect(table.locator("thead .name")).to_have_text(["1286 Wilson Ave", *others])
    expect(table.get_by_role("row", name="Better than").locator("b")).to_have_text(
        [f"{own['better_than_percent']}%", *(text.split()[2] for text in on_cards)]
    )
    noise = table.get_by_role("row", name="Noise").locator("b")
    expect(noise.first).to_have_text(f"{round(own['quiet']['noise_db'])} dB")
    for cell in noise.all():
        expect(cell).to_be_in_viewport(ratio=1)
    visitor.check_access()
    page.keyboard.press("Escape")
    expect(table).to_be_hidden()
    expect(spot).to_be_visible()
