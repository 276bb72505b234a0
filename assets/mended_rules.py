"""The rules that releases have corrected, by which `verify` tells a corrected rule from an altered result."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from data.storage.store import Store


@dataclass(frozen=True)
class Mend:
    step: str
    revision: int
    """The step's first revision that has it."""
    rule: str
    clause: str
    shows_in: tuple[str, ...]
    """The ledger items of which one at least changes where the correction bears on a month."""
    evidence: str | None = None
    """SQL on the replayed results under today's rules, which has a row where the correction can bear on it."""

    def __str__(self) -> str:
        return f"{self.rule} ({self.clause})"


_METERED = (
    *("real_time", "levelling", "cost_compensation", "deviation_recovery", "excess_recovery_share", "line_loss"),
    *("over_use", "under_use", "over_generation", "under_generation", "beyond_guarantee", "heating", "late_entry"),
    *("environmental_value", "grid_purchase", "north_china_purchase", "retail_energy", "retail_line_loss"),
)
_COMPENSATION = ("cost_compensation",)
_PRICED = (
    *("contract_congestion", "day_ahead", "boundary_deviation", "real_time", "levelling", "cost_compensation"),
    *("outage_compensation", "priority_generation", "priority_purchase", "deviation_recovery", "excess_recovery"),
    *("retail_energy", "retail_line_loss"),
)
_FOLLOWS_OTHERS = re.compile(r".*_share|.*_fund|structural_imbalance|retail_deviation.*")
"""The items that move when any other does."""

MENDS = (
    Mend(
        "meter_energy",
        2,
        "a gap with no end fails at 48 points, or when the meter's validity ends",
        "Chongqing 2024, 三(七)8(5)",
        _METERED,
        "from meter_faults where status = 'failed' and unallocated_kwh is null",
    ),
    Mend(
        "meter_energy",
        2,
        "a gap in intervals is counted at the resolution that the meter delivers",
        "Chongqing 2024, 三(七)8(4)",
        _METERED,
        "from meter_faults anti join fitted_readings using (date, meter_id) where missing_points > 0",
    ),
    Mend(
        "meter_energy",
        2,
        "a generator's negative interval is zero output, not a gap",
        "Chongqing 2024, 三(七)8(4)",
        _METERED,
        "from input_findings where message like '%counts as zero output'",
    ),
    Mend(
        "meter_energy",
        2,
        "a replaced meter's last decimal place does not depend on other meters' gaps",
        "Chongqing 2024, 三(七)8(1)",
        _METERED,
        "from meter_energy where method = 'measured' and kwh % 0.001 <> 0",
    ),
    Mend(
        "meter_energy",
        2,
        "a participant's hours add up to its day's metered energy, rounded once",
        "Chongqing 2024, 三(七)8(1)",
        _METERED,
        "select 1 from meter_energy group by date, meter_id, (period - 1) // 4 having sum(kwh) % 1 <> 0",
    ),
    *(
        Mend(
            step,
            3,
            "a unit or time zone counts wherever a file states it",
            "Practice (reading exports)",
            items,
            f"from input_findings where step = '{step}' and message like '% converted %'",
        )
        for step, items in (("meter_energy", _METERED), ("system_prices", _PRICED))
    ),
    Mend(
        "valid_offers",
        2,
        "a blank no-load cost voids no start cost",
        "Chongqing 2024, 三(五)2(1)",
        _COMPENSATION,
        "from input_findings where step = 'valid_offers' and message like '%no%load%'",
    ),
    Mend(
        "da_dispatch",
        2,
        "the search for a commitment has tighter bounds, and may find another one within the gap",
        "Fujian 2026, 第三十二条",
        _PRICED,
        "from da_summary where gap > 1e-7",
    ),
    *(
        Mend(
            step,
            2,
            f"a penalty sets no {market} price unless the dispatch uses that slack",
            "Fujian 2026, 附录七",
            _PRICED,
            f"from input_findings where step = '{step}' and message like '%one MW less would save'",
        )
        for step, market in (("da_dispatch", "day-ahead"), ("rt_dispatch", "real-time"))
    ),
    Mend(
        "daily_ledger",
        2,
        "cost compensation follows the starts that the meters show, and a unit with no output gets none",
        "Chongqing 2024, 三(七)2(1)",
        _COMPENSATION,
    ),
    Mend(
        "spot_lines",
        2,
        "excess recovery takes the mean price of a company's sales, without what it bought back",
        "Chongqing 2024, 三(七)5",
        ("excess_recovery",),
    ),
    Mend(
        "spot_lines",
        2,
        "each user shares in excess recovery by its own billed energy, and its retailer does not",
        "Chongqing 2024, 三(七)5",
        ("excess_recovery_share",),
        "from spot_workings where sheet = 'billed_rows' and position > 0",
    ),
    Mend(
        "spot_lines",
        2,
        "billed energy is levelled against forward meters, and split between a user's retailers by energy",
        "Practice (Shandong)",
        ("levelling",),
    ),
    Mend(
        "wholesale_lines",
        2,
        "a retail user's exemption goes to the retailer that served it",
        "Jibei 2024, 四(五)1",
        ("over_use", "under_use"),
    ),
    Mend(
        "wholesale_lines",
        3,
        "a published rate counts also where it names its fund by the statement's label",
        "Jibei 2024, 四(四)",
        ("coal_band_fund", "north_china_agent_fund", "north_china_direct_fund", "ladder_fund", "remaining_fund"),
        'from wholesale_workings where position > 0 and content like \'%"rate_file":"%\'',
    ),
)


def revisions_of(issue: Mapping[str, Any]) -> dict[str, int]:
    """From a row of `statement_versions`."""
    return dict(json.loads(issue["revisions"] or "{}"))


def mended_since(revisions: Mapping[str, int]) -> list[Mend]:
    return [mend for mend in MENDS if mend.revision > revisions.get(mend.step, 1)]


def explaining(mends: list[Mend], changed: set[str], replayed: Store) -> list[Mend]:
    """Those that bear on the items that changed; none unless together they account for them all."""
    bearing = [mend for mend in mends if changed.intersection(mend.shows_in)]
    found = [mend for mend in bearing if not mend.evidence or replayed.query(f"{mend.evidence} limit 1").height]
    unexplained = changed.difference(*(mend.shows_in for mend in found))
    return found if all(map(_FOLLOWS_OTHERS.fullmatch, unexplained)) else []
