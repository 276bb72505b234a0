from contextlib import nullcontext
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import polars as pl
import pytest

from data.catalog import input_tables
from data.files import table_files
from data.importing import placing
from data.importing.exports import Export
from data.importing.filing import Filing, Import
from data.inputs import read_input
from data.partitions import Partition
from rules.errors import InputError
from tests.data.reading.samples import text, workbook

DAYS = ("2024-11-29", "2024-11-30")
PRICES = "市场,时段,电价\n日前,1,{}"


@pytest.fixture
def market(folder):
    folder.create("chongqing-2024", DAYS[0], 'prices = "published"')
    folder.write("registry/participants.csv", "participant_id,name,kind\nP,P,wholesale_user")
    return folder.write("registry/meters.csv", "meter_id,participant_id\n007,P")


def export(folder, name, content):
    path = folder.root.parent / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode("gbk"))
    return path


def filed(folder, table, exports, if_present="refuse", given=None):
    paths = [export(folder, name, content) for name, content in exports.items()]
    placements = Import(Filing(folder.market, if_present), input_tables()[table]).run(
        [*map(Export.at, paths)], given and Partition.parse(given)
    )
    return {placed.target.relative_to(folder.market.root).as_posix(): placed.action for placed in placements}


def rows(folder, name, key, *columns):
    table, partition, findings = input_tables()[name], key and Partition.parse(key), []
    frame = read_input(folder.market, table, table_files(folder.root, table, partition), partition, findings)
    assert findings == []
    return frame.select(columns).rows()


def contents(folder):
    paths = (path for path in folder.root.rglob("*") if ".dayclear" not in path.parts)
    return {path: path.is_file() and path.read_bytes() for path in paths}


def test_a_month_of_prices_in_one_sheet_gives_the_same_prices_as_the_clean_files(folder):
    folder.copy_case("settlement-day")
    columns = ("market", "period", "price", "mwh")
    clean = {day: sorted(rows(folder, "published_prices", day, *columns)) for day in DAYS}
    sheet = [
        ["现货出清结果"],
        ["日期", "时间", "日前出清电价(元/千瓦时)", "日前出清电量", "实时出清电价", "实时出清电量"],
    ]
    for day in DAYS:
        for (_, period, da, da_mwh), (_, _, *rt) in zip(clean[day][:96], clean[day][96:], strict=True):
            sheet.append([date.fromisoformat(day), f"{period // 4}:{period % 4 * 15:02}", da / 1000, da_mwh, *rt])
        (folder.root / f"days/{day}/published_prices.csv").unlink()
    done = folder.command("import", "published_prices", export(folder, "11月.xlsx", workbook(sheet)))
    assert done.returncode == 0, done.stderr
    assert "days/2024-11-30/published_prices.csv   192  new" in done.stdout
    assert "converted from 元/千瓦时" in done.stderr
    assert {day: sorted(rows(folder, "published_prices", day, *columns)) for day in DAYS} == clean


@pytest.mark.parametrize(
    "exports",
    [
        {"价格20241129.csv": PRICES.format(1), "prices_2024_11_30.csv": PRICES.format(2)},
        {"a.csv": "2024年11月29日价格\n" + PRICES.format(1), "b.csv": "运行日：2024/11/30\n" + PRICES.format(2)},
        {"导出20241203.csv": "日期,市场,时段,电价\n20241129,日前,1,1\n20241130,日前,1,2"},
        {"across.csv": "市场,时段,2024-11-29,2024-11-30\n日前,1,1,2"},
        *(
            {
                "2024年11月.xlsx": workbook(
                    **{name: [["市场", "时段", "电价"], ["日前", 1, n]] for n, name in enumerate(names, 1)}
                )
            }
            for names in (DAYS, ("11月29日", "30日"), ("29", "30"))
        ),
    ],
)
def test_the_date_comes_from_a_column_a_sheet_a_title_or_the_files_name(market, exports):
    filed(market, "published_prices", exports)
    assert [rows(market, "published_prices", day, "price") for day in DAYS] == [[(1,)], [(2,)]]


@pytest.mark.parametrize(
    ("name", "content"),
    [("prices.csv", PRICES), ("20241129-20241130.csv", PRICES), ("20241130.csv", f"{DAYS[0]}\n{PRICES}")],
)
def test_without_one_clear_date_the_user_must_give_it(market, name, content):
    with pytest.raises(InputError, match="give --date"):
        filed(market, "published_prices", {name: content.format(1)})
    assert filed(market, "published_prices", {name: content.format(1)}, given=DAYS[1]) == {
        "days/2024-11-30/published_prices.csv": "new"
    }


def test_a_given_date_does_not_overrule_a_date_column(market):
    with pytest.raises(InputError, match="dated 2024-11-29, not 2024-11-30"):
        filed(market, "published_prices", {"a.csv": "日期,市场,时段,电价\n20241129,日前,1,1"}, given=DAYS[1])


def test_a_period_or_reading_at_the_last_midnight_belongs_to_the_day_that_it_ends(market):
    times = pl.datetime_range(date(2024, 11, 29), date(2024, 12, 1), "1h", closed="right", eager=True)
    lines = [["007", str(time), number] for number, time in enumerate(times)]
    assert len(filed(market, "meter_intervals", {"a.csv": text([["计量点编号", "时间", "电量"], *lines])})) == 2
    assert rows(market, "meter_intervals", DAYS[0], "period", "kwh", "periods_per_day")[-1] == (24, 23, 24)
    assert len(filed(market, "meter_readings", {"a.csv": text([["计量点编号", "时间", "示数"], *lines])})) == 2
    assert rows(market, "meter_readings", DAYS[1], "meter_id", "time", "reading")[-1] == ("007", 1440, 47)


def test_month_and_registry_tables_are_filed_too_and_an_empty_template_gives_way(market):
    energy = "单位：万千瓦时\n月份,主体编号,时段,电量\n2024年11月,P,峰,1.5\n2024年12月,P,峰,2"
    assert len(filed(market, "monthly_energy", {"e.csv": energy})) == 2
    assert (market.root / "months/2024-11/monthly_energy.csv").read_text() == "participant_id,band,mwh\nP,peak,15.000\n"
    market.write("registry/participants.csv", "participant_id,name,kind")
    people = "主体编号,名称,类型,售电公司编号\nP,=用户,零售用户,R\nR,售电,售电公司,"
    assert filed(market, "participants", {"p.csv": people}) == {"registry/participants.parquet": "new"}
    assert rows(market, "participants", None, "name", "retailer_id") == [("=用户", "R"), ("售电", None)]


def test_one_fault_anywhere_means_that_nothing_is_written(market):
    before = contents(market)
    lines = "日期,计量点编号,时间,示数\n20241129,007,00:15,1\n20241130,007,00:15,x\n20241130,7,00:30,1\n,007,00:45,1"
    done = market.command("import", "meter_readings", export(market, "r.csv", lines), market.root / "absent.csv")
    assert done.returncode == 1
    for words in ("row 3, column 示数", "row 4, column meter_id", "did you mean 007?", "row 5", "absent.csv"):
        assert words in done.stderr
    assert contents(market) == before


def test_nothing_is_overwritten_unasked_and_what_is_replaced_is_kept(market):
    path = "days/2024-11-29/published_prices.csv"
    assert filed(market, "published_prices", {"20241129.csv": PRICES.format(1)}) == {path: "new"}
    assert filed(market, "published_prices", {"20241129.csv": PRICES.format(1)}) == {path: "unchanged"}
    market.write("days/2024-11-29/published_prices/rt.csv", "market,period,price\nrt,1,9")
    before, both = contents(market), {"20241129.csv": PRICES.format(2), "20241130.csv": PRICES.format(3)}
    with pytest.raises(InputError, match="--replace"):
        filed(market, "published_prices", both)
    assert contents(market) == before
    assert filed(market, "published_prices", both, "replace")[path] == "replaced"
    assert rows(market, "published_prices", DAYS[0], "price") == [(2,)]
    assert sorted(file.name for file in market.root.glob(".dayclear/replaced/**/*.csv")) == [
        "published_prices.csv",
        "rt.csv",
    ]


def test_rows_can_be_added_unless_they_conflict(market):
    filed(market, "published_prices", {"20241129.csv": PRICES.format(1)})
    more = {"20241129.csv": PRICES.format(1) + "\n实时,1,5"}
    assert filed(market, "published_prices", more, "add") == {"days/2024-11-29/published_prices/001.csv": "added"}
    assert list(filed(market, "published_prices", more, "add").values()) == ["unchanged"]
    assert sorted(rows(market, "published_prices", DAYS[0], "market", "price")) == [("da", 1), ("rt", 5)]
    with pytest.raises(InputError, match=r"is also in days/2024-11-29/published_prices.csv, row 2"):
        filed(market, "published_prices", {"20241129.csv": PRICES.format(2)}, "add")


def test_a_failure_while_writing_puts_everything_back(market, monkeypatch):
    filed(market, "published_prices", {"20241129.csv": PRICES.format(1)})
    before, put = contents(market), placing._put

    def full_disk(source: Path, target: Path):
        if "2024-12-01" in target.parts:
            raise OSError("No space left on device")
        put(source, target)

    monkeypatch.setattr(placing, "_put", full_disk)
    with pytest.raises(OSError, match="No space"):
        filed(market, "published_prices", {f"{day}.csv": PRICES.format(2) for day in (*DAYS, "2024-12-01")}, "replace")
    assert contents(market) == before


def test_a_setting_for_the_export_is_not_applied_again_to_the_clean_file(market):
    market.create("chongqing-2024", DAYS[0], "[reading.tables.demand]\nperiods_per_day = 24")
    filed(market, "demand", {"20241129.csv": "主体编号,时段,负荷\nP,2,5"})
    assert rows(market, "demand", DAYS[0], "period") == [(5,), (6,), (7,), (8,)]
    market.create("chongqing-2024", DAYS[0], '[reading.headers]\nprice = "price(元/千瓦时)"')
    with pytest.raises(InputError, match="would read as other values"):
        filed(market, "published_prices", {"20241129.csv": PRICES.format(1)})


def test_an_unknown_table_is_wrong_usage(market):
    done = market.command("import", "published_price", "x.csv")
    assert done.returncode == 2
    assert "published_prices?" in done.stderr


def hourly(header, *days):
    """From each day's values, beginning at 01:00 on the first of DAYS."""
    dates = (*DAYS, "2024-12-01")
    lines = (
        [day, f"{hour}:00", value]
        for day, values in zip(dates, days, strict=False)
        for hour, value in enumerate(values, 1)
    )
    return text([["日期", "时间", header], *lines])


@pytest.mark.parametrize(
    "last", [[5] * 9, [5] * 9 + [""] * 15, [""] * 24, [0] * 24], ids=["cut", "part", "blank", "zero"]
)
def test_a_last_day_that_is_not_whole_is_left_out_until_a_later_export_has_it(market, last):
    assert len(filed(market, "published_prices", {"日前.csv": hourly("电价", [5] * 24, last)})) == 1
    actions = filed(market, "published_prices", {"日前.csv": hourly("电价", [5] * 24, [6] * 24)})
    assert list(actions.values()) == ["unchanged", "new"]


def test_a_blank_before_the_last_value_is_still_refused(market):
    with pytest.raises(InputError, match="row 25, column price: the cell is blank"):
        filed(market, "published_prices", {"日前.csv": hourly("电价", [5] * 23 + [""], [5] * 24)})


def test_a_partial_day_may_be_kept_and_is_then_topped_up(market):
    path = export(market, "007.csv", hourly("电量", [5] * 24, [5] * 9))
    Import(Filing(market.market, keep_partial=True), input_tables()["meter_intervals"]).run([Export.at(path)])
    actions = filed(market, "meter_intervals", {"007.csv": hourly("电量", [5] * 24, [5] * 24)})
    assert list(actions.values()) == ["unchanged", "added"]
    assert len(rows(market, "meter_intervals", DAYS[1], "kwh")) == 24


def test_an_unfinished_day_of_readings_still_closes_the_day_before(market):
    times = pl.datetime_range(date(2024, 11, 29), datetime(2024, 11, 30, 9), "1h", eager=True)
    lines = [["007", str(time), number] for number, time in enumerate(times)]
    assert len(filed(market, "meter_readings", {"a.csv": text([["计量点编号", "时间", "示数"], *lines])})) == 1
    assert rows(market, "meter_readings", DAYS[0], "time", "reading")[-1] == (1440, 24)


def test_numbered_days_take_their_month_from_the_title(market):
    lines = [["2024年11月日前电价"], ["时间", *range(1, 31)], *([f"{h}:00", *range(101, 131)] for h in range(1, 25))]
    assert len(filed(market, "published_prices", {"a.csv": text(lines)})) == 30
    assert set(rows(market, "published_prices", DAYS[0], "price")) == {(129,)}


@pytest.mark.parametrize(
    ("name", "header", "words"),
    [
        ("日前.csv", "电价", None),
        ("a.csv", "实时电价", "not only da"),
        ("实时.csv", "电价", "says that market is rt, not da"),
    ],
)
def test_a_given_market_must_be_one_that_the_file_allows(market, name, header, words):
    stated = replace(Export.at(export(market, name, hourly(header, [5] * 24))), stated={"market": "da"})
    with pytest.raises(InputError, match=words) if words else nullcontext():
        assert Import(Filing(market.market), input_tables()["published_prices"]).run([stated])


def test_an_exports_name_may_not_contradict_its_headers(market):
    with pytest.raises(InputError, match="says that market is rt"):
        filed(market, "published_prices", {"实时.csv": hourly("日前电价", [5] * 24)})
