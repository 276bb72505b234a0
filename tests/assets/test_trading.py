import pytest

from assets.framework.freshness import Freshness
from assets.framework.graph import Graph, Task
from data.partitions import Partition
from data.sample.orders import write_jibei_orders
from data.tables.contracts import CONTRACT_CURVE
from data.tables.trading import DAILY_TRADES, TRADES
from rules.errors import DayclearError, InputError

ROUNDS = "round_id,term,method,held_on,kind"
ORDERS = "round_id,order_id,participant_id,side,start_date,end_date,slot,mwh,price,counterparty_id"
DAILY = "order_id,method,participant_id,side,slot,mwh,price,submitted_at,listing_id"
CONTRACTS = "contract_id,seller_id,buyer_id,product,term,start_date,end_date,slot,mwh,price"


@pytest.fixture
def market(folder):
    folder.create("chongqing-2024", "2024-09-01")
    kinds = [("G", "generator"), ("U", "wholesale_user"), ("R", "retailer"), ("AGENT", "grid_agent")]
    folder.write("registry/participants.csv", "participant_id,name,kind", [(name, name, kind) for name, kind in kinds])
    return folder.write("registry/units.csv", "unit_id,participant_id,fuel,rated_mw\nA,G,coal,100")


def long_round(market, month="2024-09"):
    """10 MWh in each hour of September to December."""
    market.write(f"months/{month}/trading_rounds.csv", f"{ROUNDS}\nLONG,multi_month,bilateral,2024-08-20,")
    return market.write(f"months/{month}/orders.csv", f"{ORDERS}\nLONG,1,G,sell,2024-09-01,2024-12-31,all,29280,420,U")


def transfer(market, mwh):
    market.write("months/2024-11/trading_rounds.csv", f"{ROUNDS}\nT,monthly,rolling,2024-10-25,user_transfer")
    rows = [
        f"T,{n},{party},{side},2024-11-01,2024-11-30,all,{mwh},430,"
        for n, party, side in [(1, "U", "sell"), (2, "R", "buy")]
    ]
    return market.write("months/2024-11/orders.csv", "\n".join([ORDERS, *rows]))


def is_stale(market, day):
    graph = Graph(market.market)
    return bool(Freshness(graph).why_stale(Task(graph.writer[CONTRACT_CURVE], Partition.parse(day))))


def test_a_round_reaches_later_months_without_any_contracts_file(market):
    long_round(market).run("2024-12-05", stage="contracts")
    hours = market.sql(
        "select distinct contract_id, seller_id, buyer_id, mwh, price, source_file, source_row from contract_hours"
    )
    assert hours == [("2024-09-LONG-0001", "G", "U", 10, 420, "months/2024-09/orders.csv", 2)]


def test_positions_from_an_earlier_round_limit_a_later_one(market):
    transfer(long_round(market), 7200).run("2024-11-05", stage="contracts")
    assert market.sql("select kind, mwh from contract_hours where hour = 1 order by 1") == [
        ("trade", 10),
        ("transfer", 10),
    ]
    market.edit("months/2024-09/orders.csv", "29280", "29000").run("2024-11-05", stage="contracts")
    assert market.sql("select status, rule from order_results where month = '2024-11' order by order_id") == [
        ("refused", "reductions_within_holdings"),
        ("unfilled", None),
    ]
    assert market.sql("select distinct kind from contract_hours") == [("trade",)]
    assert market.sql("select file, row from input_findings") == [("months/2024-11/orders.csv", 2)]


def test_a_market_without_orders_has_no_trading_and_its_first_round_makes_only_later_days_stale(market):
    market.write("registry/contracts.csv", f"{CONTRACTS}\nK,G,U,thermal,annual,2024-01-01,2024-12-31,all,87840,400")
    assert not {TRADES, DAILY_TRADES} & set(Graph(market.market).writer)
    market.run("2024-10-31", "2024-11-01", "contracts")
    transfer(market, 720)
    assert (is_stale(market, "2024-10-31"), is_stale(market, "2024-11-01")) == (False, True)
    market.run("2024-11-01", stage="contracts")
    (market.root / "months/2024-11/orders.csv").unlink()
    assert is_stale(market, "2024-11-01")


def test_daily_trading_builds_on_the_month_and_touches_its_own_day_only(market):
    long_round(market).write(
        "registry/substitutions.csv", "participant_id,start_date,end_date,mwh\nU,2024-09-01,2024-09-10,960"
    )
    market.run("2024-09-09", "2024-09-10", "contracts")
    orders = [
        "1,auction,G,sell,9,50,400,2024-09-06 09:00:00,",
        "2,auction,R,buy,9,30,410,2024-09-06 09:00:00,",
        "3,auction,AGENT,buy,9,5,,2024-09-06 09:00:00,",
        "4,rolling,U,sell,9,6.001,440,2024-09-06 10:00:00,",
        "5,rolling,U,sell,9,5,440,2024-09-06 10:01:00,",
        "6,rolling,R,buy,9,9,450,2024-09-06 10:02:00,",
        "7,listing,AGENT,buy,9,8,,2024-09-06 11:00:00,",
        "8,listing,G,sell,9,8,,2024-09-06 11:05:00,7",
        "9,rolling,R,buy,9,1,450,2024-09-07 10:00:00,",
    ]
    market.write("days/2024-09-10/daily_orders.csv", "\n".join([DAILY, *orders]))
    assert (is_stale(market, "2024-09-09"), is_stale(market, "2024-09-10")) == (False, True)
    market.run("2024-09-10", stage="contracts")
    assert market.sql(
        "select seller_id, buyer_id, mwh, price from contract_hours where term = 'daily' order by all"
    ) == [
        ("G", "AGENT", 5, 400),
        ("G", "AGENT", 8, 405),
        ("G", "R", 30, 400),
        ("U", "R", 5, 440),
    ]
    assert market.sql("select order_id, clause from daily_order_results where status = 'refused' order by 1") == [
        ("4", "Chongqing 2024, 三(五)1(2)"),
        ("9", "Chongqing 2024, 三(五)1(1)"),
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("NONE,2,G,sell,2024-09-01,2024-09-30,all,1,420,U", "column round_id: order 2 names the round NONE"),
        ("LONG,2,G,sell,2024-09-02,2024-09-01,all,1,420,U", "column end_date"),
        ("LONG,2,G,sell,2024-09-01,2024-09-30,all,1,420,", "name the other party"),
        ("LONG,2,G,sell,2024-09-01,2024-09-30,all,1,420,G", "G on both sides"),
        ("LONG,2,U,buy,2024-09-01,2024-12-31,all,29280,420,G", "enter each deal once"),
    ],
)
def test_orders_that_cannot_be_understood_stop_the_run(market, row, message):
    long_round(market).edit("months/2024-09/orders.csv", "420,U", f"420,U\n{row}")
    with pytest.raises(InputError, match=message):
        market.run("2024-09-01", stage="contracts")


@pytest.mark.parametrize(("month", "message"), [("2024-08", "before first_day"), ("2024-10", "move its round")])
def test_orders_in_a_folder_from_which_they_would_miss_days_are_refused(market, month, message):
    with pytest.raises(DayclearError, match=message):
        long_round(market, month).run("2024-10-01", stage="contracts")


def test_a_trade_copied_into_the_registry_is_refused(market):
    copy = "2024-09-LONG-0001,G,U,thermal,multi_month,2024-09-01,2024-12-31,all,29280,420"
    with pytest.raises(InputError, match="already comes from the orders"):
        long_round(market).write("registry/contracts.csv", f"{CONTRACTS}\n{copy}").run("2024-09-01", stage="contracts")


def test_orders_under_a_rulebook_without_trading_are_not_ignored(market):
    long_round(market).write("registry/contracts.csv", CONTRACTS).edit("market.toml", "chongqing-2024", "fujian-2026")
    with pytest.raises(DayclearError, match="no forward trading"):
        market.run("2024-09-01", stage="contracts")


def test_the_jibei_sample_round_stands_at_its_second_attempt(folder):
    month = Partition.parse("2024-07")
    write_jibei_orders(folder.copy_case("jibei-month").root, month, ["COAL1", "COAL2"], ["NEAR", "OVER", "UNDER"])
    folder.run("2024-07-01", stage="contracts")
    # The dearer plant is marginal, and the bands' ratios weigh 0.968 together.
    assert folder.sql("select distinct attempt, weighted_price::double, stands from round_prices order by 1") == [
        (1, 420.112, False),
        (2, 422.048, True),
    ]
    assert folder.sql("select buyer_id, sum(mwh) from trades group by 1 order by 1") == [("NEAR", 1000), ("OVER", 500)]
    assert folder.sql("select status, count(*) from order_results where attempt = 1 group by 1 order by 1") == [
        ("refused", 1),
        ("void", 16),
    ]


def test_the_monthly_auction_that_stands_gives_the_reference_price(folder):
    month = Partition.parse("2024-07")
    write_jibei_orders(folder.copy_case("jibei-month").root, month, ["COAL1", "COAL2"], ["NEAR", "OVER", "UNDER"])
    folder.write("months/2024-07/reference_prices.csv", "name,band,price\nnorth_china,flat,410").close("2024-07")
    # The marginal offer of the second attempt is 436 in the flat band; the void first attempt's was 434.
    assert folder.sql("select band, monthly_auction::double from deviation_prices order by 2") == [
        ("valley", 218),
        ("flat", 436),
        ("peak", 654),
        ("sharp", 784.8),
    ]
