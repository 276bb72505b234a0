"""Reads what is needed to spread contracts over time, for trading and for decomposition alike."""

import polars as pl

from assets.framework.scope import Scope
from data.partitions import Partition
from data.tables.calendar import CALENDAR
from data.tables.contracts import CONTRACT_SHAPES, CONTRACTS
from rules.bands import Bands
from rules.contracts.faults import contract_faults, months_without_share, undeliverable
from rules.contracts.shapes import read_shapes
from rules.contracts.spreading import Spreader, whole_months
from rules.errors import findings_at, refuse

SPREADING_INPUTS = (CONTRACT_SHAPES, CALENDAR)


def spreader_for(scope: Scope, rows: pl.DataFrame) -> Spreader:
    """A spreader for the rows' whole ranges, which reads shapes and the calendar only where they are used."""
    months = _months_of(rows) or scope.partition
    named = rows["shape_id"].drop_nulls().unique().to_list() if "shape_id" in rows.columns else []
    shapes = read_shapes(scope.read_any_date(CONTRACT_SHAPES).filter(pl.col("shape_id").is_in(named))) if named else {}
    by_day_type = [name for name, shape in shapes.items() if shape.day_types]
    types = None
    if by_day_type and (days := _months_of(rows.filter(pl.col("shape_id").is_in(by_day_type)))):
        types = scope.day_types(days)
    return Spreader(months.first, months.last, scope.timeline(Bands, months.first, months.last), shapes, types)


def checked_spreader(scope: Scope, contracts: pl.DataFrame) -> Spreader:
    """A spreader for contracts, which are refused unless all their energy can be delivered."""
    refuse(contract_faults(contracts))
    spreader = spreader_for(scope, contracts)
    refuse(months_without_share(contracts, spreader) or undeliverable(contracts, spreader, "contracts"))
    return spreader


def with_traded(supplied: pl.DataFrame | None, traded: pl.DataFrame) -> pl.DataFrame:
    """Supplied and traded contracts as one table. A trade that was also copied into the registry would count twice."""
    supplied = CONTRACTS.empty() if supplied is None else supplied
    copies = supplied.join(traded, on="contract_id", how="semi")
    refuse(
        findings_at(copies, "contracts", "contract_id", "{contract_id} already comes from the orders; remove the row")
    )
    return pl.concat([supplied, traded], how="diagonal").select(supplied.columns)


def _months_of(rows: pl.DataFrame) -> Partition | None:
    first, last = rows.select(pl.col("start_date").min(), pl.col("end_date").max()).row(0)
    return first and Partition(*whole_months(first, last))
