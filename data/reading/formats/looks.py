"""What a workbook keeps beside its values: merged and hidden cells, and its date system."""

import io
import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from data.reading import limits
from data.reading.formats.sheet import Looks, Merge
from data.reading.report import UnreadableError

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_MERGED_RANGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_BARE_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col)( [^>]*\bhidden="(?:1|true)"[^>]*)>')
_NUMBERED = re.compile(rb' (r|min|max)="(\d+)"')


def xlsx_looks(path: Path) -> dict[str, Looks]:
    """By sheet. It also refuses what would exhaust memory or pass for blank."""
    with zipfile.ZipFile(path) as book:
        limits.within(sum(part.file_size for part in book.infolist()), limits.MOST_UNPACKED_BYTES, "bytes unpacked")
        index = ElementTree.fromstring(book.read("xl/workbook.xml"))
        from_1904 = any(each.get("date1904") in ("1", "true") for each in index.iterfind("{*}workbookPr"))
        return {name: _sheet_looks(name, book.read(part), from_1904) for name, part in _parts(book, index).items()}


def xls_looks(path: Path) -> dict[str, Looks]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=path.read_bytes(), formatting_info=True, logfile=io.StringIO())
    except Exception:  # The library has no one error for a file that it cannot read. Its values may still be whole.
        return {}
    return {
        sheet.name: Looks(
            [Merge(left, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells if bottom > top + 1],
            [index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden],
            [index for index, column in sheet.colinfo_map.items() if column.hidden],
            bool(book.datemode),
        )
        for sheet in book.sheets()
    }


def _column_index(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _parts(book: zipfile.ZipFile, index: ElementTree.Element) -> dict[str, str]:
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: posixpath.join("xl", link.attrib["Target"]).lstrip("/") for link in links}
    return {
        sheet.attrib["name"]: targets[link]
        for sheet in index.iterfind(".//{*}sheet")
        for attribute, link in sheet.attrib.items()
        if attribute.endswith("}id")
    }


def _sheet_looks(name: str, xml: bytes, from_1904: bool) -> Looks:
    letters, last_row = {b"A"}, b"0"
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = cell[2]
    # The library holds the whole rectangle, so one stray cell in a far corner can take all memory.
    area = (max(map(_column_index, letters)) + 1) * int(last_row)
    limits.within(area, limits.MOST_SHEET_CELLS, f"cells from A1 to the last one used in sheet {name}")
    if b"</f>" in xml and (formula := _BARE_FORMULA.search(xml)):
        message = f"a formula in sheet {name} has no stored result; open the workbook in Excel and save it"
        raise UnreadableError(message, int(formula[2]), formula[1].decode())
    ranges = [Merge(_column_index(left), int(top), int(bottom)) for left, top, bottom in _MERGED_RANGE.findall(xml)]
    rows, columns = list[int](), list[int]()
    for tag, marks in _HIDDEN.findall(xml) if b"hidden=" in xml else ():
        numbers = {mark: int(number) for mark, number in _NUMBERED.findall(marks)}
        if tag == b"row":
            rows.append(numbers.get(b"r", 0))
        else:
            columns += range(numbers.get(b"min", 1) - 1, min(numbers.get(b"max", 0), limits.MOST_COLUMNS))
    return Looks([merge for merge in ranges if merge.last_row > merge.first_row], rows, columns, from_1904)
