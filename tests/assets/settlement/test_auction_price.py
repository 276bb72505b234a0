from data.partitions import Partition
from data.sample.orders import write_jibei_orders


def test_a_supplied_monthly_contract_does_not_shift_the_price_of_an_auction_cleared_here(folder):
    folder.copy_case("jibei-month").edit("market.toml", "2024-07-01", "2024-07-31")
    folder.edit("registry/contracts.csv", "COAL2,CHEAP,thermal,annual", "COAL2,CHEAP,thermal,monthly")
    write_jibei_orders(folder.root, Partition.parse("2024-07"), ["COAL1", "COAL2"], ["NEAR", "OVER", "UNDER"])
    folder.write("months/2024-07/reference_prices.csv", "name,band,price\nnorth_china,flat,410").close("2024-07")
    # The marginal offer is 436; CHEAP's contract is at 385.
    assert folder.sql("select monthly_auction from deviation_prices where band = 'flat'") == [(436,)]
