"""The UI's first page, with the market's days, and a page for each issued version, with the files behind it."""

import json
from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

import jinja2
import polars as pl
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Route

from assets.framework.corrections import SETTING
from assets.framework.graph import Graph
from assets.framework.specs import CHAIN_TAG, MAIN_CHAIN, UNUSED_GROUP
from assets.framework.step import STAGES
from data.market import SETTINGS_FILE, Market
from data.partitions import Partition
from data.statements.monthly import MonthlyStatements
from data.statements.parts import local_time
from data.tables.statements import (
    ISSUED_LEDGER,
    ISSUED_PARTICIPANTS,
    STATEMENT_CHANGES,
    STATEMENT_INPUTS,
    STATEMENT_VERSIONS,
)
from pipelines.instance.opening import LOCATION
from pipelines.running.asset_jobs import BACKFILL_JOB
from pipelines.running.runner import parsed
from pipelines.ui.watcher import Watcher
from rules.errors import DayclearError

_MOST_PARTICIPANTS = 200
_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__, "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_LINKS = {
    "chain": "/asset-groups~{}/?{}".format(
        quote(f'tag:"{CHAIN_TAG}"'), urlencode({"expanded": ",".join(f"global@global:{stage}" for stage in STAGES)})
    ),
    "lineage": "/asset-groups~{}/?expanded=".format(quote(f'not group:"{UNUSED_GROUP}"')),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'"
}


def routes(watcher: Watcher) -> list[Route]:
    def of_version(page: Callable[[Market, Partition, int, Request], Response]) -> Callable[[Request], Response]:
        def endpoint(request: Request) -> Response:
            try:
                month, version = parsed(request.path_params["month"]), request.path_params["version"]
                return page(Market.open(watcher.root), Partition.month(month.first), version, request)
            except DayclearError as error:
                return _page("days.html", 404, fault=str(error), market=None)

        return endpoint

    issued = "/statements/{month}/{version:int}"
    return [
        Route("/", lambda _: _days(watcher)),
        Route(issued, of_version(_statements)),
        Route(f"{issued}/workbook", of_version(_workbook)),
        Route(f"{issued}/input", of_version(_input)),
    ]


def _page(name: str, status: int = 200, **values: Any) -> HTMLResponse:
    return HTMLResponse(_PAGES.get_template(name).render(links=_LINKS, **values), status, _HEADERS)


def _days(watcher: Watcher) -> HTMLResponse:
    view = watcher.view
    if view.market is None:
        return _page("days.html", fault=view.fault, market=None)
    tables: dict[str, list[dict[str, Any]]] = {"month": [], "day": []}
    for partition, group in groupby(view.statuses, lambda status: status.partition):
        statuses = list(group)
        details = dict.fromkeys((each.state, each.detail) for each in statuses if each.detail)
        config: dict[str, Any] = {"ops": {"run_range": {"config": {"first": partition.key, "last": partition.key}}}}
        config["ops"]["run_range"]["config"] |= {SETTING: False} if partition.grain == "month" else {}
        launchpad = f"/locations/__repository__@{LOCATION}/jobs/{BACKFILL_JOB}/playground/setup"
        row = {
            "key": partition.key,
            "stages": statuses,
            "details": list(details),
            "run": f"{launchpad}?{urlencode({'config': json.dumps(config, indent=2)})}",
            "versions": sorted(version for month, version in view.issued if month == partition),
        }
        tables[partition.grain].insert(0, row)
    return _page("days.html", fault=None, market=view.market, tables=tables, assets=_stage_assets(view.market))


def _stage_assets(market: Market) -> dict[tuple[str, str], str]:
    """By grain and stage, the asset to look at: that of the main chain, or else the stage's last."""
    steps = sorted(Graph(market).steps, key=lambda step: step.name in MAIN_CHAIN)
    return {(step.grain, step.stage): step.name for step in steps}


def _statements(market: Market, month: Partition, version: int, request: Request) -> Response:
    MonthlyStatements(market, month, version)  # Refuses a version that was never issued.
    issued, wanted = market.register.as_stored(month, version), request.query_params.get("participant", "")
    totals = issued[ISSUED_LEDGER].group_by("participant_id").agg(pl.col("yuan").sum())
    is_wanted = pl.any_horizontal(pl.col("participant_id", "name").str.contains(wanted, literal=True))
    participants = issued[ISSUED_PARTICIPANTS].filter(is_wanted).join(totals, on="participant_id", how="left")
    issue = issued[STATEMENT_VERSIONS].row(0, named=True)
    return _page(
        "statements.html",
        market=market,
        issue=issue,
        issued_at=local_time(issue["issued_at"]),
        wanted=wanted,
        count=participants.height,
        participants=participants.sort("participant_id").head(_MOST_PARTICIPANTS).to_dicts(),
        inputs=issued[STATEMENT_INPUTS].to_dicts(),
        changes=issued[STATEMENT_CHANGES].to_dicts(),
        settings_file=SETTINGS_FILE,
    )


def _workbook(market: Market, month: Partition, version: int, request: Request) -> Response:
    [path] = MonthlyStatements(market, month, version).keep(request.query_params.get("participant", ""))
    return FileResponse(path, filename=path.name)


def _input(market: Market, month: Partition, version: int, request: Request) -> Response:
    """The settings are not handed out, since they may hold a password."""
    name = request.query_params.get("file", "")
    hashes = market.store.read(STATEMENT_INPUTS, month)[0].filter(version=version, file=name)["sha256"]
    if hashes.is_empty() or name == SETTINGS_FILE:
        raise DayclearError(f"{name} is not among the tables behind version {version} of {month}")
    return FileResponse(market.archive.recall(name, hashes[0]).path, filename=Path(name).name)
