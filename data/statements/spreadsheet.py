"""Writes small .xlsx files with one fixed set of styles.

A province's month is tens of thousands of workbooks, and a general library spends most of its time on what they all
share. The same cells always give the same bytes.
"""

import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from string import ascii_uppercase
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

from data.cells import CELL_CHARACTERS, loses_digits
from data.statements.workbook import KWH, MWH, SHARE, YUAN, Cell

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_PROLOGUE = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_A4 = 9
_MOST_PORTRAIT_WIDTH = 140
# Characters that XML cannot hold, and text that Excel would take for the escape of one.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_LETTERS = [first + second for first in ("", *ascii_uppercase) for second in ascii_uppercase]
_NUMBER_FORMATS = (None, YUAN, MWH, KWH, SHARE)


class _Look(NamedTuple):
    size: int = 10
    bold: bool = False
    colour: str = "000000"
    fill: str | None = None
    boxed: bool = False
    align: str = "general"


_LOOKS = {
    "title": _Look(16, bold=True, align="center"),
    "section": _Look(11, bold=True),
    "label": _Look(colour="595959"),
    "fact": _Look(align="left"),
    "sum": _Look(11, bold=True, boxed=True, align="left"),
    "note": _Look(9, colour="595959"),
    "head": _Look(bold=True, fill="DDE6F0", boxed=True, align="center"),
    "body": _Look(boxed=True),
    "total": _Look(bold=True, fill="F2F2F2", boxed=True),
}
_STYLE_IDS = {style: number for number, style in enumerate(product(_LOOKS, _NUMBER_FORMATS), 1)}


class Box(NamedTuple):
    """A value in one cell, or across `span` of them."""

    value: Cell
    look: str
    number_format: str | None = None
    span: int = 1


@dataclass
class Grid:
    """A worksheet that prints on A4, one page wide."""

    name: str
    widths: list[int]
    footer: str
    rows: list[list[Box]] = field(default_factory=list)
    repeated_rows: tuple[int, int] | None = None
    """The first and last, from 1, of the rows that head every printed page."""


def packed(grids: Sequence[Grid]) -> bytes:
    numbers = range(1, len(grids) + 1)
    sheets = {f"xl/worksheets/sheet{number}.xml": _sheet(grid) for number, grid in zip(numbers, grids, strict=True)}
    kinds = {"xl/workbook.xml": "sheet.main", "xl/styles.xml": "styles"} | dict.fromkeys(sheets, "worksheet")
    parts = {
        "[Content_Types].xml": '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        + "".join(f'<Override PartName="/{name}" ContentType="{_TYPE}.{kind}+xml"/>' for name, kind in kinds.items())
        + "</Types>",
        "_rels/.rels": _links([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": _book(grids),
        "xl/_rels/workbook.xml.rels": _links(
            [*(("worksheet", name.removeprefix("xl/")) for name in sheets), ("styles", "styles.xml")]
        ),
        "xl/styles.xml": _styles(),
    }
    with zipfile.ZipFile(content := io.BytesIO(), "w") as book:
        for name, xml in (parts | sheets).items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            book.writestr(entry, _PROLOGUE + xml, zipfile.ZIP_DEFLATED, compresslevel=1)
    return content.getvalue()


def _links(targets: Sequence[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for number, (kind, target) in enumerate(targets, 1)
    )
    return (
        f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{links}</Relationships>'
    )


def _book(grids: Sequence[Grid]) -> str:
    sheets = "".join(
        f'<sheet name={quoteattr(grid.name)} sheetId="{number}" r:id="rId{number}"/>'
        for number, grid in enumerate(grids, 1)
    )
    titles = "".join(
        f'<definedName name="_xlnm.Print_Titles" localSheetId="{number}">'
        f"'{escape(grid.name)}'!${grid.repeated_rows[0]}:${grid.repeated_rows[1]}</definedName>"
        for number, grid in enumerate(grids)
        if grid.repeated_rows
    )
    names = titles and f"<definedNames>{titles}</definedNames>"
    views = "<bookViews><workbookView/></bookViews>"
    return f'<workbook {_MAIN} xmlns:r="{_LINKS}">{views}<sheets>{sheets}</sheets>{names}</workbook>'


@lru_cache(maxsize=1)
def _styles() -> str:
    def listed(tag: str, entries: Sequence[str]) -> str:
        return f'<{tag} count="{len(entries)}">{"".join(entries)}</{tag}>'

    format_ids = {code: 163 + number if code else 0 for number, code in enumerate(_NUMBER_FORMATS)}
    formats = [f'<numFmt numFmtId="{number}" formatCode="{code}"/>' for code, number in format_ids.items() if code]
    fonts = ['<font><sz val="10"/><name val="宋体"/><charset val="134"/></font>']
    fills = [f'<fill><patternFill patternType="{pattern}"/></fill>' for pattern in ("none", "gray125")]
    cells = ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>']
    for look in _LOOKS.values():
        font = f'{"<b/>" * look.bold}<sz val="{look.size}"/><color rgb="FF{look.colour}"/>'
        fonts.append(f'<font>{font}<name val="宋体"/><charset val="134"/></font>')
        if look.fill:
            fills.append(f'<fill><patternFill patternType="solid"><fgColor rgb="FF{look.fill}"/></patternFill></fill>')
        cells += [
            f'<xf numFmtId="{number}" fontId="{len(fonts) - 1}" fillId="{len(fills) - 1 if look.fill else 0}" '
            f'borderId="{look.boxed:d}" xfId="0" applyNumberFormat="1" applyFont="1" applyFill="1" applyBorder="1" '
            f'applyAlignment="1"><alignment horizontal="{look.align}" vertical="center" wrapText="1"/></xf>'
            for number in format_ids.values()
        ]
    edges = ("left", "right", "top", "bottom")
    box = "".join(f'<{edge} style="thin"><color rgb="FF808080"/></{edge}>' for edge in edges)
    borders = [f"<border>{''.join(f'<{edge}/>' for edge in edges)}</border>", f"<border>{box}</border>"]
    lists = {
        **{"numFmts": formats, "fonts": fonts, "fills": fills, "borders": borders},
        "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
        "cellXfs": cells,
        "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
    }
    return f"<styleSheet {_MAIN}>{''.join(listed(tag, entries) for tag, entries in lists.items())}</styleSheet>"


def _sheet(grid: Grid) -> str:
    merges: list[str] = []
    rows = "".join(_row(number, boxes, grid.widths, merges) for number, boxes in enumerate(grid.rows, 1) if boxes)
    columns = "".join(
        f'<col min="{number}" max="{number}" width="{width}" customWidth="1"/>'
        for number, width in enumerate(grid.widths, 1)
    )
    orientation = "landscape" if sum(grid.widths) > _MOST_PORTRAIT_WIDTH else "portrait"
    footer = f"&L&8 {grid.footer.replace('&', '&&')}&R&8第 &P 页 / 共 &N 页"
    return (
        f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
        f'<dimension ref="A1:{_LETTERS[len(grid.widths) - 1]}{len(grid.rows)}"/>'
        '<sheetViews><sheetView showGridLines="0" workbookViewId="0"/></sheetViews>'
        f"<cols>{columns}</cols><sheetData>{rows}</sheetData>"
        + (f"<mergeCells>{''.join(merges)}</mergeCells>" if merges else "")
        + '<printOptions horizontalCentered="1"/>'
        '<pageMargins left="0.5" right="0.5" top="0.5" bottom="0.6" header="0.3" footer="0.3"/>'
        f'<pageSetup paperSize="{_A4}" fitToHeight="0" orientation="{orientation}"/>'
        f"<headerFooter><oddFooter>{_as_xml(footer)}</oddFooter></headerFooter></worksheet>"
    )


def _row(number: int, boxes: Sequence[Box], widths: Sequence[int], merges: list[str]) -> str:
    """Spreadsheets do not fit a row to text in merged cells, so every row has its height worked out."""
    cells, column, height = [], 0, 16
    for value, look, number_format, span in boxes:
        style = _STYLE_IDS[look, number_format]
        start = f'<c r="{_LETTERS[column]}{number}" s="{style}"'
        if value is None or value == "":
            cells.append(f"{start}/>")
        elif isinstance(value, str) or loses_digits(value):
            text = value if isinstance(value, str) else f"{value:f}"
            xml, needed = _text_cell(text, look, sum(widths[column : column + span]))
            cells.append(start + xml)
            height = max(height, needed)
        else:
            cells.append(f"{start}><v>{value or 0!s}</v></c>")  # Never -0.00.
        if span > 1:
            merges.append(f'<mergeCell ref="{_LETTERS[column]}{number}:{_LETTERS[column + span - 1]}{number}"/>')
            cells += [f'<c r="{letter}{number}" s="{style}"/>' for letter in _LETTERS[column + 1 : column + span]]
        column += span
    return f'<row r="{number}" ht="{height}" customHeight="1">{"".join(cells)}</row>'


@lru_cache(maxsize=4096)
def _text_cell(text: str, look: str, width: int) -> tuple[str, int]:
    """The rest of its element, and the height in points that it needs. Text is never a formula."""
    size = _LOOKS[look].size
    room = (width - 1) * 10 // size
    lines = sum(-(-len(line.encode("gb18030", "replace")) // room) or 1 for line in text.split("\n"))
    xml = f' t="inlineStr"><is><t xml:space="preserve">{_as_xml(text[:CELL_CHARACTERS])}</t></is></c>'
    return xml, min(lines * (size + 3) + size // 3, 400)


def _as_xml(text: str) -> str:
    return _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text))
