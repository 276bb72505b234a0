"""`dayclear parameters`."""

from pipelines.commands.options import Format, MarketFolder, MaybeDay, TableFormat
from pipelines.commands.printing import as_json, print_rows
from pipelines.language.catalogue import shown

_WIDEST_VALUE = 40


def parameters(market: MarketFolder, day: MaybeDay = None, form: Format = TableFormat.table) -> None:
    """List the parameters in force on a day (by default the first), each with its clause."""
    from data.market import Market

    opened = Market.open(market)
    unset = shown("not set") if form == TableFormat.table else "not set"
    rows = []
    for name, parameter in sorted(opened.rulebook.parameters.items()):
        value = parameter.on(day.first if day else opened.settings.first_day)
        text = unset if value is None else as_json(value)
        if form == TableFormat.table and len(text) > _WIDEST_VALUE:
            text = text[: _WIDEST_VALUE - 1] + "…"
        rows.append((name, value if form == TableFormat.json else text, parameter.unit, parameter.source))
    print_rows(("parameter", "value", "unit", "source"), rows, form, worded=["unit", "source"])
