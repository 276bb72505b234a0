import json

import pytest

from data.partitions import Partition
from pipelines.inspection.checking import check_inputs
from rules.errors import DayclearError

DAY = "2024-11-29"


def said(folder, severity, key=DAY, stage=None):
    findings = check_inputs(folder.market, [Partition.parse(key)], stage)
    return [str(finding) for finding in findings if finding.severity == severity]


def one(lines, *words):
    assert len([line for line in lines if all(word in line for word in words)]) == 1, lines


@pytest.fixture
def case(folder):
    return folder.copy_case("settlement-day")


def test_sound_inputs_pass_and_nothing_is_written(case):
    before = sorted(case.root.rglob("*"))
    done = case.command("check", "--date", DAY, "--to", "2024-11-30")
    assert (done.returncode, done.stdout) == (0, "2024-11-29 to 2024-11-30: no errors, no warnings\n")
    assert sorted(case.root.rglob("*")) == before


def test_every_problem_is_listed_at_once_and_each_only_once(case):
    case.edit("registry/units.csv", ",600,", ",six,")
    case.edit(f"days/{DAY}/offers.csv", "GEN1-1", "GEN1-01")
    case.edit(f"days/{DAY}/meter_intervals.csv", "M-GEN1,2,", "M-GEN9,2,")
    case.edit(f"days/{DAY}/published_awards.csv", "GEN1-1,5,", "GEN1-1,500,")
    (case.root / f"days/{DAY}/published_prices.csv").unlink()
    done = case.command("check", "--date", DAY, "--format", "json")
    errors = [(row["file"], row["row"], row["column"]) for row in json.loads(done.stdout) if row["severity"] == "error"]
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert sorted(errors) == [
        (f"days/{DAY}/meter_intervals.csv", 3, "meter_id"),
        (f"days/{DAY}/offers.csv", 2, "unit_id"),
        (f"days/{DAY}/published_awards.csv", 6, "period"),
        (f"days/{DAY}/published_prices.csv", None, None),
        ("registry/units.csv", 2, "rated_mw"),
    ]


def test_a_steps_screen_finds_what_no_single_row_shows(case):
    path = case.root / f"days/{DAY}/published_prices.csv"
    path.write_text("".join(line for line in path.read_text().splitlines(True) if not line.startswith("rt,40,")))
    one(said(case, "error"), "the rt price is missing for period 40")


def test_a_stage_needs_only_its_own_files(folder):
    folder.copy_case("metering")
    assert said(folder, "error", "2024-11-05", "metering") == []
    one(said(folder, "error", "2024-11-05"), "registry/contracts.csv: the file is missing")


def test_repeats_and_unknown_ids_are_found_across_a_bulk_tables_files(folder):
    folder.create("chongqing-2024", DAY)
    folder.write("registry/participants.csv", "participant_id,name,kind\nP,P,wholesale_user")
    folder.write("registry/meters.csv", "meter_id,participant_id,valid_to\n002001,P,\nOLD,P,2024-10-31")
    readings = f"days/{DAY}/meter_readings"
    folder.write(f"{readings}/a.csv", "meter_id,time,reading\n002001,00:00,1\n002001,00:15,2\n002001,00:30,x")
    folder.write(
        f"{readings}/b.csv", "meter_id,time,reading\n002001,00:00,1\n002001,00:15,3\n2001,00:15,3\nOLD,00:15,3"
    )
    errors = said(folder, "error", stage="metering")
    one(errors, "a.csv, row 4, column reading")
    one(errors, "b.csv, row 3", "time 00:15 is also in", "a.csv, row 3")
    one(errors, "b.csv, row 4", "did you mean 002001?")
    one(errors, "b.csv, row 5", "valid on other days only")
    one(said(folder, "warning", stage="metering"), "b.csv, row 2", "counted once")


def test_files_that_nothing_reads_are_warnings_with_the_likely_name(case):
    for path in ("unit_limit.csv", "电能示数1129.xlsx", "meters.csv", "demand.csv", "offers.txt", "~$offers.xlsx"):
        case.write(f"days/{DAY}/{path}", "x")
    case.write("days/20241201/offers.csv", "x")
    warnings = said(case, "warning", stage="pricing")
    one(warnings, "unit_limit.csv", "did you mean unit_limits.csv?")
    one(warnings, "电能示数1129.xlsx", "did you mean meter_readings.xlsx?")
    one(warnings, "meters.csv", "move it to registry/meters")
    one(warnings, "demand.csv", "not read under this market's rulebook and settings")
    one(warnings, "offers.txt", "must end in .csv")
    one(warnings, "days/20241201", "name it 2024-12-01")
    assert len(warnings) == 6
    assert case.command("check", "--date", DAY, "--stage", "pricing").returncode == 0


def test_parameters_and_header_mappings_that_do_not_fit_are_errors(case):
    settings = (case.root / "market.toml").read_text()
    case.write(
        "market.toml", f'{settings}[parameters]\nsecondary_price_cap = "high"\n[reading.headers]\n"表码" = "readng"'
    )
    errors = said(case, "error", stage="pricing")
    one(errors, "market.toml", "secondary_price_cap")
    one(errors, "maps 表码 to readng, which is no column")


def test_a_month_is_checked_with_its_days(folder):
    folder.copy_case("settlement-month").edit("days/2024-11-30/published_awards.csv", "GEN1-1,5,", "GEN1-1,x,")
    one(said(folder, "error", "2024-11"), "days/2024-11-30/published_awards.csv, row 6")


def test_a_day_before_the_markets_first_is_refused(case):
    with pytest.raises(DayclearError, match="before first_day"):
        said(case, "error", "2024-11-01")


def test_a_faulty_number_does_not_hide_its_tables_other_faults(case):
    path = case.root / f"days/{DAY}/published_prices.csv"
    lines = [line for line in path.read_text().splitlines() if not line.startswith("rt,40,")]
    path.write_text("\n".join([*lines[:3], "da,3,3OO,1", *lines[4:], ""]))
    errors = said(case, "error", stage="pricing")
    one(errors, "'3OO' is not a number")
    one(errors, "the rt price is missing for period 40")
    assert len(errors) == 2


def test_a_file_that_is_read_by_the_registry_follows_a_change_in_it(folder):
    folder.create("chongqing-2024", DAY)
    folder.write("registry/participants.csv", "participant_id,name,kind\nP,P,wholesale_user")
    folder.write(f"days/{DAY}/分时电量/M1曲线.csv", "小时,电量\n" + "".join(f"{hour},5\n" for hour in range(1, 25)))
    folder.write("registry/meters.csv", "meter_id,participant_id\nM2,P")
    one(said(folder, "error", stage="metering"), "meter_id (计量点编号) is missing")
    folder.write("registry/meters.csv", "meter_id,participant_id\nM1,P")
    folder.run(DAY, stage="metering")
    assert folder.sql("select meter_id, sum(kwh) from meter_energy group by all") == [("M1", 120)]
