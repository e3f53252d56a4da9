"""Keep each export of the gradebook, and make gradebook.csv afresh from the newest that fits."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ordalt.classroom import gradebook, roster
from ordalt.classroom.records import EXPORT, Record
from ordalt.common.texts import quoted
from ordalt.reporting.folders import Files
from ordalt.reporting.tables import Table, Tell, column_key

FILE = "gradebook.csv"
_RELEASED = -1  # release 0.4 kept no export, so its gradebook.csv stands for one


@dataclass
class _Export:
    """A gradebook as it was given with the marks of `owner`. A later one has a higher number."""

    number: int
    path: Path
    owner: Record

    @cached_property
    def table(self) -> Table:
        return roster.class_list(self.path, [], _ignore, self.owner.gradebook[1:], strict=False)

    def header_of(self, record: Record) -> str:
        headers = gradebook.headers_like(self.table, record.gradebook[0])
        return headers[0] if len(headers) == 1 else ""

    def newness(self) -> tuple[int, int, float]:
        """Of those with no number, the later is likely to have more of the term's other grades."""
        if self.number > 0:
            return self.number, 0, 0
        own = column_key(self.owner.gradebook[0])
        cells = [row[key] for row in self.table.rows.values() for key in row if key != own]
        return self.number, sum(map(bool, cells)), self.path.stat().st_mtime


def files(
    ours: Record, folders: Mapping[Path, Record], given: Path | None, tell: Tell
) -> tuple[Files, str]:
    """gradebook.csv and any export to keep, with a sentence on how the first was made."""
    kept = (export for at, each in folders.items() if each.gradebook for export in _kept(each, at))
    exports, made = sorted(kept, key=_Export.newness), {}
    own = [each for each in exports if each.owner is ours]
    if given and not (own and _is_given_again(given, own[-1])):
        exports.append(_Export(max([0, *(each.number for each in exports)]) + 1, given, ours))
        made[f"{EXPORT}-{exports[-1].number}-{given.name}"] = given.read_bytes()
    sets = [each for each in folders.values() if each.gradebook]
    source, columns = _newest(exports, ours, sets, tell)
    if not source:
        return {}, f"No {FILE} is written; for one, give --gradebook and --grade-column."
    if source.number == _RELEASED:
        tell(f"Warning: No export was kept, so an earlier {FILE} is used. Give a fresh one.")
        made[f"{EXPORT}-0-{FILE}"] = source.path.read_bytes()
    name, grades, changed = source.path.name, {}, 0
    for each, column in columns.items():
        say = tell if each is ours else _ignore
        grades[column] = gradebook.grades(source.table, column, each.students, name, say)
        if changes := gradebook.overwritten(source.table, column, grades[column]):
            tell(f"Changed in the column {column!r}: {'; '.join(changes)}.")
            changed += len(changes)
    made[FILE] = gradebook.filled_in(source.path, source.table, grades, tell)
    return made, (
        f"The set's column is {columns[ours]!r}. {FILE} is made from {name}, with totals in "
        f"{quoted(sorted(grades))}, and changes {changed} of that file's filled cells."
    )


def _newest(
    exports: list[_Export], ours: Record, sets: list[Record], tell: Tell
) -> tuple[_Export | None, dict[Record, str]]:
    """The last export that has a column for our set, and the sets' columns in it.

    A column that two sets name is the owner's. One that a set's own export lacks is added to any.
    """
    latest = {each.owner: each for each in exports}
    added = {each: each.gradebook[0] for each in latest if not latest[each].header_of(each)}
    for export in reversed(exports):
        named = {each: name for each in sets if (name := export.header_of(each) or added.get(each))}
        count = Counter(named.values())
        columns = {s: name for s, name in named.items() if s is export.owner or count[name] == 1}
        if column := columns.get(ours):
            if rivals := [s.name for s in named if s is not ours and named[s] == column]:
                tell(
                    f"Warning: {column!r} is also the column of {' and '.join(rivals)}. Unless "
                    "each has an export of its own, give --gradebook with the right --grade-column."
                )
            elif export is not exports[-1]:
                tell(f"Warning: No later export has {column!r}, so other cells may be out of date.")
            return export, columns
    return None, {}


def _kept(record: Record, folder: Path) -> list[_Export]:
    found = {path: re.match(rf"{EXPORT}-(\d+)-", path.name) for path in folder.iterdir()}
    kept = [_Export(int(number[1]), path, record) for path, number in found.items() if number]
    return kept or [_Export(_RELEASED, path, record) for path in folder.glob(FILE)]


def _is_given_again(path: Path, kept: _Export) -> bool:
    """Repeating an old command must not make its export the newest; downloading it again does."""
    is_old = path.stat().st_mtime <= kept.path.stat().st_mtime
    return kept.number > 0 and is_old and path.read_bytes() == kept.path.read_bytes()


def _ignore(_line: str) -> None:
    """For what was told when the file was given."""
