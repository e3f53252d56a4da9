"""With a column that names the patient, give each one a single row, an arm and a stratum."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import compress, pairwise
from operator import indexOf, itemgetter
from typing import Any

import numpy as np
import pandas as pd

from ordalt.reading.cells import MISSING, quoted, text_of
from ordalt.reading.tally import Record, Tally

_BLANK = [key.upper() for key in MISSING]


def add_patients(
    tally: Tally, names: list[Any], records: list[Record], column: Any, lasting: list[int]
) -> None:
    """Count the records by patient; `lasting` are the places that other rows may fill in."""
    names = [name.strip().upper() if type(name) is str else text_of(name) for name in names]
    patients, distinct = pd.factorize(pd.Series(names, dtype=object).mask(lambda n: n.isin(_BLANK)))
    # Sorting puts each patient's records together, after those of no patient.
    ordered = tuple(map(records.__getitem__, np.argsort(patients, kind="stable").tolist()))
    ends = np.bincount(patients + 1, minlength=1).cumsum().tolist()
    settled = Counter(ordered[: ends[0]])
    if any(tally.keeps(record) and not set(record[:2]) <= MISSING for record in settled):
        raise ValueError(
            f"Some rows have an arm or an outcome but nothing in {column!r}. Fill it in on "
            "every row (merged cells leave it blank), or choose another id (--id COL)."
        )

    def histories() -> Iterator[tuple[Record, ...]]:
        return (ordered[start:end] for start, end in pairwise(ends))

    traits = itemgetter(*lasting)
    switched = 0
    # Patients with the same records are settled together.
    for history, times in Counter(histories()).items():
        filled, known = history, {}
        if len(set(map(traits, history))) > 1:
            known = {p: [r[p] for r in history if r[p] not in MISSING] for p in lasting}
            filled = tuple(_filled(record, known) for record in history)
            switched += times * (len(set(known[0])) > 1)
        kept = list(compress(history, map(tally.keeps, filled)))
        unsure = [p for p in known for own in kept if own[p] in MISSING and len(set(known[p])) > 1]
        if len(kept) > 1 or unsure:
            name = distinct[indexOf(histories(), history)]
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
            settled[record] += times
        if not kept:
            tally.no_row[tally.group(filled[0])] += times
    for record, times in settled.items():
        tally.add(record, times)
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
