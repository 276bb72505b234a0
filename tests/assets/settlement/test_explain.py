import json
import re
from decimal import Decimal as D

import pytest

from assets.explain.account import explain_account
from assets.explain.rendering import unfold
from assets.explain.trail import Trail
from data.partitions import Partition
from rules.errors import DayclearError
from rules.exact import round_number

MONTH = Partition.parse("2024-11")


def nodes(tree):
    yield tree
    for child in tree.get("children", ()):
        yield from nodes(child)


def explained(command, folder, *arguments):
    return json.loads(command("explain", folder, *arguments, "--format=json"), parse_float=D)


@pytest.fixture(scope="module")
def trees(closed):
    """Of each item in the month, the line of one participant."""
    trail = Trail(closed.market)
    lines = closed.sql("select item, max(participant_id), arg_max(yuan, participant_id) from monthly_ledger group by 1")
    return {item: (yuan, unfold(explain_account(trail, MONTH, who, item, None))) for item, who, yuan in lines}


def test_every_item_is_explained_down_to_a_file_and_row(trees):
    assert len(trees) == 13
    for yuan, tree in trees.values():
        assert tree["value"] == yuan
        assert any("row" in node for node in nodes(tree))
        assert any("clause" in node for node in nodes(tree))


def test_the_printed_arithmetic_gives_the_printed_values(trees):
    checked = 0
    for node in (node for _, tree in trees.values() for node in nodes(tree)):
        numbers = node.get("numbers", "none")
        if not re.search("none|if|remainder", numbers):
            python = re.sub(r"[\d.]+", r"D('\g<0>')", numbers).translate(str.maketrans("−×÷", "-*/"))
            exact = eval(python, {"D": D, "first_of": lambda first, *_: first})
            assert round_number(exact, -node["value"].as_tuple().exponent) == node["value"], node
            checked += 1
    assert checked > 100


def test_an_hour_shows_the_cap_factor_its_parameter_and_the_published_rows(closed, command):
    tree = explained(command, closed, "--participant=U1", "--date=2024-11-30", "--item=日前偏差电费", "--hour=19")
    found = {node.get("name", node["label"]): node for node in nodes(tree)}
    assert found["cap factor"]["value"] < 1
    assert (found["secondary_price_cap"]["value"], found["secondary_price_cap"]["clause"][-3:]) == (634, "附表3")
    price = found["period 73: system price"]
    line = (closed.root / price["file"]).read_text().splitlines()[price["row"] - 1]
    assert line.startswith("da,73,") and D(line.split(",")[2]) == price["value"]


def test_a_fitted_period_shows_its_method(closed, command):
    text = command("explain", closed, "--participant=GEN1", "--date=2024-11-29", "--item=real_time", "--hour=1")
    assert re.search(r"period 2: [\d,.]+ kWh  \(interpolated\)  \[Chongqing 2024, 三\(七\)8\(4\)\]", text)


def test_an_item_that_came_to_nothing_shows_why(closed, command):
    tree = explained(command, closed, "--participant=GEN2", "--month=2024-11", "--item=excess_recovery")
    found = {node.get("name"): node.get("value") for node in nodes(tree)}
    assert (tree["value"], found["mean_price"], found["contract_price_limit"]) == (0, 430, D("475.68"))


def test_full_follows_every_hour(closed, command):
    arguments = ["--participant=U1", "--date=2024-11-30", "--item=contract"]
    for more, count in [([], 1), (["--full"], 24)]:
        tree = explained(command, closed, *arguments, *more)
        assert sum(node.get("name") == "price" for node in nodes(tree)) == count


def test_a_stale_amount_is_explained_with_the_values_that_it_used(closed_copy, command):
    closed_copy.edit("market.toml", '"published"', '"published"\n[parameters]\napproved_energy_cost = 1')
    (closed_copy.root / "days/2024-11-29/published_awards.csv").unlink()
    tree = explained(command, closed_copy, "--participant=GEN2", "--date=2024-11-29", "--item=cost_compensation")
    assert tree["note"].startswith("STALE")
    assert {node.get("name"): node.get("value") for node in nodes(tree)}["approved_energy_cost"] == 350
    assert "days/2024-11-29/published_awards.csv" in {node.get("file") for node in nodes(tree)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--participant=GEN", "--month=2024-11"], "did you mean GEN"),
        (["--participant=U1", "--month=2024-11", "--item=dayahead"], "did you mean day_ahead"),
        (["--participant=U1", "--date=2024-12-01"], "has not been settled"),
    ],
)
def test_what_cannot_be_explained_is_refused_with_a_fix(closed, command, arguments, message):
    with pytest.raises(DayclearError, match=message):
        command("explain", closed, *arguments)
