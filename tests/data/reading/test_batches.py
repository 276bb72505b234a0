"""A large file comes in bounded batches, and where they end changes nothing."""

import polars as pl
import pytest

from data.partitions import Partition
from data.reading import limits
from data.reading.options import ReadingOptions
from data.reading.tables import read_batches
from data.tables.meters import METER_READINGS
from tests.data.reading.samples import DAY, ends, long_rows, parquet, starts, text, wide_rows, workbook

IDS = [f"{n:04}" for n in range(8)]
LONG = [["meter_id", "time", "reading"], *long_rows(IDS, ends(24))]


def in_small_batches(monkeypatch):
    monkeypatch.setattr(limits, "BATCH_ROWS", 60)
    monkeypatch.setattr(limits, "BATCH_CHARACTERS", 500)


@pytest.mark.parametrize(
    "content",
    [
        text(LONG),
        text([["计量点编号", *ends(24)], *wide_rows(IDS, 24)]).encode("gbk"),
        workbook(LONG),
        parquet(pl.DataFrame(LONG[1:], LONG[0], orient="row"), row_group_size=25),
        parquet(pl.DataFrame(wide_rows(IDS, 24), ["meter_id", *ends(24)], orient="row")),
    ],
    ids=["long", "wide", "workbook", "parquet", "wide parquet"],
)
def test_one_file_streams_in_bounded_batches_meter_by_meter(read, monkeypatch, content):
    whole = read("meter_readings", content)
    in_small_batches(monkeypatch)
    batches = list(read_batches(METER_READINGS, read.files(content), Partition.parse(DAY), ReadingOptions(), []))
    assert max(batch.height for batch in batches) <= 72
    joined = pl.concat(batches).cast(METER_READINGS.schema)
    assert joined.equals(whole.frame)
    assert joined.select("meter_id", "reading").rows() == [(meter, value) for meter, _, value in LONG[1:]]


def test_a_refused_row_is_in_no_batch(read):
    files, findings = read.files("meter_id,time,reading\nA,00:15,1\nB,0x:15,2\n,00:15,3\nD,00:15,x"), []
    (batch,) = read_batches(METER_READINGS, files, Partition.parse(DAY), ReadingOptions(), findings)
    assert batch["meter_id"].to_list() == ["A"]
    assert [finding.row for finding in findings] == [3, 4, 5]


def test_period_labels_and_totals_are_judged_over_the_whole_file(read, monkeypatch):
    lines = [*long_rows("A", starts(24)), *long_rows("B", starts())]
    rows = [["meter_id", "时间", "电量"], *lines, ["合计", "", sum(line[2] for line in lines)]]
    whole = read("meter_intervals", rows)
    in_small_batches(monkeypatch)
    result = read("meter_intervals", rows)
    assert result.values("period", "periods_per_day") == [(n + 1, points) for points in (24, 96) for n in range(points)]
    assert result.findings == whole.findings


def test_a_quoted_line_break_may_fall_on_a_batch_boundary(read, monkeypatch):
    rows = [["participant_id", "name", "kind"], *([f"P{n}", "a\nb,\nc" * 9, "retailer"] for n in range(20))]
    whole = read("participants", rows)
    in_small_batches(monkeypatch)
    assert read("participants", rows).frame.equals(whole.frame)
    assert whole.values("source_row")[:2] == [2, 21]
