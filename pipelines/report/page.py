"""Puts the report's sections on one page."""

from decimal import Decimal
from importlib.metadata import version
from pathlib import Path

import jinja2

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph
from data.market import Market
from data.partitions import Partition
from pipelines.inspection.status import market_status
from pipelines.language.choice import reads_chinese
from pipelines.report import sections
from pipelines.report.wording import Wording
from rules.errors import DayclearError


def write_report(market: Market, partition: Partition, path: Path | None = None) -> Path:
    """By default under .dayclear/reports/."""
    page = _page(market, partition)
    path = path or market.home / "reports" / f"{partition}.html"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page, encoding="utf-8")
    return path


def _page(market: Market, partition: Partition) -> str:
    wording = Wording(reads_chinese(market.settings.language))
    source = sections.Source(Freshness(Graph(market)), partition, wording)
    covered = list(dict.fromkeys([*source.days, partition]))
    with_results = {stored for _, stored in source.freshness.records}
    if not source.days or with_results.isdisjoint(covered):
        raise DayclearError(f"nothing is stored for {partition}; run or close it first")
    statuses = market_status(market, covered)
    # A month that closed without daily files is complete as it is.
    closed = any(status.stage == "closing" and status.state == "done" for status in statuses)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": _number, "message": wording.message, "term": wording.term}
    environment.globals |= {"_": wording.fill, "chinese": wording.is_chinese}
    return environment.get_template("page.html").render(
        market=market,
        partition=partition,
        release=version("dayclear"),
        unfinished=[] if closed else [status for status in statuses if status.state != "done"],
        most_rows=sections.MOST_ROWS,
        prices=sections.prices(source),
        dispatch=sections.dispatch(source),
        congestion=sections.congestion(source),
        meters=sections.meters(source),
        money=sections.money(source),
        warnings=sections.warnings(source),
    )


def _number(value: Decimal | float | None, places: int = 0) -> str:
    return "–" if value is None else f"{value:z,.{places}f}"
