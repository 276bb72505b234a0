"""Writes one spreadsheet cell so that text stays text and a number keeps its digits."""

from decimal import Decimal
from typing import Any

_EXCEL_DIGITS = 15
CELL_CHARACTERS = 32_767
FORMULA = r"^[=+\-@\t\r]"
"""Text in a CSV file that a spreadsheet would run."""


def write_cell(sheet: Any, cell: tuple[int, int], value: Any, look: Any) -> None:
    if isinstance(value, Decimal) and len(value.normalize().as_tuple().digits) > _EXCEL_DIGITS:
        value = f"{value:f}"  # As a number it would be rounded.
    if not isinstance(value, str):
        sheet.write(*cell, value, look)
    elif value.startswith("<r>"):  # xlsxwriter takes such a string for its own XML.
        sheet.write_rich_string(*cell, value[:1], value[1:2], value[2:CELL_CHARACTERS], look)
    else:
        sheet.write_string(*cell, value, look)
