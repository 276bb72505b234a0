from datetime import date

import pytest

from data.tables.contracts import CONTRACTS
from data.tables.participants import PARTICIPANTS
from rules.contracts.faults import is_ten_day_period, retail_parties
from tests.rules.trading.desk import contract, frame


@pytest.mark.parametrize(("first", "last", "is_one"), [(1, 10, True), (11, 20, True), (21, 28, True), (21, 27, False)])
def test_februarys_last_ten_day_period_has_eight_days(first, last, is_one):
    assert is_ten_day_period(date(2023, 2, first), date(2023, 2, last)) == is_one


@pytest.mark.parametrize(("moves", "warnings"), [(date(2024, 7, 31), 1), (date(2024, 8, 1), 0)])
def test_a_user_moves_to_a_retailer_only_after_its_contracts_end(moves, warnings):
    user = frame(PARTICIPANTS, [{"participant_id": "U", "kind": "retail_user", "valid_from": moves}])
    assert len(retail_parties(frame(CONTRACTS, [contract("G", "U", 1)]), user)) == warnings
