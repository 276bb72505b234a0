"""Who may trade what, by which method, and when."""

from datetime import date, timedelta

import polars as pl

from rules.contracts.faults import is_ten_day_period
from rules.contracts.holdings import Window, net_sold
from rules.contracts.spreading import whole_months
from rules.trading.rounds import GOODS, Round
from rules.trading.session import IS_AGENT, IS_GENERATOR, REDUCES, SELLS, Session

TAKES = pl.col("listing_id").is_not_null()


def check_method(session: Session) -> None:
    """Jibei 2024, 三(一)1 to 4; Chongqing 2024, 三(五)1(1). The first rule that matches the round decides."""
    held = session.round
    for rule in session.rules.round_methods:
        wanted = [(held.term, rule.terms), (held.product, rule.products), (held.kind, rule.kinds)]
        if all(value in values for value, values in wanted if values):
            if held.method not in rule.methods:
                reason = f"a {held.term} {held.product} {held.kind} round is held by {' or '.join(rule.methods)}"
                session.refuse(session.filed, "round_methods", reason)
            elif held.method == "listing" and rule.only_agent_lists:
                others = session.filed.filter(~IS_AGENT, ~TAKES)
                session.refuse(others, "round_methods", "only the grid agent posts listings in this round")
            return


def check_round_day(session: Session) -> None:
    """Intra-month rounds open on working days, users' transfers from the third to the third last of the month.

    Jibei 2024, 三(一)3.
    """
    held, nth = session.round, session.rules.user_transfer_first_workday
    if held.kind == "user_transfer" and nth:
        workdays = session.registry.workdays(*whole_months(held.held_on, held.held_on))
        if held.held_on not in workdays[nth - 1 : len(workdays) - nth + 1]:
            reason = f"users transfer from working day {nth} of the month to working day {nth} from its end"
            session.refuse(session.filed, "user_transfer_first_workday", f"{reason}, not on {held.held_on}")
    needs_workday = held.term == "intra_month" and session.rules.intra_month_on_workdays
    if needs_workday and not session.registry.workdays(held.held_on, held.held_on):
        session.refuse(session.filed, "intra_month_on_workdays", f"{held.held_on} is no working day")


def check_daily_filing_day(session: Session) -> None:
    """Daily orders are filed on a working day, three days ahead at the latest. Chongqing 2024, 三(五)1(1)."""
    if not session.round.is_daily:
        return
    orders, deadline = session.filed.with_columns(filed_on=pl.col("submitted_at").dt.date()), session.round.held_on
    workdays = [day for day in orders["filed_on"].unique() if day <= deadline and session.registry.workdays(day, day)]
    reason = f"filed on {{filed_on}}; orders for {{start_date}} are taken on working days up to {deadline}"
    session.refuse(orders.filter(~pl.col("filed_on").is_in(workdays)), "daily_trading_lead_days", reason)


def check_delivery(session: Session) -> None:
    """The days fit the round's term, the slot has hours, and where so ruled an order names one month and a band.

    Jibei 2024, 三(一)1 to 3 and 三(四)1.
    """
    orders, held = session.filed, session.round
    for (first, last), rows in orders.group_by("start_date", "end_date"):
        if fault := _range_fault(held, first, last):
            session.refuse(rows, "round_methods", f"{first} to {last} {fault}")
    no_hours = orders.filter(~session.spreader.has_weight(orders))
    session.refuse(no_hours, "time_bands", "there are no {slot} hours from {start_date} to {end_date}")
    if session.rules.orders_by_month_and_band:
        rule, is_whole_day = "orders_by_month_and_band", pl.col("slot") == "all"
        months = pl.col("start_date").dt.month_start() != pl.col("end_date").dt.month_start()
        session.refuse(orders.filter(months), rule, "it spans several months; file each month by itself")
        if held.product == "heating":
            session.refuse(orders.filter(~is_whole_day), rule, "heating is filed as one total, in the slot all")
        else:
            session.refuse(orders.filter(is_whole_day), rule, "energy is filed by band or by hour, not as one total")


def _range_fault(held: Round, first: date, last: date) -> str | None:
    if held.term == "ten_day" and not is_ten_day_period(first, last):
        return "is no ten-day period"
    if held.term in ("monthly", "intra_month") and first.replace(day=1) != last.replace(day=1):
        return "is not inside one month"
    if held.term == "annual" and first.year != last.year:
        return "is not inside one year"
    # An intra-month round may trade the running month as a whole, since that is how the month settles.
    if held.held_on > last or (held.held_on >= first and held.term not in ("intra_month", "daily")):
        return f"does not lie after the round, held on {held.held_on}"
    return None


def check_parties(session: Session) -> None:
    """Jibei 2024, 二; Chongqing 2024, 三(三)."""
    orders, rules, rule = session.filed, session.rules, "trading_parties"
    registered = (pl.col("registered_from") <= pl.col("start_date")) & (pl.col("registered_to") >= pl.col("end_date"))
    unregistered = "{participant_id} is not registered for all of {start_date} to {end_date}"
    session.refuse(orders.filter(~registered.fill_null(False)), rule, unregistered)
    outsiders = orders.filter(~pl.col("role").is_in(rules.trading_parties))
    session.refuse(outsiders, rule, "{participant_id} is a {role}, which does not trade wholesale")
    session.refuse(orders.filter("suspended"), rule, "{participant_id} is suspended from trading")
    if fuels := rules.trading_fuels.get(session.round.product):
        owners = session.registry.units.filter(pl.col("fuel").is_in(fuels))["participant_id"].to_list()
        unfit = orders.filter(IS_GENERATOR, ~pl.col("participant_id").is_in(owners))
        session.refuse(unfit, "trading_fuels", f"{{participant_id}} has no {' or '.join(fuels)} unit in the registry")
    if rules.green_needs_subsidy_waiver and session.round.product == "green":
        reason = "{participant_id} has not waived its subsidy"
        session.refuse(orders.filter("subsidised", SELLS), "green_needs_subsidy_waiver", reason)


def check_market_entry(session: Session) -> None:
    """A grid-agent user that applies by the 15th trades directly from the next month. Jibei 2024, 二(一)."""
    if deadline := session.rules.market_entry_deadline_day:
        applied = pl.col("applied_on")
        wait = pl.when(applied.dt.day() <= deadline).then(pl.lit("1mo")).otherwise(pl.lit("2mo"))
        orders = session.filed.with_columns(enters=applied.dt.month_start().dt.offset_by(wait))
        reason = "{participant_id} applied on {applied_on}, so it trades directly from {enters}"
        session.refuse(orders.filter(pl.col("start_date") < pl.col("enters")), "market_entry_deadline_day", reason)


def check_idle_retailers(session: Session) -> None:
    """A retailer without a trade for twelve months must be announced again. Jibei 2024, 二(三)."""
    if not (days := session.rules.retailer_idle_days) or session.round.is_daily:
        return
    since = session.round.held_on - timedelta(days)
    unannounced = session.filed.filter(pl.col("announced_on") < since, role="retailer")
    if unannounced.height:
        active = net_sold(session.held(Window(since, session.round.held_on + timedelta(days))))
        reason = f"{{participant_id}} has held no contract since {since} and was last announced on {{announced_on}}"
        session.refuse(unannounced.filter(~pl.col("participant_id").is_in(list(active))), "retailer_idle_days", reason)


def check_sides(session: Session) -> None:
    """Generators sell and users buy, except in daily trading; a transfer stays on one side of the market.

    Jibei 2024, 三(一)3 and 4.
    """
    held, orders = session.round, session.filed
    wrong = {
        "trade": (REDUCES & pl.lit(not held.is_daily), "in this round generators sell and users buy"),
        "buy_back": (~REDUCES, "in a buy-back generators buy and users sell"),
        "generator_transfer": (~IS_GENERATOR, "this transfer is among generators"),
        "user_transfer": (IS_GENERATOR, "this transfer is among users"),
    }
    if held.kind in wrong:
        session.refuse(orders.filter(wrong[held.kind][0]), "round_methods", wrong[held.kind][1])
    elif held.method == "bilateral":
        one_sided = orders.filter(IS_GENERATOR.sum().over("order_id") != 1)
        session.refuse(one_sided, "round_methods", "an adjustment is between a generator and a user")
    if held.method == "auction":
        first_side = pl.col("side").first().over("participant_id", *GOODS)
        reason = "{participant_id} is already on the other side of this auction"
        session.refuse(session.standing.filter(pl.col("side") != first_side), "round_methods", reason)


def check_grid_agent(session: Session) -> None:
    """The grid agent files a quantity and no price, in auctions and in listings of its own.

    Jibei 2024, 三(一), last paragraph; Chongqing 2024, 三(五)1(1).
    """
    held, orders, rule = session.round, session.filed, "grid_agent_methods"
    agents = orders.filter(IS_AGENT)
    if held.method not in session.rules.grid_agent_methods:
        session.refuse(agents, rule, f"the grid agent takes no part in {held.method} trading")
    if held.method in ("auction", "listing"):
        session.refuse(agents.drop_nulls("price"), rule, "the grid agent takes the price; leave it blank")
        session.refuse(agents.filter(TAKES), rule, "the grid agent posts listings and takes none")
    if held.method == "auction":
        session.refuse(agents.filter(SELLS), rule, "in an auction the grid agent only buys")
    takes_price = TAKES | (IS_AGENT & pl.lit(held.method in ("auction", "listing")))
    session.refuse(orders.filter(pl.col("price").is_null(), ~takes_price), "round_methods", "it has no price")
