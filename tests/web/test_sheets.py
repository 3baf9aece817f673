import io
from datetime import date

import openpyxl
import pytest

from homegrove.errors import CodedError
from homegrove.web.sheets import read_sheet
from tests.web.hostile import far_row_workbook, wide_csv


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    text = "sep=;\nFlats\n\nAddress;Rent;Notes\n"
    text += '1 Elm St;"2 450 €";"two\nlines"\n;;\n2 Café St;900 €;\n'
    sheet = read_sheet(text.encode("cp1252"))
    assert [(row.row, row.address, row.attributes) for row in sheet.rows] == [
        (4, "1 Elm St", {"Rent": 2450, "Notes": "two lines"}),
        (6, "2 Café St", {"Rent": 900, "Notes": None}),
    ]


def test_a_bad_position_costs_only_its_own_row():
    rows = read_sheet(b"lat;lon;address\n60,003;25,004;\nnorth;25,1;\nnorth;25,1;3 Elm St\n").rows
    assert [(row.lat, row.lon, row.address) for row in rows] == [
        (60.003, 25.004, ""),
        (None, 25.1, ""),
        (None, None, "3 Elm St"),
    ]
    assert "'north'" in rows[1].fault


def test_a_workbook_keeps_the_links_behind_its_cells():
    book = openpyxl.Workbook()
    for row in (
        ["Address", "Advert", "Url"],
        ["1 Elm St", "View", "https://a.example/"],
        ["2 Elm St", "View"],
    ):
        book.active.append(row)
    book.active["B2"].hyperlink, book.active["C2"].hyperlink = (
        "https://b.example/1",
        "https://a.example/",
    )
    book.create_sheet("Old").append(["Address"])
    sheet = read_sheet(saved(book))
    assert [row.attributes for row in sheet.rows] == [
        {"Advert": "View", "Url": "https://a.example/", "Advert link": "https://b.example/1"},
        {"Advert": "View", "Url": None, "Advert link": None},
    ]
    assert sheet.notes == ["only the sheet 'Sheet' was read"]


def test_a_row_of_just_an_address_and_a_column_with_no_name_are_kept():
    book = openpyxl.Workbook()
    for row in (["Address", "From"], ["1 Elm St"], ["2 Elm St", date(2027, 1, 1), None, "Call"]):
        book.active.append(row)
    for data in (saved(book), b"Address,From,,\n1 Elm St,,,\n2 Elm St,2027-01-01,,Call"):
        assert [(row.address, row.attributes) for row in read_sheet(data).rows] == [
            ("1 Elm St", {"From": None, "Column D": None}),
            ("2 Elm St", {"From": "2027-01-01", "Column D": "Call"}),
        ]


def test_a_cell_that_is_merged_over_rows_is_in_each():
    book = openpyxl.Workbook()
    for row in (["Address", "Rent"], ["1 Elm St", 900], [None, 950], ["2 Elm St"], ["3 Elm St"]):
        book.active.append(row)
    for cells in ("A2:A3", "B3:B4"):
        book.active.merge_cells(cells)
    assert [(row.address, row.attributes["Rent"]) for row in read_sheet(saved(book)).rows] == [
        ("1 Elm St", 900),
        ("1 Elm St", 950),
        ("2 Elm St", 950),
        ("3 Elm St", None),
    ]


def far_cell():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"], book.active["XFD3"] = "Address", "1 Elm St", 1
    return saved(book)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"Rent,Rooms\n1,2\n", "needs a column `address`"),
        (b"Address,Rent\n", "from 1 to 5,000"),
        (b"Address,Rent\n" + b"1 Elm St,5\n" * 5001, "from 1 to 5,000"),
        (far_cell(), "53 columns"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_used_is_told_why(data, cause):
    with pytest.raises(CodedError, match=cause):
        read_sheet(data)


def test_a_home_in_the_last_row_of_excel_is_read():
    assert [row.row for row in read_sheet(far_row_workbook(1_048_576)).rows] == [2, 1_048_576]


def test_columns_with_no_name_and_no_cells_are_passed_over():
    assert read_sheet(wide_csv(columns=200, rows=2)) == read_sheet(wide_csv(columns=1, rows=2))


def test_a_cover_sheet_is_passed_over():
    book = openpyxl.Workbook()
    book.active.append(["Our search", "Spring"])
    flats = book.create_sheet("Flats")
    for row in (["Address"], ["1 Elm St"]):
        flats.append(row)
    sheet = read_sheet(saved(book))
    assert (sheet.rows[0].address, sheet.notes) == ("1 Elm St", ["only the sheet 'Flats' was read"])


@pytest.mark.parametrize(
    ("cells", "read"),
    [
        (["2450", "$2,300", "2100 + hydro", "$1,850/mo"], [2450, 2300, "2100 + hydro", 1850]),
        (["2", "Studio", "1", "n/a"], [2, "Studio", 1, None]),
        (["$500 a week", "$2,000/mo", "$1,900/mo", "$9"], ["$500 a week", 2000, 1900, 9]),
        (["$500 a week", "$2,000/mo", "2100", "1900"], ["$500 a week", "$2,000/mo", 2100, 1900]),
        (["Quiet", "Top floor", "12"], ["Quiet", "Top floor", "12"]),
        (["02134", "12345", "23456"], ["02134", "12345", "23456"]),
    ],
)
def test_odd_cells_among_amounts_stay_text_and_cost_the_others_nothing(cells, read):
    text = "Address,Rent\n" + "".join(f'1 Elm St,"{cell}"\n' for cell in cells)
    assert [row.attributes["Rent"] for row in read_sheet(text.encode()).rows] == read
