"""Small synthetic files, and ways to write them as users' systems do."""

import csv
import io
from dataclasses import dataclass
from decimal import Decimal

import openpyxl
import polars as pl
from polars.testing import assert_frame_equal

from data.catalog import input_tables
from data.files import SourceFile
from data.partitions import Partition
from data.reading.options import ReadingOptions
from data.reading.tables import read_table

DAY = "2024-11-05"
METERS = ("002001", "002002")


def clock(minutes):
    return f"{minutes // 60:02}:{minutes % 60:02}"


def ends(points=96):
    return [clock((period + 1) * 1440 // points) for period in range(points)]


def starts(points=96):
    return [clock(period * 1440 // points) for period in range(points)]


def figure(series, period):
    """A different value for every curve and period."""
    return Decimal(1000 * (series + 1) + period * 7) + Decimal("0.25")


def curve(series, points=96):
    return [figure(series, period) for period in range(1, points + 1)]


def long_rows(ids, labels):
    return [[name, label, figure(n, p)] for n, name in enumerate(ids) for p, label in enumerate(labels, 1)]


def wide_rows(ids, points=96):
    return [[name, *curve(n, points)] for n, name in enumerate(ids)]


def text(rows, delimiter=",", **more):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator="\r\n", **more).writerows(rows)
    return out.getvalue()


def workbook(rows=None, merge=(), hidden=(), **sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, lines in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for line in lines:
            sheet.append(line)
        for cells in merge:
            sheet.merge_cells(cells)
    book.save(out)
    return out.getvalue()


def parquet(columns, **more):
    out = io.BytesIO()
    pl.DataFrame(columns).write_parquet(out, **more)
    return out.getvalue()


@dataclass
class Result:
    frame: pl.DataFrame
    findings: list

    def said(self, severity):
        return [str(finding) for finding in self.findings if finding.severity == severity]

    @property
    def error(self):
        (only,) = self.said("error")
        return only

    @property
    def notes(self):
        return "\n".join(self.said("warning") + self.said("info"))

    def values(self, *names):
        assert self.said("error") == []
        return self.frame[names[0]].to_list() if len(names) == 1 else self.frame.select(names).rows()

    def assert_same(self, clean, but=()):
        assert self.said("error") == []
        assert clean.findings == []
        assert clean.frame.height
        aside = ("source_file", "source_row", *but)
        assert_frame_equal(self.frame.drop(aside), clean.frame.drop(aside), check_row_order=False)


def registry(**ids):
    """From each table's ids, or from its columns by name."""

    def values(refers):
        table, _, column = refers.partition(".")
        rows = ids.get(table, [])
        return pl.Series(rows[column] if isinstance(rows, dict) else rows, dtype=pl.String)

    return values


class Reader:
    def __init__(self, folder):
        self.folder = folder

    def files(self, *contents, name="x.csv"):
        """A content is rows, text or bytes."""
        files = []
        for number, content in enumerate(contents):
            content = text(content) if isinstance(content, list) else content
            path = self.folder / (name if number == 0 else f"{number}{name}")
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            files.append(SourceFile(path.name, path, ""))
        return files

    def __call__(self, table, *contents, name="x.csv", ids=None, **settings):
        declared, findings = input_tables()[table], []
        partition = {"day": Partition.parse(DAY), "month": Partition.parse(DAY[:7]), "registry": None}[declared.place]
        frame = read_table(
            declared,
            self.files(*contents, name=name),
            partition,
            ReadingOptions(**settings),
            findings,
            registry(**ids or {}),
        )
        assert frame.schema == declared.schema
        return Result(frame, findings)
