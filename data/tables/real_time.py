"""Real-time clearing (实时出清)."""

from data.declaration import ResultTable
from data.tables.columns import BUS_ID, INTERVAL, MW, UNIT_ID
from data.tables.day_ahead import NODAL_PRICE

RT_DISPATCH = ResultTable(
    name="rt_dispatch",
    zh="实时机组出力",
    meaning="Every unit's binding output in each five minutes.",
    key=("unit_id", "interval"),
    columns=(UNIT_ID, INTERVAL, MW),
)

RT_PRICES = ResultTable(
    name="rt_prices",
    zh="实时节点电价",
    meaning="Nodal prices of the binding interval.",
    key=("bus_id", "interval"),
    columns=(BUS_ID, INTERVAL, *NODAL_PRICE),
)
