"""A store that was cut short is found before anything is built on it, and drafts of the dead are cleared."""

import os
import subprocess
import sys

import pytest

from data.drafts import clear_abandoned_drafts, draft_in
from data.tables.pricing import SYSTEM_PRICES
from rules.errors import DayclearError
from tests.data.storage.deliveries import DAY, delivery, rows


def largest_file(home):
    return max((path for path in home.rglob("*") if path.is_file()), key=lambda path: path.stat().st_size)


@pytest.mark.parametrize("left", [lambda size: size - 1, lambda size: size // 2, lambda size: 0])
def test_a_file_that_was_cut_short_is_found_with_what_to_do(store, home, left):
    store.commit(delivery(5, tables={SYSTEM_PRICES: [rows(SYSTEM_PRICES, 5, count=20_000)]}))
    store.refuse_damage([DAY])
    path = largest_file(home)
    os.truncate(path, left(path.stat().st_size))
    with pytest.raises(DayclearError, match="dayclear restore"):
        store.refuse_damage([DAY])


def test_a_store_that_has_shrunk_by_itself_is_whole(store):
    for count in (150_000, 1, 1, 1):
        store.commit(delivery(5, tables={SYSTEM_PRICES: [rows(SYSTEM_PRICES, 5, count=count)]}))
        store.refuse_damage([DAY])
    assert store.read(SYSTEM_PRICES, DAY)[0].height == 1


def test_the_drafts_of_a_killed_process_and_of_the_first_release_are_cleared_but_not_those_of_the_living(tmp_path):
    month = tmp_path / "statements" / "2024-11"
    script = (
        "import os, pathlib, sys\nfrom data.drafts import draft_in\n"
        "with draft_in(pathlib.Path(sys.argv[1])) as draft:\n"
        "    draft.mkdir(); (draft / 'a.xlsx').touch(); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, month], check=True)
    (month / f".{'a' * 32}.draft").mkdir()
    (month / "v1").mkdir()
    assert len(list(month.iterdir())) == 3
    with draft_in(month) as living:
        living.touch()
        clear_abandoned_drafts(tmp_path)
        assert set(month.iterdir()) == {living, month / "v1"}
