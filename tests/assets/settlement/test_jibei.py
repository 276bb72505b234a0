"""Jibei months through the steps, the store and the shared ledger."""

import csv
from decimal import Decimal

import pytest

import rules.settlement.jibei
import rules.settlement.retail
from assets.explain.trail import Trail
from data.catalog import declared_in
from data.partitions import Partition
from data.sample.jibei import MONTH, write_jibei
from rules.errors import InputError, WaitingError
from rules.settlement.items import Item
from tests.assets.settlement.tracing import files_behind
from tests.harness import CASES, Folder

ITEMS = {
    item.name for package in (rules.settlement.jibei, rules.settlement.retail) for item in declared_in(package, Item)
}
CONTRACTS = "contract_id,seller_id,buyer_id,product,term,start_date,end_date,slot,mwh,price"
REFERENCES = [
    (name, band, flat * ratio)
    for name, flat in (("annual_average", 420), ("monthly_auction", 440), ("north_china", 400))
    for band, ratio in (("sharp", Decimal("1.8")), ("peak", Decimal("1.5")), ("flat", 1), ("valley", Decimal("0.5")))
]


def ledger(folder, month="2024-07"):
    rows = folder.sql("select participant_id, item, yuan from monthly_ledger where month = ?", month)
    return {(who, item): yuan for who, item, yuan in rows}


def last_day_of_july(folder, parameters=""):
    """U has bought 1 MWh an hour from G."""
    folder.create("jibei-2024", "2024-07-31", f"[parameters]\nline_loss_rate = 0\n{parameters}")
    folder.write("registry/participants.csv", "participant_id,name,kind\nG,G,generator\nU,U,wholesale_user")
    folder.write("registry/units.csv", "unit_id,participant_id,fuel,rated_mw\nG1,G,coal,10")
    folder.write("registry/contracts.csv", f"{CONTRACTS}\nK,G,U,thermal,annual,2024-07-31,2024-07-31,all,24,200")
    return folder.write("months/2024-07/reference_prices.csv", "name,band,price", REFERENCES)


def billed(folder, *rows, month="2024-07"):
    return folder.write(f"months/{month}/monthly_energy.csv", "participant_id,band,mwh", rows)


def metered(folder):
    """U uses 1.05 MWh an hour."""
    folder.write("registry/meters.csv", "meter_id,participant_id\nM,U")
    rows = [("M", hour, 1050) for hour in range(1, 25)]
    return folder.write("days/2024-07-31/meter_intervals.csv", "meter_id,hour,kwh", rows)


def test_the_acceptance_case_agrees_to_the_fen(folder):
    # Its contracts are moved to one day, which gives the same month from far fewer steps.
    folder.copy_case("jibei-month").edit("market.toml", "07-01", "07-31")
    folder.edit("registry/contracts.csv", "07-01", "07-31").close("2024-07")
    with (CASES / "jibei-month/expected/ledger.csv").open() as file:
        expected = {(row["participant_id"], row["item"]): Decimal(row["yuan"]) for row in csv.DictReader(file)}
    assert expected.items() <= ledger(folder).items()
    assert sum(ledger(folder).values()) == 0


def test_those_who_are_not_billed_are_settled_on_their_meters(folder):
    billed(metered(last_day_of_july(folder)), ("G", "all", 24)).close("2024-07")
    # 0.05 MWh in each of 3 sharp, 5 peak, 8 flat and 8 valley hours.
    assert ledger(folder)["U", "over_use"] == -Decimal("0.05") * (3 * 792 + 5 * 660 + 8 * 440 + 8 * 220)
    over_use = Trail(folder.market).item(Partition.parse("2024-07"), "U", "over_use")
    assert "days/2024-07-31/meter_intervals.csv" in files_behind(over_use)


def test_billed_energy_needs_no_daily_files_even_with_meters(folder):
    last_day_of_july(folder).write("registry/meters.csv", "meter_id,participant_id\nM,U")
    with pytest.raises(WaitingError, match="days/2024-07-31/meter_"):
        folder.close("2024-07")
    with pytest.raises(InputError, match="U has no energy for the month"):
        billed(folder, ("G", "all", 24)).close("2024-07")
    billed(folder, ("G", "all", 24), ("U", "all", 24)).close("2024-07")
    assert ledger(folder) == {("G", "contract"): 4800, ("U", "contract"): -4800, ("U", "line_loss"): 0}


def test_a_month_with_no_energy_at_all_names_the_file(folder):
    with pytest.raises(WaitingError, match=r"months/2024-07/monthly_energy\.csv"):
        last_day_of_july(folder).close("2024-07")


def test_a_new_bill_issues_a_correction(folder):
    billed(last_day_of_july(folder), ("G", "all", 24), ("U", "all", 24)).close("2024-07")
    assert folder.close("2024-07") == []
    billed(folder, ("G", "all", 24), ("U", "all", 25)).close("2024-07")
    corrected = folder.sql("select version, yuan, booked_month from corrections where item = 'over_use'")
    assert corrected == [(2, -440, "2024-08")]


def test_the_ladder_can_change_on_a_date(folder):
    change = "deviation_ladder = [{ from = 2024-07-01, value = [{ over = 2, under = 1, sharp_under = 1 }] }]"
    billed(last_day_of_july(folder, change), ("G", "all", 24), ("U", "all", 25)).close("2024-07")
    assert ledger(folder)["U", "over_use"] == -880
    folder.edit("market.toml", "from = 2024-07-01", "from = 2024-08-01").close("2024-07")
    assert ledger(folder)["U", "over_use"] == -440


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("jibei"))
    month = write_jibei(folder.root)
    # An earlier month that was never closed, and has no files, is no obstacle.
    folder.edit("market.toml", "first_day = 2024-11-01", "first_day = 2024-10-01").close(month.key)
    return folder


def test_the_sample_has_every_item_and_adds_up_to_zero(sample):
    amounts = ledger(sample, MONTH.key)
    assert {item for (_, item), yuan in amounts.items() if yuan} == {"contract", *ITEMS}
    assert sum(amounts.values()) == 0


def test_guaranteed_hours_carry_from_the_years_earlier_months(sample):
    # January to October have 1,505 hours. WIND-2 has 3,000 MWh above its 180 for 5,680 MWh of heating.
    hours = sample.sql(
        "select opening_hours, cut_hours, closing_hours from heating_hours where participant_id = 'WIND-2'"
    )
    assert hours == [(395, Decimal("26.8"), 215)]


def test_everyone_with_a_line_has_a_statement(sample):
    issued = {who for (who,) in sample.sql("select participant_id from monthly_statements")}
    assert issued == {who for who, _ in ledger(sample, MONTH.key)} >= {"GLASS", "FOUNDRY", "_grid_company"}


def test_a_retailers_margin_is_its_revenue_less_its_cost(sample):
    amounts = ledger(sample, MONTH.key)
    revenue = -sum(yuan for (who, _), yuan in amounts.items() if who in ("GLASS", "PAPER", "MALL"))
    cost = -sum(yuan for (who, item), yuan in amounts.items() if who == "RET-1" and not item.startswith("retail"))
    margin = sample.sql(
        "select revenue_yuan, cost_yuan, margin_yuan from retailer_margins where participant_id = 'RET-1'"
    )
    assert margin == [(revenue, cost, revenue - cost)]


def test_every_amount_is_explained_down_to_source_rows(sample):
    trail, known, files = Trail(sample.market), {}, set()
    for (who, item), yuan in ledger(sample, MONTH.key).items():
        node = trail.item(MONTH, who, item)
        assert node.value == sum(part.value for part in node.below()) == yuan
        behind = files_behind(node, known)
        assert behind, (who, item)
        files |= behind
    written = {path.relative_to(sample.root).as_posix() for path in sample.root.glob("[mr]*/**/*.csv")}
    no_numbers = ("participants", "outside_area", "trading_rounds", "declared_demand")
    assert files == {name for name in written if not any(table in name for table in no_numbers)}


@pytest.mark.parametrize(
    ("breakdown", "items"),
    [("band", ["contract", "over_use", "under_use", "retail_energy"]), ("contract", ["contract"])],
)
def test_everyones_statement_is_broken_down_to_the_fen(sample, breakdown, items):
    sums = (
        "select participant_id, item, sum(mwh), sum(yuan) from {} and list_contains(?, item) group by all order by all"
    )
    details = sample.sql(sums.format("issued_details where breakdown = ?"), breakdown, items)
    assert details and details == sample.sql(sums.format("issued_ledger where true"), items)
