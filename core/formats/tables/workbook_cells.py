"""Cells for a workbook that is being written: text stays text, and no number loses a digit."""

import re
from typing import Any

from ..xml_text import check_xml_text

MOST_ROWS = 1_048_576  # Excel's own limits
_EXACT_DIGITS = 15
_MOST_DIGITS_SHOWN = 10  # without a format of its own, a longer number is shown rounded
_MOST_DECIMALS = 30
_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as A


def text_cell(sheet: Any, text: str) -> Any:
    """Return a cell that is never taken for a formula, an error or a number."""
    from openpyxl.cell import WriteOnlyCell  # which is slow to load, and not needed for reading

    cell = WriteOnlyCell(sheet, _ESCAPE.sub("_x005F_", check_xml_text(text)))
    cell.data_type = "s"
    return cell


def number_cell(sheet: Any, numeral: str) -> Any:
    """Return the number, or its text if a spreadsheet would round it."""
    whole, _, fraction = numeral.lstrip("-").partition(".")
    if len((whole + fraction).lstrip("0")) > _EXACT_DIGITS or len(fraction) > _MOST_DECIMALS:
        return text_cell(sheet, numeral)
    number = float(numeral) if fraction else int(numeral)
    if len(whole + fraction) <= _MOST_DIGITS_SHOWN:
        return number
    return formatted_cell(sheet, number, f"0.{'0' * len(fraction)}".rstrip("."))


def formatted_cell(sheet: Any, value: object, number_format: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, value)
    cell.number_format = number_format
    return cell
