import pytest

from tests.town import ask, position


def test_a_range_on_an_attribute_with_no_numbers_is_an_error(engine):
    error = ask(engine, kind="homes", filter={"tenure": {"max": 3}})["error"]
    assert error["code"] == "invalid_field"
    assert "'tenure' holds no numbers" in error["message"]
    listing = position(1, 1) | {"id": 1, "attributes": {"price": "ask"}}
    reply = ask(engine, kind="homes", listings=[listing], filter={"price": {"max": 3}})
    assert "One of its values is 'ask'" in reply["error"]["message"]


def test_money_in_a_listing_is_a_number_and_mixed_units_are_refused(engine):
    def ranked(*prices):
        listings = [
            position(1, 1) | {"id": n, "attributes": {"p": p}} for n, p in enumerate(prices)
        ]
        return ask(engine, kind="homes", listings=listings, filter={"p": {"max": 1e6}})

    found = ranked("$849,900", 5, "$1.2M", "on request")["results"]
    assert [(one["home"]["id"], one["home"]["attributes"]["p"]) for one in found] == [
        (0, "$849,900"),
        (1, 5),
    ]
    assert "not plainly a number" in ranked("$5", "72 m²")["error"]["message"]


def flats(*attributes):
    return [position(1, 1) | {"id": n, "attributes": one} for n, one in enumerate(attributes)]


@pytest.mark.parametrize("wish", [{"max": 2000}, [1000, 1200]])
def test_listings_may_spell_an_attribute_and_an_amount_in_several_ways(engine, wish):
    listings = flats({"Rent": 1000}, {"rent": "$1,200"}, {"RENT": 2500})
    assert ask(engine, kind="homes", listings=listings, filter={"rent": wish})["matching"] == 2


def test_the_cell_that_is_no_number_is_the_one_that_is_quoted(engine):
    listings = flats({"rent": "$2,450"}, {"rent": "call 416-555-0100"})
    reply = ask(engine, kind="homes", listings=listings, filter={"rent": {"max": 2000}})
    assert "as in 'call 416-555-0100'" in reply["error"]["message"]


@pytest.mark.parametrize("need", ["zoo", {"kind": "zoo", "max_min": 0.1}])
def test_the_hint_for_a_range_that_holds_nothing_is_to_leave_it_out(engine, need):
    wish = {"rent": {"min": 3000, "max": 2000}}
    hint = ask(engine, [need], kind="homes", listings=flats({"rent": 2500}), filter=wish)["hint"]
    hints = [hint, *hint.get("also", [])]
    assert [one["value"] for one in hints if one["limit"] == "filter"] == [None]
