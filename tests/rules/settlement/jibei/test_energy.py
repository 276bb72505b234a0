from datetime import date

import polars as pl
import pytest

from data.tables.metering import PARTICIPANT_ENERGY
from rules.bands import BANDS, Bands
from rules.errors import InputError
from rules.settlement.jibei import energy
from tests.rules.settlement.jibei.markets import RULEBOOK, frame

IN_FORCE = [(date.min, RULEBOOK.read(Bands, date(2024, 1, 1)))]
USER = frame("participants", [{"participant_id": "U", "kind": "wholesale_user"}])
SWITCHER = frame(
    "participants",
    [
        {"participant_id": "U", "kind": "retail_user", "retailer_id": "OLD", "valid_to": date(2024, 7, 15)},
        {"participant_id": "U", "kind": "retail_user", "retailer_id": "NEW", "valid_from": date(2024, 7, 16)},
    ],
)


def metered(days, participants=USER, timeline=IN_FORCE):
    """Each hour has as many MWh as its number, and one of them fitted."""
    hours = [
        {"date": day, "participant_id": "U", "hour": hour, "mwh": hour, "fitted_mwh": 1}
        for day in days
        for hour in range(1, 25)
    ]
    return energy.metered_by_band(frame(PARTICIPANT_ENERGY, hours), participants, energy.band_calendar(timeline, days))


def billed(participants=USER, bands=BANDS, who="U", **mwh):
    rows = [{"participant_id": who, "band": band, "mwh": value} for band, value in mwh.items()]
    return energy.billed_by_band(frame("monthly_energy", rows), participants, bands)


def by(column, rows, value="mwh"):
    return dict(rows.group_by(column).agg(pl.sum(value)).iter_rows())


SUMMER = {"sharp": 11 + 18 + 21, "peak": 12 + 15 + 16 + 17 + 20, "flat": 118, "valley": 28 + 24}
WINTER = {"sharp": 18 + 19, "peak": 9 + 11 + 15 + 16 + 17 + 20, "flat": 123, "valley": 52}
OTHER = {"peak": 10 + 11 + 12 + 16 + 17 + 18 + 20 + 21, "flat": 123, "valley": 52}


@pytest.mark.parametrize(
    ("day", "expected"),
    [("01-31", WINTER), ("02-01", OTHER), ("05-31", OTHER), ("06-01", SUMMER), ("08-31", SUMMER), ("11-01", WINTER)],
)
def test_hours_fall_in_their_seasons_bands(day, expected):
    assert by("band", metered([date.fromisoformat(f"2024-{day}")])) == expected


def test_the_fitted_share_travels_with_the_sum():
    rows = metered([date(2024, 7, 1)])
    assert by("band", rows, "fitted_mwh") == {"sharp": 3, "peak": 5, "flat": 8, "valley": 8}


def test_bands_can_change_within_a_month():
    all_flat = Bands(time_bands=[{"months": range(1, 13), "flat": [[0, 24]]}])
    rows = metered([date(2024, 7, 15), date(2024, 7, 16)], timeline=[*IN_FORCE, (date(2024, 7, 16), all_flat)])
    assert by("band", rows) == SUMMER | {"flat": 118 + 300}


def test_a_retail_users_days_go_to_the_retailer_that_it_had():
    rows = metered([date(2024, 7, 14), date(2024, 7, 15), date(2024, 7, 16)], SWITCHER)
    assert by("account_id", rows) == {"OLD": 600, "NEW": 300}


def test_billed_energy_replaces_a_participants_meters():
    assert by("band", energy.month_energy(billed(flat=7, all=7), metered([date(2024, 7, 1)]))) == {"flat": 7}


def test_a_billed_total_can_take_the_shape_of_the_meters():
    rows = energy.shaped_like(billed(all=600), metered([date(2024, 7, 1)]))
    assert by("band", rows) == {band: 2 * mwh for band, mwh in SUMMER.items()}


def test_a_retailers_billed_total_holds_its_users():
    retailer = frame("participants", [{"participant_id": "OLD", "kind": "retailer"}])
    rows = energy.month_energy(billed(retailer, who="OLD", all=310), metered([date(2024, 7, 1)], SWITCHER))
    assert by("participant_id", energy.statement_energy(rows)) == {"OLD": 310, "U": 300}
    assert "its retail users add up to 300" in energy.doubts_about(rows, BANDS)[0].message


def test_a_band_that_is_left_out_is_reported():
    rows = energy.month_energy(billed(flat=1, peak=1, valley=1), metered([]))
    assert [len(energy.doubts_about(rows, bands)) for bands in (BANDS, BANDS[1:])] == [1, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"all": 10, "flat": 9}, "row 2, column mwh: U's total is 10.000 MWh but its bands add up to 9.000"),
        ({"sharp": 1, "bands": BANDS[1:]}, "no sharp hours"),
        ({"flat": 1, "participants": SWITCHER}, "changes its retailer"),
    ],
)
def test_billed_energy_that_cannot_be_placed_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        billed(**options)
