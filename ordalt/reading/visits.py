"""Notice from the data that several rows belong to one patient."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

from ordalt.reading.cells import MISSING, is_identifier, key_of, quoted
from ordalt.reading.sheets import Row

_FIRST_ROWS = 5000
_FIRST_COLUMNS = 60  # beyond these, a column is looked at only if its name is an identifier's
_FEWEST = 6  # repeated values; fewer could be doses, or chance


class Sample:
    """The first rows, and any later ones that seem to return to the same patients."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self._watched: list[tuple[int, set[str | int | float]]] | None = None

    def offer(self, block: list[Row]) -> None:
        """Keep those of the rows that tell something."""
        if len(self.rows) < _FIRST_ROWS:
            self.rows += block
            return
        if self._watched is None:  # a file stacked by visit has not repeated anyone yet
            columns = enumerate(zip(*self.rows, strict=False))
            values = ((i, set(c)) for i, c in columns if set(map(type, c)) <= {str, int, float})
            self._watched = [(i, seen) for i, seen in values if len(seen) == len(self.rows)][:3]
        for place, seen in self._watched if len(self.rows) < 3 * _FIRST_ROWS else []:
            if not seen.isdisjoint(map(itemgetter(place), block)):
                self.rows += [row for row in block if row[place] in seen]
                break


def repeated_patients(header: Sequence[str], rows: Sequence[Row], used: Sequence[int]) -> list[str]:
    """A warning if some column looks like patients with several rows each.

    `used` holds the places of the arm, the outcome and any strata.
    """
    rows = [row for row in rows if key_of(row[used[0]]) not in MISSING]
    arms = [key_of(row[used[0]]) for row in rows]
    n_strata = len({tuple(row[place] for place in used[2:]) for row in rows})
    named = [place for place, name in enumerate(header) if is_identifier(key_of(name))]
    columns = {
        place: [str(row[place]).strip().lower() for row in rows]
        for place in [*named, *range(min(len(header), _FIRST_COLUMNS))]
        if place not in used[:2]
    }
    distinct = {place: len(set(values)) for place, values in columns.items()}
    numbered = any(distinct.get(place) == len(rows) for place in named)
    for place in sorted(columns, key=lambda place: (place not in named, -distinct[place])):
        if not n_strata < distinct[place] < len(rows):  # a crossover may be stratified by patient
            continue
        values = columns[place]
        groups: defaultdict[str, list[str]] = defaultdict(list)
        for value, arm in zip(values, arms, strict=True):
            if value not in MISSING and value != "none":
                groups[value].append(arm)
        repeated = [group for group in groups.values() if len(group) > 1]
        common = len(repeated) >= _FEWEST and sum(map(len, repeated)) >= len(rows) / 2
        if not (common or (place in named and repeated and len(groups) >= min(6, len(rows) / 4))):
            continue

        # A patient stays in one arm, or in a crossover has each arm equally often.
        mixes = [Counter(group) for group in repeated]
        parallel = sum(len(mix) == 1 for mix in mixes) >= 0.9 * len(mixes)
        crossed = sum(len(m) > 1 == len(set(m.values())) for m in mixes) >= 0.9 * len(mixes)
        if not (parallel or crossed or place in named):
            continue
        # A column of visits has few values, and no patient has one twice.
        longest = max(map(len, repeated))
        visits = [
            header[other]
            for other, cells in columns.items()
            if distinct[other] <= longest + 2
            and len(set(zip(values, cells, strict=True))) == len(rows)
        ]
        # Failing that, patients have equally many rows, or have their rows together.
        regular = max(Counter(map(len, repeated)).values()) > 0.6 * len(groups)
        together = sum(1 for _ in groupby(values)) == distinct[place]
        tidy = (regular or together) if parallel else regular and longest <= len(set(arms))
        if place in named:  # unless patients are numbered afresh in each centre
            found = parallel or crossed or not (visits or numbered)
        else:
            found = bool(visits) or (tidy and not numbered)
        if found:
            return [_warning(header[place], visits, crossed)]
    return []


def _warning(name: str, visits: list[str], crossed: bool) -> str:
    start = f"The column {name!r} repeats, but every row was counted as a different patient. "
    if crossed:
        return start + (
            "Its values come up in more than one arm, as in a crossover or matched pairs: name it "
            "in strata (--strata), or keep one period with where (--where COL=VALUE)."
        )
    hint = f", perhaps by {quoted(visits[:1])}" if visits else ""
    return start + (
        f"If rows are visits, the p-value and intervals are wrong: keep one for each patient with "
        f"where (--where COL=VALUE){hint}, and name the patient's column with id (--id COL)."
    )
