"""Moves finished files into the market folder: all of them, or none."""

import shutil
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

Action = Literal["new", "added", "replaced", "unchanged"]


@dataclass(frozen=True)
class Placement:
    draft: Path
    target: Path
    rows: int
    action: Action
    displaces: tuple[Path, ...] = ()


def place_all(placements: Sequence[Placement], root: Path, attic: Path) -> None:
    """Each file appears by one rename. What it displaces is kept under `attic`, and put back after a failure."""
    with ExitStack() as undo:
        for placement in placements:
            if placement.action != "unchanged":
                _place(placement, root, attic, undo)
        undo.pop_all()


def _place(placement: Placement, root: Path, attic: Path, undo: ExitStack) -> None:
    target = placement.target
    for folder in reversed([folder for folder in target.parents if not folder.exists()]):
        folder.mkdir()
        undo.callback(_remove_if_empty, folder)
    for old in placement.displaces:
        kept = attic / old.relative_to(root)
        kept.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(old, kept)
        undo.callback(_put, kept, old)
    _put(placement.draft, target)
    if target not in placement.displaces:
        undo.callback(target.unlink)
    for old in placement.displaces:
        if old != target:
            old.unlink()


def _put(source: Path, target: Path) -> None:
    """By way of a hidden name, since the folder may be on another disk, where a move is a slow copy."""
    hidden = target.with_name(f".{target.name}.draft")
    try:
        shutil.move(source, hidden)
        hidden.replace(target)
    finally:
        hidden.unlink(missing_ok=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
