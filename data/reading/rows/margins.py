"""Sets aside what is in a sheet but is not data: empty rows, totals, signatures and repeated headers."""

import re
from dataclasses import dataclass
from typing import Literal

import polars as pl

from data.reading.cells.column import SPACES, as_text
from data.reading.cells.values import spellings
from data.reading.form import Form, is_additive, is_numeric
from data.reading.formats.sheet import ROW, Sheet
from data.reading.formats.workbook import column_letters
from data.reading.layout.columns import Layout
from data.reading.layout.headers import Heading
from data.reading.layout.scales import Scales
from data.reading.options import FileOptions
from data.reading.report import Report, UnreadableError, quoted
from data.reading.spelling import fold, is_number, plain
from data.reading.units import stated_units

Kind = Literal["data", "empty", "header", "total", "statistic", "note", "short"]

_TOTAL = re.compile(r".{0,8}(合计|总计|小计|汇总)(电量)?(\(.*\))?:?|(grand|sub)?totals?:?|sum:?")
_STATISTIC = re.compile(r".{0,4}(平均值?|均值|均价|最大值|最小值|最高价?|最低价?):?|(average|mean|maximum|minimum):?")
_NOTE = re.compile(
    r"(制表|审核|复核|审批|批准|填报|填表|编制|经办|负责|联系|签字|签名|盖章|导出|打印|备注|说明|数据来源).{0,6}(:.*)?|"
    r"(注|单位|日期|notes?|source|preparedby|exported|generated):.*|共\d+[条行].*|第\d+页.*|\(?\d+rows?.*"
)
_PROSE = re.compile(r"[^\d].*[\s:,。].*")
_MAY_BE_MARGIN = r"(?i)计|汇总|均|制表|审核|签|盖章|最[大小高低]|[:：]\s*(\D|$)|total|sum|average|mean|imum|^\s*$"
_SKIPPED: dict[Kind, str] = {
    "header": "the header is repeated, and was skipped",
    "total": "a total row was left out",
    "statistic": "a row of averages or extremes was left out",
}


@dataclass(frozen=True)
class Margins:
    sheet: Sheet
    layout: Layout
    form: Form
    scales: Scales
    report: Report
    options: FileOptions

    def split(self, block: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The rows of data, and the total rows."""
        if self.sheet.is_typed:
            self._check_units(block)
            return block, block.clear()
        suspects = block.filter(self._suspect())
        blank = pl.all_horizontal(pl.exclude(ROW).fill_null("").str.strip_chars(SPACES + self._delimiter) == "")
        kinds = {row[-1]: self._kind(row[:-1], row[-1]) for row in suspects.filter(~blank).iter_rows()}
        for kind, message in _SKIPPED.items():
            self.report.tally("info", message, pl.Series([row for row in kinds if kinds[row] == kind]))
        aside = [*suspects.filter(blank)[ROW], *(row for row, kind in kinds.items() if kind != "data")]
        totals = suspects.filter(pl.col(ROW).is_in([row for row, kind in kinds.items() if kind == "total"]))
        rows = self._unmerged(block.filter(~pl.col(ROW).is_in(aside)) if aside else block)
        self._check_strays(rows)
        self._check_units(rows)
        return rows, totals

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
            self._skip_note(" ".join(filled), row)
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
            if kind is None or (column and column.choices and word in {*spellings(column), *mapped}):
                continue
            others = [cells[other] for other in required if other != index]
            is_free_text = column is None or (column.kind == "text" and not column.choices)
            if not (is_free_text and others and all(cell.strip("-—/") for cell in others)):
                return kind
        return None

    def _skip_note(self, text: str, row: int) -> None:
        for word in stated_units(text, self.options.units) if re.match("单位|注|说明|备注", text) else ():
            if not self.scales.agrees(word):
                raise UnreadableError(f"the unit {word} is stated below the header; move this row above it", row)
        self.report.tally("info", "a signature or note was left out", pl.Series([row]))

    def _unmerged(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A cell merged over several rows holds for each, unless it is an amount that would then count twice."""
        for heading in self.layout.used:
            merges = [merge for merge in self.sheet.merges if merge.column == heading.index]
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

    def _check_units(self, rows: pl.DataFrame) -> None:
        """A 单位 column was taken from the first rows, so it must not change."""
        for heading in self.layout.with_role("unit"):
            cells = rows.select(ROW, text=as_text(rows[str(heading.index)]))
            for row, text in cells.drop_nulls().unique("text", keep="first", maintain_order=True).iter_rows():
                if not all(map(self.scales.agrees, stated_units(f"单位:{text}", self.options.units))):
                    message = f"the unit {quoted(text)} is not that of the whole sheet; state one unit, in the header"
                    raise UnreadableError(message, row, heading.text)
