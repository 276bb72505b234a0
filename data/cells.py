"""Writes one spreadsheet cell so that text stays text and a number keeps its digits."""

from decimal import Decimal
from typing import Any

_EXCEL_DIGITS = 15
CELL_CHARACTERS = 32_767
FORMULA = r"^[=+\-@\t\r]"
"""Text in a CSV file that a spreadsheet would run."""


def loses_digits(value: Any) -> bool:
    """Whether a spreadsheet would round it as a number."""
    is_long = isinstance(value, Decimal) and len(str(value)) > _EXCEL_DIGITS
    return is_long and len(value.normalize().as_tuple().digits) > _EXCEL_DIGITS


def write_cell(sheet: Any, cell: tuple[int, int], value: Any, look: Any) -> None:
    if loses_digits(value):
        value = f"{value:f}"
    if not isinstance(value, str):
        sheet.write(*cell, value, look)
    elif value.startswith("<r>"):  # xlsxwriter takes such a string for its own XML.
        sheet.write_rich_string(*cell, value[:1], value[1:2], value[2:CELL_CHARACTERS], look)
    else:
        sheet.write_string(*cell, value, look)
