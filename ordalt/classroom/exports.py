"""Keep each export of the gradebook, and make gradebook.csv afresh from the newest that fits."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ordalt.classroom import gradebook, grades, records, roster
from ordalt.classroom.entries import Entry, meaning
from ordalt.classroom.feedback import total_of
from ordalt.classroom.records import Record
from ordalt.classroom.roster import EXPORT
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


def entries_in(folders: Mapping[Path, Record]) -> dict[str, Entry]:
    """The record of what we wrote. Releases that kept none wrote every total into every export."""
    entries = next(iter(folders.values())).entries
    last = max([0, *(each.number for each in _all_kept(folders))])
    for folder, record in folders.items():
        if not record.gradebook:
            continue
        totals = {} if record.entries else records.totals_in(folder)
        for who, student in record.students.items():
            if (key := grades.key_for(record, student)) not in entries:
                total = totals[who] if who in totals else total_of(student)
                entries[key] = Entry(total, [meaning(total)], last)
    return entries


def give_column(
    ours: Record, sets: Iterable[Record], table: Table, column: str, filled: str | None
) -> str:
    """The header for our set, unless it is another's. A blank worksheet's Grade is anyone's."""
    known = gradebook.headers_like(table, ours.gradebook[0]) if ours.gradebook else []
    header = gradebook.header_for(table, column, known)
    is_filled = any(meaning(row.get(column_key(header), "")) for row in table.rows.values())
    is_free = filled == "replace" or (_is_generic(header) and (filled or not is_filled))
    if known != [header] and not is_free:
        for other in (each for each in sets if each.gradebook and each is not ours):
            if header in (gradebook.headers_like(table, other.gradebook[0]) or other.gradebook):
                raise ValueError(
                    f"{header!r} is the column of {other.name}; give another --grade-column, or "
                    "first give that set its own. To take that set's place, add --filled replace."
                    + " If it is this set's own worksheet, add --filled keep."
                    * _is_generic(header)
                )
    return header


def _is_generic(header: str) -> bool:
    """Whether it could head any set's worksheet, as Moodle's Grade does."""
    return not re.search(r"\d", header)


def files(
    ours: Record,
    folders: Mapping[Path, Record],
    given: Path | None,
    filled: str | None,
    tell: Tell,
    command: str,
) -> tuple[Files, str]:
    """gradebook.csv and any export to keep, with how the first was made or what it waits for."""
    exports, made = sorted(_all_kept(folders), key=_Export.newness), {}
    same = [each for each in exports if given and _is_given_again(given, each)]
    if given and not any(each.owner is ours for each in same):
        is_outdated = same and same[-1] is not exports[-1]
        number = same[-1].number if is_outdated else max([0, *(e.number for e in exports)]) + 1
        exports = sorted([*exports, _Export(number, given, ours)], key=_Export.newness)
        made[f"{EXPORT}-{number}-{given.name}"] = given.read_bytes()
    for student in ours.students.values() if ours.gradebook else []:
        ours.entries.setdefault(grades.key_for(ours, student), Entry())
    source, columns = _newest(exports, ours, folders.values())
    if not source:
        return {}, f"No {FILE} is written; for one, give --gradebook and --grade-column."
    if source.number == _RELEASED:
        tell(f"No export was kept, so an earlier {FILE} stands for one.")
        made[f"{EXPORT}-0-{FILE}"] = source.path.read_bytes()
    name = source.path.name
    draft = grades.Draft(source.table, name, max(source.number, 0), deepcopy(ours.entries), filled)
    is_worksheet = exports[-1].header_of(ours) and _is_generic(columns[ours])
    if source is not exports[-1] and not is_worksheet:
        draft.questions.append(
            f"No later export has {columns[ours]!r} for this set, and {name} would put back old "
            "grades. Give a fresh one with --gradebook and --grade-column."
        )
    for each, column in columns.items():
        draft.fill(each, column, is_asked_for=each is ours)
    if draft.questions:
        draft.questions.append(f"Add the options to: {command}")
    if questions := draft.for_other_sets + draft.questions:
        return made, f"The marks are saved, but {FILE} must wait. {' '.join(questions)}"
    ours.entries = draft.entries
    for note in draft.notes:
        tell(note)
    made[FILE] = gradebook.filled_in(source.path, source.table, draft.cells, tell)
    return made, (
        f"The set's column is {columns[ours]!r}. {FILE} is made from {name}, with totals in "
        f"{quoted(draft.cells)}, and changes {draft.changed} of that file's filled cells. If a "
        "grade was set on the platform after that export, give a fresh one before you upload."
    )


def _newest(
    exports: list[_Export], ours: Record, sets: Iterable[Record]
) -> tuple[_Export | None, dict[Record, str]]:
    """The last export that has a column for our set, and the sets' columns in it, oldest first.

    A column that two sets name is the owner's. One that a set's own export lacks is added to any.
    """
    latest = {each.owner: each for each in exports}
    added = {each: each.gradebook[0] for each in latest if not latest[each].header_of(each)}
    in_order = [*latest, *(each for each in sets if each.gradebook)]
    for export in reversed(exports):
        named = {s: name for s in in_order if (name := export.header_of(s) or added.get(s))}
        count = Counter(named.values())
        columns = {s: name for s, name in named.items() if s is export.owner or count[name] == 1}
        if ours in columns:
            return export, columns
    return None, {}


def _all_kept(folders: Mapping[Path, Record]) -> list[_Export]:
    found = [export for at, each in folders.items() if each.gradebook for export in _kept(each, at)]
    # Once the only export has been deleted, the gradebook.csv made from it must not bring it back.
    had_one = any(entry.export for each in folders.values() for entry in each.entries.values())
    return [] if had_one and all(each.number == _RELEASED for each in found) else found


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
