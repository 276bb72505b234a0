"""Backs a market up into one zip file, and restores it, while runs go on.

The store is taken first, as of one moment. Kept inputs and issued files are only ever added to, so those that are taken
afterwards cover all that it refers to.
"""

import filecmp
import logging
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from data.drafts import draft_in
from data.files import SourceFile
from data.market import HOME_FOLDER, RECHECKS_FOLDER, SETTINGS_FILE, Market
from data.storage.durable import replacing
from data.storage.locks import locked
from data.storage.opening import open_store, rename_store, retired_name, store_at
from data.storage.register import REGISTER_FOLDER
from rules.errors import DayclearError

log = logging.getLogger("dayclear")
_COMMENT = b"dayclear backup, format 1"
_KEPT = (RECHECKS_FOLDER, "inputs", REGISTER_FOLDER, "statements")
_USERS = ("registry", "days", "months")
_PACKED_ALREADY = (".xlsx", ".parquet", ".zip")


def back_up(market: Market, path: Path) -> int:
    """Returns the number of files."""
    if path.exists() or any(path.resolve().is_relative_to(market.root / name) for name in (HOME_FOLDER, *_USERS)):
        raise DayclearError(f"{path} exists, or lies among the market's own files; name a new file elsewhere")
    store = open_store(market.home, market.settings)
    store.refuse_damage({partition for _, partition in market.store.records()})
    with (
        market.runs.hold(),
        replacing(path) as draft,
        zipfile.ZipFile(draft, "w", compresslevel=1, strict_timestamps=False) as backup,
    ):

        def add(file: Path, source: Path, packed: bool = True) -> None:
            method = zipfile.ZIP_DEFLATED if packed and file.suffix not in _PACKED_ALREADY else zipfile.ZIP_STORED
            backup.write(source, file.relative_to(market.root).as_posix(), method, compresslevel=1)

        backup.comment = _COMMENT
        with store.frozen() as files:
            for file, source in files.items():
                add(file, source, packed=False)  # Runs may be waiting.
        # An issue writes inputs, register and workbooks in that order, so what is listed first has all that it needs.
        folders = [*(market.home / name for name in reversed(_KEPT)), *(market.root / name for name in _USERS)]
        for file in [*(file for folder in folders for file in _files(folder)), *market.root.glob("*.toml")]:
            with suppress(FileNotFoundError):  # It has just been replaced by another.
                add(file, file)
        for file in (market.home / "dagster" / "sqlite").glob("*.db"):
            with draft_in(market.home) as copy:
                with closing(sqlite3.connect(file)) as history, closing(sqlite3.connect(copy)) as snapshot:
                    history.backup(snapshot)
                add(file, copy)
        return len(backup.namelist())


def restore(path: Path, folder: Path) -> Market:
    """Into a new folder, all of it. Into the market that it is of, the store and what has been lost or altered."""
    folder = folder.resolve()
    is_market = (folder / SETTINGS_FILE).exists()
    if not is_market and folder.exists() and any(folder.iterdir()):
        raise DayclearError(f"{folder} holds no market and is not empty; name a new folder")
    with draft_in(folder / HOME_FOLDER if is_market else folder.parent) as draft:
        _unpack(path, draft)
        if is_market:
            _merge(Market.open(draft), Market.open(folder))
        elif folder.exists():
            for entry in sorted(draft.iterdir(), key=lambda entry: entry.name == SETTINGS_FILE):
                shutil.move(entry, folder)
        else:
            draft.rename(folder)
    return Market.open(folder)


def _files(folder: Path) -> Iterator[Path]:
    """Without drafts and locks. A day's folder may be a link to where its files are."""
    for path in sorted(folder.glob("[!.]*")):
        yield from _files(path) if path.is_dir() else [path] if path.suffix != ".lock" else []


def _unpack(path: Path, folder: Path) -> None:
    """Every file is checked against its checksum before anything of the market is touched."""
    try:
        with zipfile.ZipFile(path) as backup:
            if backup.comment != _COMMENT:
                raise DayclearError(f"{path} was not made by `dayclear backup` of this or an earlier release")
            backup.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise DayclearError(f"{path} is damaged, or no backup ({error}); nothing was restored") from None


def _merge(saved: Market, market: Market) -> None:
    for name in ("name", "rulebook", "first_day"):
        if (theirs := getattr(saved.settings, name)) != (ours := getattr(market.settings, name)):
            raise DayclearError(
                f"the backup is of another market: its {name} is {theirs}, not {ours}; restore it into a new folder"
            )
    saved.store.records()  # Refuses the store of a newer release.
    with locked(market.home / "locks" / "issuing.lock"):
        for name in _KEPT:
            pairs = [(file, market.home / file.relative_to(saved.home)) for file in _files(saved.home / name)]
            for file, target in [pair for pair in pairs if _is_better(*pair, saved, market)]:
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(file, target)
        # What only the present store knows to have been issued must outlive it.
        with suppress(DayclearError):
            market.register.reconcile()
        _replace_store(saved, market)


def _is_better(file: Path, target: Path, saved: Market, market: Market) -> bool:
    """Whether the backup's file is to take the place of the market's. What has been issued since is left alone."""
    kind, *inside = file.relative_to(saved.home).parts
    if kind == "inputs":
        return not market.archive.is_intact(file.name) and saved.archive.is_intact(file.name)
    if kind == "statements" and len(inside) == 2:  # The copy of a day's latest version, which may be another by now.
        return not target.parent.exists()
    if not target.exists():
        return True
    if kind == "statements":
        noted = market.home / REGISTER_FOLDER / inside[0] / f"{inside[1]}.sha256"
        line = f"{SourceFile.at(file, '').sha256}  {file.name}"
        return not filecmp.cmp(file, target, shallow=False) and noted.exists() and line in noted.read_text("utf-8")
    return file.suffix == ".zip" and not _is_whole(target)


def _is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as entry:
            return entry.testzip() is None
    except zipfile.BadZipFile:
        return False


def _replace_store(saved: Market, market: Market) -> None:
    """The present store is kept aside. Its locks stay in place, since other processes may be waiting on them."""
    # Opening the backup under today's settings moves its results to today's kind of store.
    theirs = open_store(saved.home, market.settings).path
    ours = store_at(market.home / theirs.name, market.settings)
    retired, inside = retired_name(ours.path), ["partitions"] if theirs.is_dir() else []
    with ours.exclusive():
        retired.joinpath(*inside).parent.mkdir(exist_ok=True)
        rename_store(ours.path.joinpath(*inside), retired.joinpath(*inside))
        rename_store(theirs.joinpath(*inside), ours.path.joinpath(*inside))
    if retired.exists():
        log.info("the store that was there is kept as %s; delete it when you are content", retired)
