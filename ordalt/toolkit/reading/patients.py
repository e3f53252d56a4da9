"""With a column that names the patient, give each one a single row, an arm and a stratum."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import compress
from operator import itemgetter
from typing import Any

from ordalt.common.texts import key_of, quoted, text_of
from ordalt.toolkit.reading.cells import MISSING
from ordalt.toolkit.reading.headers import Grid
from ordalt.toolkit.reading.tally import Record, Tally


def add_patients(tally: Tally, grid: Grid, places: list[int], patient: int) -> None:
    """Count the rows by patient; `places` are those of the tally's columns."""
    histories: defaultdict[str, list[Record]] = defaultdict(list)
    pick = itemgetter(*places)
    for row in grid.rows():
        histories[_name(row[patient])].append(tally.record(pick(row)))
    tally.check_filter()
    column = grid.header[patient]
    # The places in a record that other rows may fill in. A covariate may stay unknown.
    needed = [places[0], *places[2 : 2 + len(tally.strata)]]
    optional = places[2 + len(tally.strata) :][: len(tally.covariates)]
    lasting = [i for i, place in enumerate(places) if place in needed + optional]
    settled = Counter(record for blank in MISSING for record in histories.pop(blank.upper(), []))
    if any(tally.keeps(record) and not set(record[:2]) <= MISSING for record in settled):
        raise ValueError(
            f"Some rows have an arm or an outcome but nothing in {column!r}. Fill it in on "
            "every row (merged cells leave it blank), or choose another id (--id COL)."
        )

    traits = itemgetter(*lasting)
    switched = 0
    # Patients with the same records are settled together.
    for history, times in Counter(map(tuple, histories.values())).items():
        filled, known = history, {}
        if len(set(map(traits, history))) > 1:
            known = {p: [r[p] for r in history if r[p] not in MISSING] for p in lasting}
            known = {p: k for p, k in known.items() if places[p] in needed or len(set(k)) == 1}
            filled = tuple(_filled(record, known) for record in history)
            if len(set(known[0])) > 1:
                switched += times
        kept = list(compress(history, map(tally.keeps, filled)))
        unsure = [p for p in known for own in kept if own[p] in MISSING and len(set(known[p])) > 1]
        if len(kept) > 1 or unsure:
            name = next(name for name, own in histories.items() if tuple(own) == history)
            who = f"The patient {quoted([name])} in {column!r}"
            if len(kept) > 1:
                own = [row for row in grid.rows() if _name(row[patient]) == name]
                twins = [
                    row for row, record in zip(own, filled, strict=True) if tally.keeps(record)
                ]
                raise ValueError(
                    f"{who} has {len(kept):,} rows, but id (--id COL) allows one. "
                    + _remedy(grid.header, twins, places[0], [patient, places[1]])
                    + " If they are different patients, put count=False (--no-count) for id."
                )
            raise ValueError(
                f"{who} has no {tally.columns[unsure[0]].name!r} on the row kept, and the other "
                "rows disagree. Correct them, or choose another id (--id COL)."
            )
        for record in filled:
            settled[record] += times
        if not kept:
            tally.no_row[tally.group(filled[0])._replace(outcome="")] += times
    for record, times in settled.items():
        tally.add(record, times)
    if switched:
        tally.notes.append(
            f"The arm changes between rows for {switched:,} of the patients in {column!r}, as in a "
            "crossover. Each was counted in the arm of the row kept, or else in their first."
        )


def _name(cell: Any) -> str:
    name = cell.strip().upper() if type(cell) is str else text_of(cell)
    return name[:-2] if name.endswith(".0") and name[:-2].isdigit() else name


def _remedy(header: list[str], rows: list[Sequence[Any]], arm: int, skipped: list[int]) -> str:
    """What to do about one patient's rows, by the columns in which they differ."""
    kinds = {i: len({text_of(row[i]) for row in rows}) for i in range(len(header))}
    if len({key_of(row[arm]) for row in rows} - MISSING) > 1:
        return (
            "For a crossover, name the column in strata (--strata) instead, or keep one "
            "period with where (--where COL=VALUE)."
        )
    telling = sorted(
        (i for i in kinds if kinds[i] > 1 and i not in skipped), key=lambda i: -kinds[i]
    )
    if not telling:
        return "No other column tells them apart, so delete the extra rows."
    return (
        f"They differ in {quoted((header[i] for i in telling), 8)}; keep one visit and one measure "
        "with where (--where COL=VALUE)."
    )


def _filled(record: Record, known: Mapping[int, list[str]]) -> Record:
    return tuple(
        known[place][0] if key in MISSING and known.get(place) else key
        for place, key in enumerate(record)
    )
