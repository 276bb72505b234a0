"""Sets aside what is in a sheet but is not data: empty rows, totals, signatures and repeated headers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import polars as pl

from data.declaration import Column
from data.reading.cells.column import SPACES, as_text
from data.reading.cells.values import spellings
from data.reading.form import Form, is_additive, is_numeric
from data.reading.formats.sheet import ROW, Sheet
from data.reading.formats.workbook import column_letters
from data.reading.layout.columns import BY_CELLS, Layout
from data.reading.layout.headers import Heading
from data.reading.layout.surroundings import Clue
from data.reading.moments import zones_named
from data.reading.options import FileOptions
from data.reading.report import Report
from data.reading.rows.timeline import POINTS
from data.reading.spelling import fold, is_number, listed, plain

Kind = Literal["data", "empty", "header", "total", "statistic", "note", "short"]

NOTE, CELL = "the note", "the cell"

_STATES_UNITS = re.compile("单位|注|说明|备注")
_MOST_ITEMS, _ROWS_HEARD = 8, 1000
_SUM = re.compile("合计|总计|小计")
_TOTAL = re.compile(r".{0,8}(合计|总计|小计|汇总)(电量)?(\(.*\))?:?|(grand|sub)?totals?:?|sum:?")
_STATISTIC = re.compile(r".{0,4}(平均值?|均值|均价|最大值|最小值|最高价?|最低价?):?|(average|mean|maximum|minimum):?")
_NOTE = re.compile(
    r"(制表|审核|复核|审批|批准|填报|填表|编制|经办|负责|联系|签字|签名|盖章|导出|打印|备注|说明|数据来源).{0,6}(:.*)?|"
    r"(注|单位|日期|notes?|source|preparedby|exported|generated):.*|共\d+[条行].*|第\d+页.*|\(?\d+rows?.*"
)
_PROSE = re.compile(r"[^\d].*[\s:,。].*|\(.*\)")
_MAY_BE_MARGIN = r"(?i)计|汇总|均|制表|审核|签|盖章|最[大小高低]|[:：]\s*(\D|$)|total|sum|average|mean|imum|^\s*$"
_SKIPPED: dict[Kind, str] = {
    "header": "the header is repeated, and was skipped",
    "total": "a total row was left out",
    "statistic": "a row of averages or extremes was left out",
    "note": "a signature or note was left out",
}


class Parts(NamedTuple):
    """One block of a sheet."""

    rows: pl.DataFrame
    totals: pl.DataFrame
    clues: list[tuple[Clue, bool]]
    """What its notes and unread cells say, and whether that is plainly meant to state a unit."""

    @property
    def zones(self) -> list[Clue]:
        return [clue for clue, _ in self.clues if clue.place == NOTE or not zones_named(clue.text)[1].strip("()")]


@dataclass(frozen=True)
class Margins:
    sheet: Sheet
    layout: Layout
    report: Report
    options: FileOptions

    @property
    def form(self) -> Form:
        return self.layout.form

    def split(self, block: pl.DataFrame) -> Parts:
        if self.sheet.is_typed:
            return Parts(block, block.clear(), list(self._unread_cells(block)))
        suspects = block.filter(self._suspect())
        blank = pl.all_horizontal(pl.exclude(ROW).fill_null("").str.strip_chars(SPACES + self._delimiter) == "")
        kinds = {row[-1]: self._kind(row[:-1], row[-1]) for row in suspects.filter(~blank).iter_rows()}
        for kind, message in _SKIPPED.items():
            self.report.tally("info", message, pl.Series([row for row in kinds if kinds[row] == kind]))
        aside = [*suspects.filter(blank)[ROW], *(row for row, kind in kinds.items() if kind != "data")]
        totals = suspects.filter(pl.col(ROW).is_in([row for row, kind in kinds.items() if kind == "total"]))
        rows = self._unmerged(block.filter(~pl.col(ROW).is_in(aside)) if aside else block)
        self._check_strays(rows)
        self._check_hidden(rows)
        notes = [
            (row[-1], " ".join(plain(cell) for cell in row[:-1] if cell).strip(self._delimiter + " "))
            for row in suspects.iter_rows()
            if kinds.get(row[-1]) == "note"
        ]
        clues = [(Clue(NOTE, text, row), bool(_STATES_UNITS.match(text))) for row, text in notes]
        return Parts(rows, totals, [*clues, *self._unread_cells(rows)])

    @property
    def _delimiter(self) -> str:
        return self.sheet.delimiter or ""

    @property
    def _labels(self) -> list[Heading]:
        """The columns in which a word such as 合计 would stand."""
        used = [h for h in self.layout.used if h.column and not h.labels]
        labels = [h for h in used if h.column and (h.name in self.form.table.key or not is_numeric(h.column))]
        return labels or self.layout.used[:1]

    def _suspect(self) -> pl.Expr:
        """A quick test that lets every row through which may not be data."""
        lead = self._labels[0]
        required = [h for h in self._labels if h.column and not h.column.optional] or [lead]
        tests = [pl.col(str(h.index)).str.contains(_MAY_BE_MARGIN).fill_null(True) for h in required]
        tests.append(pl.col("0").str.contains(_MAY_BE_MARGIN.removesuffix(r"|^\s*$")).fill_null(False))
        tests += [pl.col(str(lead.index)) == row.cells[lead.index] for row in self.layout.header.rows[-1:]]
        last = str(self.layout.used[-1].index)
        return pl.any_horizontal(*tests, pl.col(last).is_null() & bool(self._delimiter))

    def _kind(self, raw: tuple[str | None, ...], row: int) -> Kind:
        cells = [plain(cell or "") for cell in raw]
        filled = [cell for cell in cells if cell.strip(self._delimiter)]
        used = [cells[heading.index] for heading in self.layout.used]
        if any(filled == [plain(cell) for cell in header.filled] for header in self.layout.header.rows):
            return "header"
        if summary := self._summary(cells):
            return summary
        if not filled or (not any(used) and len(filled) == 1 and is_number(filled[0])):
            return "empty"
        is_whole = all(cells[h.index] for h in self.layout.used if h.column and not h.column.optional)
        is_data = is_whole and (any(map(is_number, used)) or not (":" in filled[0] or self.layout.groups))
        is_note = _NOTE.fullmatch(fold(filled[0])) or (len(filled) == 1 and _PROSE.fullmatch(filled[0]))
        if (is_note and not is_data) or not any(used):
            return "note"
        if self._delimiter and raw[self.layout.used[-1].index] is None:
            message = "the row has fewer cells than the header; if the file was cut short, export it again"
            self.report.refuse(pl.Series([row]), pl.Series([""]), self._first_lacking(raw).text, message)
            return "short"
        return "data"

    def _first_lacking(self, raw: tuple[str | None, ...]) -> Heading:
        return next(heading for heading in self.layout.used if raw[heading.index] is None)

    def _summary(self, cells: list[str]) -> Kind | None:
        """A row in which 合计 is only a name or a remark, beside a whole key, is data."""
        by_index = {heading.index: heading.column for heading in self._labels}
        required = [index for index, column in by_index.items() if column and not column.optional]
        mapped = set(map(fold, self.options.values))
        for index in dict.fromkeys([0, *by_index]):
            word, column = fold(cells[index]), by_index.get(index)
            kind: Kind | None = (
                "total" if _TOTAL.fullmatch(word) else "statistic" if _STATISTIC.fullmatch(word) else None
            )
            if kind is None or (
                column and (word in column.blank_as or (column.choices and word in {*spellings(column), *mapped}))
            ):
                continue
            others = [cells[other] for other in required if other != index]
            if any(_is_summed(word, by_index[other], cells[other]) for other in required):
                return kind
            is_free_text = column is None or (column.kind == "text" and not column.choices)
            if not (is_free_text and others and all(cell.strip("-—/") for cell in others)):
                return kind
        return None

    def _unmerged(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A cell merged over several rows holds for each, unless it is an amount that would then count twice."""
        for heading in self.layout.used:
            merges = [merge for merge in self.sheet.looks.merges if merge.column == heading.index]
            below = [row for merge in merges for row in range(merge.first_row + 1, min(merge.last_row, 1 << 20) + 1)]
            covered = rows[ROW].is_in(below)
            if not covered.any():
                continue
            cell = pl.col(str(heading.index))
            if heading.column and is_additive(heading.column):
                message = "this amount is merged with the row above; give each row its own"
                self.report.refuse(rows[ROW].filter(covered), rows[ROW].filter(covered), heading.text, message)
            start = pl.when(~pl.lit(covered)).then(pl.int_range(pl.len())).forward_fill()
            rows = rows.with_columns(cell.gather(start))
            self.report.tally("info", "a merged cell was read into each of its rows", rows[ROW].filter(covered))
        return rows

    def _check_strays(self, rows: pl.DataFrame) -> None:
        for index in [heading.index for heading in self.layout.with_role("unnamed")]:
            filled = rows.filter(pl.col(str(index)).str.strip_chars(SPACES) != "")
            message = f"column {column_letters(index)} has no header, and its values were not read"
            self.report.tally("warning", message, filled[ROW])
        for name in rows.columns[len(self.layout.header.headings) : -1]:
            beyond = rows.select(ROW, text=pl.col(name).str.strip_chars(SPACES + self._delimiter)).filter(
                pl.col("text") != ""
            )
            # A figure here means that a cell was split in two, as 1,250 is without quotation marks.
            figures = beyond.filter(pl.col("text").str.contains(r"^[-+.\d]"))
            message = "the row has more cells than the header, from {} on; put a cell that holds a comma in quotes"
            self.report.refuse(figures[ROW], figures["text"], None, message)
            self.report.tally("warning", "cells beyond the header's last column were not read", beyond[ROW])

    def _check_hidden(self, rows: pl.DataFrame) -> None:
        """Whoever hid or filtered them may believe that they are gone."""
        looks = self.sheet.looks
        if looks.hidden_rows:
            message = "rows that are hidden or filtered out were read like the others; delete them if they do not count"
            self.report.tally("warning", message, rows[ROW].filter(rows[ROW].is_in(list(looks.hidden_rows))))
        if hidden := [heading.text for heading in self.layout.used if heading.index in looks.hidden_columns]:
            message = f"hidden columns were read like the others: {listed(hidden)}; delete them if they do not count"
            self.report.add("warning", message, self.layout.header.last_row)

    def _unread_cells(self, rows: pl.DataFrame) -> Iterator[tuple[Clue, bool]]:
        """A 单位 column, an item column that says 电量(MWh) in most rows, or a remark beside the table."""
        headings = self.layout.header.headings
        roles = {
            str(h.index): "unknown" if h.rank == BY_CELLS and h.column and h.column.choices else h.role
            for h in headings
        }
        for name in rows.columns[:-1]:
            role = roles.get(name, "unnamed")
            if role == "ignored" and not re.search("单位|unit|uom", headings[int(name)].text, re.IGNORECASE):
                role = "unknown"  # Silencing the warning about an item column must not change the unit.
            if role not in ("unit", "unknown", "unnamed") or rows[name].null_count() == rows.height:
                continue
            heard = rows if role == "unit" or not self.sheet.is_typed else rows.head(_ROWS_HEARD)
            cells = pl.DataFrame(
                {ROW: heard[ROW], "text": as_text(heard[name]).str.strip_chars(SPACES + self._delimiter)}
            )
            cells = cells.filter(pl.col("text") != "")
            texts = cells.unique("text", keep="first", maintain_order=True)
            is_everywhere = role == "unnamed" or cells.height * 2 > heard.height
            for row, text in texts.iter_rows() if role == "unit" or texts.height <= _MOST_ITEMS else ():
                if role == "unit":
                    yield Clue(CELL, f"单位:{text}", row), True
                elif is_everywhere or text.startswith("单位"):
                    yield Clue(CELL, text, row), False


def _is_summed(word: str, column: Column | None, cell: str) -> bool:
    """A spreadsheet's sum across a row adds up the period numbers too."""
    digits = cell.replace(",", "").removesuffix(".0")
    if column is None or column.kind not in ("integer", "clock") or not digits.isdecimal():
        return False
    return bool(_SUM.search(word)) or int(digits) > (column.maximum or max(POINTS))
