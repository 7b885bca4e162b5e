import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from support.files import TRIANGLE, read, refusal

HEADER = ["source", "target", "color", "cost"]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def with_sheet_changed(data, change):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return packed.getvalue()


def test_a_table_with_a_title_a_margin_and_a_sheet_of_notes():
    rows = [["Our network"], [], *([None, *row] for row in [HEADER, *TRIANGLE])]
    reading = read("net.xlsx", workbook(About=[["Made in May"]], Empty=[], Links=rows))
    assert (reading.instance.name, reading.edges) == ("net", TRIANGLE)
    assert "skipped the sheet 'About'" in reading.notes


def test_each_sheet_of_edges_is_an_instance():
    data = workbook(North=[HEADER, *TRIANGLE], South=[HEADER, TRIANGLE[0]])
    found = [(each.name, each.edge_count) for each in read("net.xlsx", data).instances]
    assert found == [("net/North", 3), ("net/South", 1)]


def test_numbers_and_text_may_mix_in_a_column():
    rows = [HEADER, [1, "007", "red", 1.234], ["1", 7.0, "red", "2,5"], [7, 1, "red", 1e-7]]
    reading = read("net.xlsx", workbook(Links=rows))
    assert reading.instance.labels == ["1", "007", "7"]
    assert reading.costs == ["1.234", "2.5", "1E-7"]


@pytest.mark.parametrize("mark", [None, "comma", "point"])
def test_a_stored_number_has_no_decimal_mark_to_misread(mark):
    data = workbook(Links=[["a", "b", "red", 1.234], ["a", "b", "blue"]])
    assert read("net.xlsx", data, decimal=mark).costs == ["1.234", "None"]


def test_rows_beyond_the_size_that_a_sheet_claims_are_read():
    data = workbook(Links=[HEADER, *TRIANGLE])
    wrong = with_sheet_changed(data, lambda xml: re.sub(rb'ref="A1:D4"', b'ref="A1:D2"', xml))
    assert b'ref="A1:D2"' in wrong
    assert read("net.xlsx", wrong).edges == TRIANGLE


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["a", "b", "red", datetime.date(2024, 5, 1)], "cost '2024-05-01 00:00:00' is not a"),
        (["a", "b", "red", None], "cost is missing"),
        (["a", "b", "red", -0.5], "cost -0.5 is negative"),
        (["#N/A", "b", "red", 1], "source is missing"),
    ],
)
def test_a_fault_names_its_sheet_and_row(row, message):
    data = workbook(Links=[HEADER, [], row])
    assert refusal("net.xlsx", data).startswith(f"net.xlsx: sheet 'Links': row 3: {message}")


def test_an_error_in_a_cell_is_pointed_out():
    reading = read("net.xlsx", workbook(Links=[HEADER, TRIANGLE[0], ["#REF!"] * 4]))
    assert reading.edges == TRIANGLE[:1]
    assert "cell A3 (and 3 more): the error #REF! is read as empty" in reading.notes


def test_a_cell_in_the_far_corner_takes_no_memory():
    data = workbook(Links=[HEADER, *TRIANGLE])
    far = with_sheet_changed(data, lambda xml: xml.replace(b'r="C4"', b'r="XFD1048576"'))
    assert "limit" in refusal("net.xlsx", far)


def test_entities_and_other_files_are_refused():
    data = workbook(Links=[HEADER, *TRIANGLE])
    doctype = b'<!DOCTYPE worksheet [<!ENTITY x "y">]><worksheet'
    entities = with_sheet_changed(data, lambda xml: xml.replace(b"<worksheet", doctype))
    assert "entities are not expanded" in refusal("net.xlsx", entities)
    assert "not a sound xlsx" in refusal("net.xlsx", data[:200])
    assert "save it as xlsx" in refusal("net.xls", b"\xd0\xcf\x11\xe0" + bytes(100))


@pytest.mark.parametrize("saved", [b"<v />", b"", b"<v>0</v>"])
def test_a_formula_that_was_never_calculated_is_refused_where_it_counts(saved):
    def book(*rows):
        data = workbook(Links=rows)
        return with_sheet_changed(data, lambda sheet: re.sub(rb"<v ?/>|<v></v>", saved, sheet))

    matrix = [None, "a", "b"], ["a", 0, "=1+1"], ["b", 2, 0]
    for data, cell in (book(HEADER, ["a", "b", "red", "=1+1"]), "D2"), (book(*matrix), "C2"):
        assert f"cell {cell}: the formula has not been calculated" in refusal("net.xlsx", data)
    assert read("net.xlsx", book([*HEADER, "twice"], ["a", "b", "red", 2, "=2*D2"])).costs == ["2"]


def test_a_hidden_sheet_is_read_only_on_request():
    book = openpyxl.load_workbook(
        io.BytesIO(workbook(Old=[HEADER, TRIANGLE[0]], New=[HEADER, *TRIANGLE]))
    )
    book["Old"].sheet_state, book.active = "hidden", 1
    book.save(packed := io.BytesIO())
    reading = read("net.xlsx", packed.getvalue())
    assert (reading.edges, "hidden sheet 'Old'" in reading.notes) == (TRIANGLE, True)
    assert read("net.xlsx", packed.getvalue(), layer="Old").edges == TRIANGLE[:1]
