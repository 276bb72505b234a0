"""Brings the catalogue of Chinese up to date with the source, and lists what is left to translate.

python tools/update_catalogue.py
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import polib

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from pipelines.language.catalogue import CATALOGUE
from pipelines.language.templates import Template, skeleton
from tools.messages import all_messages


def update(catalogue: polib.POFile, messages: dict[str, list[str]]) -> None:
    """Entries that name no file were added by hand, and stay. Those whose message is gone become obsolete."""
    by_hand = [entry for entry in catalogue if not entry.occurrences and not entry.obsolete]
    earlier = {skeleton(entry.msgid): entry for entry in catalogue if entry.msgctxt is None}
    current = []
    for message, files in messages.items():
        entry = earlier.pop(skeleton(message), None) or polib.POEntry(msgid=message)
        entry.obsolete, entry.occurrences = False, [(file, "") for file in files]
        current.append(entry)
    by_hand = [entry for entry in by_hand if not entry.occurrences]
    gone = [entry for entry in earlier.values() if entry.occurrences or entry.obsolete]
    for entry in gone:
        entry.obsolete, entry.occurrences = True, []
    catalogue[:] = [*by_hand, *current, *(entry for entry in gone if entry.msgstr not in ("", entry.msgid))]


def faults(catalogue: polib.POFile) -> Iterator[str]:
    for entry in catalogue:
        is_translated = entry.msgstr and not entry.fuzzy
        if fault := Template(entry.msgid, entry.msgstr).fault() if is_translated else "not translated":
            yield f"{entry.occurrences[0][0] if entry.occurrences else CATALOGUE.name}: {fault}: {entry.msgid}"


def main() -> None:
    catalogue = polib.pofile(str(CATALOGUE), wrapwidth=0)
    update(catalogue, all_messages())
    catalogue.save(newline="\n")
    left = list(faults(catalogue))
    print(*left, f"{CATALOGUE}: {len(catalogue):,} entries, {len(left):,} to translate or mend", sep="\n")
    sys.exit(bool(left))


if __name__ == "__main__":
    main()
