"""What `dayclear demo` prints of its sample."""

from pathlib import Path

import polars as pl

from data.market import Market
from data.partitions import Partition
from pipelines.commands.console import say, shell_word
from pipelines.commands.printing import print_summary_table
from pipelines.language.catalogue import shown

_DAYS = """
select date as day,
    (select round(sum(mwh)) from participant_energy e join (select distinct participant_id from daily_ledger
        where item = 'contract' and yuan > 0) using (participant_id) where e.date = d.date) as "sellers' MWh",
    mean_price as "day-ahead mean", round(factor, 4) as "cap factor",
    (select count(*) from da_starts s where s.date = d.date) as starts,
    (select count(distinct period) from da_binding_limits b where b.date = d.date) as "congested periods",
    (select count(*) from meter_faults f where f.date = d.date) as "meter faults"
from price_caps d where market = 'da' order by 1
"""
_MONEY = """
select item, sum(yuan) filter (yuan > 0) as received, -sum(yuan) filter (yuan < 0) as paid
from (select item, sum(yuan) as yuan from {ledger} group by item, participant_id) where yuan <> 0
group by item order by sum(abs(yuan)) desc
"""


def print_summary(market: Market, partitions: list[Partition], folder: Path) -> None:
    daily = partitions[0].grain == "day"
    print(market.settings.name, shown(f"under {market.rulebook.name}\n"), sep=", ")
    if daily:
        _print(market.store.query(_DAYS))
    ledger = "daily_ledger" if daily else "monthly_ledger"
    say("Where the money went, in yuan:")
    _print(market.store.query(_MONEY.format(ledger=ledger)))
    payer = market.store.query(f"select participant_id from {ledger} group by 1 order by sum(yuan) limit 1").item()
    where, last = shell_word(folder), partitions[-1]
    when = f"--{'date' if daily else 'month'} {last}"
    item = "day_ahead --hour 20" if daily else "contract"
    closing = [f"dayclear close {where} --month {Partition.month(last.first)}"]
    suggestions = [
        f"dayclear status {where}",
        f'dayclear sql {where} "select * from {ledger} limit 5"',
        f"dayclear explain {where} --participant {payer} {when} --item {item}",
        f"dayclear report {where} {when}",
        *(closing if daily and last.next.first.day == 1 else []),
        f"dayclear ui {where}",
    ]
    say("Try next:")
    print(*(f"  {suggestion}" for suggestion in suggestions), sep="\n")


def _print(rows: pl.DataFrame) -> None:
    print_summary_table(rows.columns, rows.iter_rows(), worded=["item"])
    print()
