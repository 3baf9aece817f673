"""Cells as long as a request allows. A reader that is quadratic in them would take hours."""

import multiprocessing
import sys
import unicodedata
from contextlib import suppress

import pytest

from homegrove.tables import Conventions, Table, TableError
from homegrove.tables.attributes import read_alone
from homegrove.tables.cells import clean_text
from homegrove.tables.listings import own_attribute_in

LONG = 400_000
CELLS = {
    "digits and spaces, then line breaks": "1 " * LONG + "x\n\ny",
    "words after a price": "$1 " + "k" * 2 * LONG,
    "commas in a date": "1" + "," * LONG + "x",
    "a span that ends in a long number": "7-" + "8" * LONG + " pm",
    "accents out of order": "a" + "\u0301" * LONG + "\u0316" * LONG,
}


def read_in_every_way(text):
    read_alone(text)
    for reader in (own_attribute_in, Table.ids, Table.numbers, Table.dates, Table.times):
        with suppress(TableError):
            reader(Table("a file", ["cell"], [[text]], [2], Conventions()), "cell")


@pytest.mark.slow
@pytest.mark.parametrize("name", CELLS)
def test_a_long_cell_is_read_or_refused(name):
    # A regular expression cannot be interrupted, but a process can.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply_async(read_in_every_way, [CELLS[name]]).get(timeout=30)


@pytest.mark.parametrize("parts", [("x", "y" * LONG), ("$5", " " * LONG)], ids=["text", "padded"])
def test_a_long_cell_is_not_kept(parts):
    text = "".join(parts)
    references = sys.getrefcount(text)
    read_alone(text)
    assert sys.getrefcount(text) == references


def test_padding_does_not_make_an_amount_too_long():
    assert read_alone(f"{' ' * 500}CA$ 1,250,000.00 per square metres\n") == (1_250_000, "CAD/m²")


@pytest.mark.parametrize("word", ["Việt", "がぎぐ", "한국어", "й"])
def test_accents_are_composed_all_along_a_long_text(word):
    for start in range(9):
        text = "x" * start + word * 200
        assert clean_text(unicodedata.normalize("NFD", text)) == text
