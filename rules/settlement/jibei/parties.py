"""Who is settled in a Jibei month, and as what. Jibei 2024, 二 and 三(二)."""

import polars as pl

from rules.errors import Finding, findings_at, refuse
from rules.settlement.accounts import among
from rules.settlement.jibei.energy import IS_TOTAL, with_accounts

GRID_COMPANY = "_grid_company"
NORTH_CHINA = "_north_china"
OUTSIDE_PARTIES = {GRID_COMPANY: "电网企业 (grid company)", NORTH_CHINA: "华北电网 (North China grid)"}
"""Ledger parties that are not participants. No participant may take their ids."""

RENEWABLE_FUELS = ("wind", "solar", "biomass")
_STORING_FUELS = ("storage", "pumped_storage")
_KIND = pl.col("kind")
_GENERATES = _KIND == "generator"


def reserved_ids(rows: pl.DataFrame, table: str, column: str) -> list[Finding]:
    taken = rows.filter(pl.col(column).is_in(list(OUTSIDE_PARTIES)))
    return findings_at(taken, table, column, f"the ledger keeps the id {{{column}}} for itself; choose another")


def wholesale_parties(
    participants: pl.DataFrame,
    units: pl.DataFrame,
    outside_area: pl.DataFrame,
    energy: pl.DataFrame,
    contracts: pl.DataFrame,
    whole_market: bool,
) -> tuple[pl.DataFrame, list[Finding]]:
    """A row for everyone but retail users, with its `role` and whether it is settled `by_band`.

    The roles are `user`, `coal`, `thermal` and `renewable`; `outside` for those of whom only contracts are booked; and
    none for those who are not settled: the idle, and in one participant's view its counterparties.
    """
    wholesale = participants.filter(_KIND != "retail_user").sort("participant_id", "valid_from")
    accounts = energy.select(participant_id="account_id")
    traders = _traders(contracts)
    local_traders = _traders(contracts.filter(~pl.col("product").is_in(["export", "heating"])))
    only_buys_for_others = ~_GENERATES & ~among(accounts) & among(traders) & ~among(local_traders)
    is_outside = among(outside_area) | only_buys_for_others
    role = (
        pl.when(is_outside)
        .then(pl.lit("outside" if whole_market else None, pl.String))
        .when(among(accounts))
        .then(pl.when(_GENERATES).then("plant").otherwise(pl.lit("user")))
    )
    parties = (
        wholesale.unique("participant_id", keep="last", maintain_order=True)
        .join(_plants(units), on="participant_id", how="left", maintain_order="left")
        .with_columns(role=role, unmetered=~is_outside & ~among(accounts))
    )
    unmetered = parties.filter("unmetered") if whole_market else parties.clear()
    refuse(
        [
            *_registry_faults(participants, parties.filter(among(accounts), ~is_outside), traders),
            *_energy_faults(participants, unmetered.filter(among(traders)), energy, whole_market),
        ]
    )
    idle = "{participant_id} has neither energy nor contracts, so it is not settled; if it used any, supply its energy"
    findings = findings_at(unmetered, "participants", None, idle, "warning")
    parties, on_totals = _with_pricing(parties, participants, energy)
    return parties.select("participant_id", "kind", "role", "time_of_use", "by_band"), findings + on_totals


def _traders(contracts: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([contracts.select(participant_id=side) for side in ("seller_id", "buyer_id")])


def _plants(units: pl.DataFrame) -> pl.DataFrame:
    """Storage beside a plant does not change its kind."""
    fuel, renewable = pl.col("fuel"), pl.col("fuel").is_in(RENEWABLE_FUELS)
    plant = (
        pl.when(renewable.all())
        .then(pl.lit("renewable"))
        .when(~renewable.any())
        .then(pl.when((fuel == "coal").any()).then(pl.lit("coal")).otherwise(pl.lit("thermal")))
    )
    return units.filter(~fuel.is_in(_STORING_FUELS)).group_by("participant_id").agg(plant=plant)


def _registry_faults(participants: pl.DataFrame, settled: pl.DataFrame, traders: pl.DataFrame) -> list[Finding]:
    wholesale = participants.filter(_KIND != "retail_user")
    changes = (pl.struct("kind", "time_of_use").n_unique() > 1).over("participant_id")
    faults = [
        (
            wholesale.filter(changes),
            "{participant_id} changes its kind or time_of_use within the month; date the change on a month's first day",
        ),
        (
            participants.filter(~among(wholesale), among(traders)),
            "{participant_id} is a retail user but has wholesale contracts; correct its kind, or the contracts",
        ),
        (
            settled.filter(_KIND.is_in(["vpp", "storage"])),
            "this rulebook has no deviation rule for a {kind}; register {participant_id} as a generator or a user",
        ),
        (
            settled.filter(_GENERATES, pl.col("plant").is_null()),
            "generator {participant_id} needs units in registry/units that are all renewable or all thermal, since "
            "the two settle differently; add them, or register each plant by itself",
        ),
    ]
    found = [finding for rows, fault in faults for finding in findings_at(rows, "participants", "kind", fault)]
    return reserved_ids(participants, "participants", "participant_id") + found


def _energy_faults(
    participants: pl.DataFrame, unmetered: pl.DataFrame, energy: pl.DataFrame, whole_market: bool
) -> list[Finding]:
    billed = energy.filter(pl.col("source_file").is_not_null())
    summed = participants.filter(_KIND == "retail_user", ~among(energy), ~among(billed, "retailer_id"))
    if not whole_market:
        summed = summed.filter(among(energy.select(participant_id="account_id"), "retailer_id"))
    lacks = (
        "{participant_id} has no energy for the month; give it a row in the month's monthly_energy (0 if it had "
        "none), or a meter and the days' readings"
    )
    return [
        *findings_at(unmetered, "participants", None, f"{lacks}; or list it in registry/outside_area"),
        *findings_at(summed, "participants", None, lacks),
    ]


def _with_pricing(
    parties: pl.DataFrame, participants: pl.DataFrame, energy: pl.DataFrame
) -> tuple[pl.DataFrame, list[Finding]]:
    """Users outside time-of-use pricing, and retailers with no others, settle on totals: Jibei 2024, 三(四)4."""
    retail = with_accounts(participants).filter(_KIND == "retail_user")
    no_banded_user = retail.filter(~pl.col("time_of_use").any().over("account_id")).select(participant_id="account_id")
    banded = energy.filter("counted", ~IS_TOTAL).select(participant_id="account_id")
    expected = (pl.col("role") == "user").fill_null(False) & pl.col("time_of_use") & ~among(no_banded_user)
    priced = parties.with_columns(by_band=expected & among(banded), time_of_use=expected)
    doubtful = energy.filter(
        "counted",
        IS_TOTAL,
        among(priced.filter("time_of_use"), "account_id"),
        among(participants.filter("time_of_use")),
    )
    message = (
        "{participant_id} has only a total, so it is settled at flat prices; give its energy by band, or if it is "
        "outside time-of-use pricing set time_of_use to false in registry/participants"
    )
    return priced, findings_at(doubtful, "monthly_energy", "band", message, "warning")
