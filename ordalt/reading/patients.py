"""With a column that names the patient, give each one a single row, an arm and a stratum."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from ordalt.reading.cells import MISSING, quoted
from ordalt.reading.tally import Record, Tally


def add_patients(
    tally: Tally, histories: dict[str, list[Record]], column: Any, lasting: list[bool]
) -> None:
    """Count each patient's records; `lasting` marks the keys that other rows may fill in."""
    for record in (r for blank in MISSING for r in histories.pop(blank.upper(), [])):
        if tally.keeps(record) and not set(record[:2]) <= MISSING:
            raise ValueError(
                f"Some rows have an arm or an outcome but nothing in {column!r}. Fill it in on "
                "every row (merged cells leave it blank), or choose another id (--id COL)."
            )
        tally.add(record, 1)
    places = [place for place, lasts in enumerate(lasting) if lasts]
    switched = 0
    # Patients with the same records are settled together.
    for history, times in Counter(map(tuple, histories.values())).items():
        known = {p: [r[p] for r in history if r[p] not in MISSING] for p in places}
        filled = [_filled(record, known) for record in history]
        kept = [own for own, record in zip(history, filled, strict=True) if tally.keeps(record)]
        unsure = [p for p in places for own in kept if own[p] in MISSING and len(set(known[p])) > 1]
        if len(kept) > 1 or unsure:
            name = next(name for name, each in histories.items() if tuple(each) == history)
            who = f"The patient {quoted([name])} in {column!r}"
            if len(kept) > 1:
                raise ValueError(
                    f"{who} has {len(kept):,} rows, but id (--id COL) allows one. Keep one visit "
                    "and one measure with where (--where COL=VALUE). For a crossover, name the "
                    "column in strata (--strata) instead."
                )
            raise ValueError(
                f"{who} has no {tally.columns[unsure[0]].name!r} on the row kept, and the other "
                "rows disagree. Correct them, or choose another id (--id COL)."
            )
        for record in filled:
            tally.add(record, times)
        if not kept:
            tally.no_row[tally.group(filled[0])] += times
        switched += times * (len(set(known[0])) > 1)
    if switched:
        tally.warnings.append(
            f"The arm changes between rows for {switched:,} of the patients in {column!r}, as in a "
            "crossover. Each was counted in the arm of the row kept, or else in their first."
        )


def _filled(record: Record, known: Mapping[int, list[str]]) -> Record:
    return tuple(
        known[place][0] if key in MISSING and known.get(place) else key
        for place, key in enumerate(record)
    )
