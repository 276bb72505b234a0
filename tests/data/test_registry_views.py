from datetime import date
from itertools import product

import polars as pl

from data.partitions import Partition
from data.registry_views import during, once_for_each
from data.tables.contracts import CONTRACTS

COLUMNS = ["start_date", "end_date", "valid_from", "valid_to"]


def test_any_span_after_any_other_gets_the_rows_that_reach_into_it():
    listed = list(product([None, date(2024, 11, 3), date(2024, 11, 6)], repeat=4))
    rows = pl.DataFrame(listed, dict.fromkeys(COLUMNS, pl.Date), orient="row")
    spans = [Partition(date(2024, 11, a), date(2024, 11, b)) for a in range(1, 9) for b in range(a, 9)]
    for span in [*spans, *spans[::-1]]:
        expected = [
            row
            for row in listed
            if all(day <= span.last for day in row[::2] if day) and all(day >= span.first for day in row[1::2] if day)
        ]
        assert during(rows, CONTRACTS, span).rows() == expected


def test_an_answer_is_given_again_for_the_same_frame_and_never_for_one_in_its_place():
    calls = []
    total = once_for_each(lambda frame: calls.append(1) or frame["n"].sum())
    for number in range(20):
        frame = pl.DataFrame({"n": [number]})
        assert total(frame) == total(frame) == number
        del frame
    assert len(calls) == 20
