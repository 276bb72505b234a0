"""A changed file is noticed whatever its file system makes of times."""

import os
import sys
from hashlib import sha256

import pytest

from assets.framework.attempts import file_stamps
from data import files
from data.files import SourceFile, Stamp


@pytest.fixture
def path(tmp_path):
    (tmp_path / "prices.csv").write_bytes(b"300")
    return tmp_path / "prices.csv"


def is_seen_to_change(path, meanwhile=lambda: None):
    SourceFile.at(path, path.name)
    path.write_bytes(b"400")
    meanwhile()
    return SourceFile.at(path, path.name).sha256 == sha256(b"400").hexdigest()


def test_an_edit_of_the_same_size_counts_where_ctime_is_the_time_of_creation(path, monkeypatch):
    real = Stamp.of
    monkeypatch.setattr(Stamp, "of", lambda path: real(path)._replace(ctime_ns=0))
    os.utime(path, (1000, 1000))
    before = file_stamps(path.parent, [path])
    assert is_seen_to_change(path, lambda: os.utime(path, (2000, 2000)))
    assert file_stamps(path.parent, [path]) != before


@pytest.mark.parametrize(("age_ns", "read_again"), [(2_000_000_000, True), (2_000_000_001, False)])
def test_a_hash_is_remembered_only_once_the_coarsest_clock_has_moved_on(path, monkeypatch, age_ns, read_again):
    monkeypatch.setattr(Stamp, "of", lambda _: Stamp(3, 0, 0))
    monkeypatch.setattr(files.time, "time_ns", lambda: age_ns)
    assert is_seen_to_change(path) == read_again


@pytest.mark.parametrize(("platform", "read_again"), [("win32", True), ("linux", False)])
def test_on_windows_a_stamp_is_trusted_for_ten_seconds(path, monkeypatch, platform, read_again):
    clock = [0]
    with monkeypatch.context() as patch:
        patch.setattr(Stamp, "of", lambda _: Stamp(3, 0, 0))
        patch.setattr(files.time, "monotonic", lambda: clock[-1])
        patch.setattr(sys, "platform", platform)
        seen = is_seen_to_change(path, lambda: clock.append(10))
    assert seen == read_again
