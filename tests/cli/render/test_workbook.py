from datetime import UTC, datetime
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest

from stackmst import InputError
from stackmst.cli.render import workbook
from stackmst.cli.render.output import write_rows
from support.cli import stackmst
from support.samples import LOOSE, STAR, TINY, saved, solved_batch


def written(tmp_path, rows):
    write_rows(rows, output=tmp_path / "rows.xlsx")
    return openpyxl.load_workbook(tmp_path / "rows.xlsx").active


@pytest.mark.parametrize("name", ["007", "1e5", "=1+1", "#N/A", "2026-03-04", "TRUE", "_x0041_"])
def test_names_stay_text(tmp_path, name):
    assert written(tmp_path, [{"name": name}])["A2"].data_type == "s"
    read = pd.read_excel(tmp_path / "rows.xlsx", engine="calamine", dtype=object, na_filter=False)
    assert read.name.tolist() == [name]


def test_numbers_are_numbers_unless_that_would_lose_a_digit(tmp_path):
    moment = datetime(2026, 3, 4, 5, 6, 7, tzinfo=UTC)
    row = {"a": -7, "b": Decimal("0.3"), "gap": 0.25, "c": 10**14, "d": 10**15 + 1, "at": moment}
    _, cells = written(tmp_path, [row | {"sold": True, "note": "\x1b", "error": None}])
    local = moment.astimezone().replace(tzinfo=None)
    values = [-7, 0.3, 0.25, 10**14, str(10**15 + 1), local, True, "\\x1b", None]
    assert [cell.value for cell in cells] == values
    assert [cell.number_format for cell in cells[1:4]] == ["General", "0.00%", "0"]


def test_what_a_workbook_cannot_hold_is_refused_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    for rows, cause in ([{"a": 1}] * 3, "at most 2 rows"), ([{"a": "x" * 40_000}], "too long"):
        with pytest.raises(InputError, match=cause):
            written(tmp_path, rows)
    assert not list(tmp_path.iterdir())


def test_lists_get_sheets_of_their_own_which_verify_reads(tmp_path):
    path, book = saved(tmp_path / "in.jsonl", LOOSE, TINY, STAR), tmp_path / "out.xlsx"
    assert stackmst("solve", path, "--explain", "--output", book).code == 0
    sheets = pd.read_excel(book, sheet_name=None, engine="calamine")
    assert sheets["table"].revenue[1:].tolist() == [7, 16]
    assert sheets["table"].columns[2:5].tolist() == ["revenue", "profit", "upper_bound"]
    assert {"prices", "caps"}.isdisjoint(sheets["table"].columns)
    assert sheets["prices"].groupby("name").price.sum().to_dict() == {
        "loose": 0,
        "tiny": 7,
        "star": 16,
    }
    assert sheets["red_tree"].cost.tolist() == [8, 16]
    rows = stackmst("verify", path, "--prices", book, "--format", "json").json()
    assert [row["revenue"] for row in rows] == [0, 7, 16]


def test_every_table_can_be_a_workbook(service, tmp_path):
    solved_batch(service, [TINY, STAR])
    path, book = saved(tmp_path / "in.json", TINY), tmp_path / "out.xlsx"
    for line in (
        *("results", "results --full", "results --prices", "show 1", "stats", "compare 1 1"),
        *("rank --base 1", "verify 1", "status", "status 1", f"inspect {path}", f"solve {path}"),
    ):
        assert stackmst(*line.split(), "--output", book).code == 0, line
        assert not pd.read_excel(book, engine="calamine").empty, line
        book.unlink()
