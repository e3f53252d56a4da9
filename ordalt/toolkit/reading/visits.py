"""Notice that several rows belong to one patient, or that some belong to none."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

from ordalt.common.texts import key_of, quoted, text_of
from ordalt.files.sheets import Row
from ordalt.toolkit.reading.cells import MISSING, is_identifier, natural
from ordalt.toolkit.reading.columns import Column
from ordalt.toolkit.reading.headers import Grid
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.tally import Tally

_ROWS_OF_AN_ARM = 2500
_MOST_ROWS = 15_000
_FIRST_COLUMNS = 60  # beyond these, a column is looked at only if its name is an identifier's
_MOST_WATCHED = 3  # columns that are followed through the rest of a large file
_FEW_VALUES = 4  # a column with no more is a factor such as sex, unless the trial is tiny
_ROWS_IN_TINY = 5  # for each value of such a factor
_SPARE_VISITS = 2  # that no one patient attended
# Values that must repeat before a pattern counts, if they fill most rows and if they do not.
_REPEATS_IF_MOST, _REPEATS_IF_FEW = 6, 20
# Chance must put this many values in several arms, and this many times as many as were.
_LEAST_EXPECTED, _TIMES_SEEN = 2.5, 5
# Shares of a column's values.
_ALL_DIFFER, _NEARLY_ALL, _HARDLY_ANY, _MOSTLY_CROSSED, _MOSTLY_REGULAR = 0.99, 0.9, 0.1, 0.75, 0.6
_VISIT = re.compile(r"a?visit[ _]?(n|no|num|number)?|week|time[ _]?point|period|redcap_event_name")
_MOST_VISITS = 12
_CENTRE = re.compile(r"site|cent(er|re)|hosp|clinic|inst|country|study|trial|school")
_BLANK = MISSING | {"none"}


class Sample:
    """The first rows of each arm, and any later ones that seem to return to the same patients."""

    def __init__(self, arm: int) -> None:
        self.rows: list[Row] = []
        self._arm = arm
        self._offered: Counter[Any] = Counter()
        self._watched: list[tuple[int, set[Any]]] | None = None

    def offer(self, block: list[Row]) -> None:
        """Keep those of the rows that tell something."""
        if not block or len(self.rows) > _MOST_ROWS:
            return
        self._offered[block[0][self._arm]] += len(block)
        if self._offered[block[0][self._arm]] <= _ROWS_OF_AN_ARM:
            self.rows += block
            return
        if self._watched is None:  # a file stacked by visit has repeated hardly anyone yet
            columns = enumerate(zip(*self.rows, strict=False))
            values = ((i, set(c)) for i, c in columns if set(map(type, c)) <= {str, int, float})
            unique = [(i, seen) for i, seen in values if len(seen) > _ALL_DIFFER * len(self.rows)]
            self._watched = unique[:_MOST_WATCHED]
        for place, seen in self._watched:
            if not seen.isdisjoint(map(itemgetter(place), block)):
                self.rows += [row for row in block if row[place] in seen]
                return


def check_repeats(
    tally: Tally, header: Sequence[str], rows: Sequence[Row], used: Sequence[int]
) -> None:
    """Stop if some column looks like patients with several rows each.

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
    few = min(_FEW_VALUES, len(rows) // _ROWS_IN_TINY)
    for place in sorted(columns, key=lambda place: (place not in named, -distinct[place])):
        # A crossover may be stratified by patient, which is as it should be.
        if not max(n_strata, few) < distinct[place] < len(rows):
            continue
        repeats = _Repeats(columns[place], arms)
        if not (repeats.mixes if place in named else repeats.beyond_chance()):
            continue
        partners = [
            other
            for other, cells in columns.items()
            if len(set(zip(columns[place], cells, strict=True))) == len(rows)
        ]
        # A column of visits has few values, and no patient has one twice.
        visits = [i for i in partners if distinct[i] <= max(repeats.sizes) + _SPARE_VISITS]
        if place in named:  # patients may be numbered afresh in each centre
            afresh = any(i in used or _CENTRE.search(key_of(header[i])) for i in partners)
            found = repeats.parallel or repeats.crossed or not (afresh or numbered)
        elif numbered:  # another column claims to tell patients apart, so ask for more
            found = repeats.parallel and bool(visits)
        else:
            found = bool(visits) or repeats.orderly()
        if found:
            crossed = repeats.mixed > _MOSTLY_CROSSED * len(repeats.mixes)
            times = {header[i]: {text_of(row[i]) for row in rows} - {""} for i in visits}
            return _doubt(tally, header[place], times, crossed)


def check_previews_and_visits(tally: Tally, grid: Grid, places: list[int], is_survey: bool) -> None:
    """Stop if an unused column sets rows apart: Qualtrics' `Status`, or visits with no ID."""
    request, keys = tally.request, list(map(key_of, grid.header))
    has_no_id = request.id is None and not any(map(is_identifier, keys))
    for place, key in enumerate(keys):
        is_visit = has_no_id and request.count is not False and _VISIT.fullmatch(key)
        if place in places or not (is_visit or key == "status"):
            continue
        column = Column(grid.header[place], grid.sheet.value_labels.get(key, {}), False)
        found: Counter[str] = Counter()
        for (cell, *cells), times in Counter(map(itemgetter(place, *places), grid.rows())).items():
            if tally.keeps(tally.record(tuple(cells))):
                found[column.key(cell)] += times
        if is_visit:  # strata with one row at each visit are the patients of a crossover
            strata = {group.stratum for group in tally.patients}
            kinds = sorted(found, key=natural)
            is_mixed = len(kinds) <= _MOST_VISITS and len(strata) * len(kinds) < found.total()
        else:  # a young survey may have more previews than people
            kinds = sorted(sorted(found, key=found.__getitem__), key=lambda k: "preview" not in k)
            is_mixed = is_survey or any("preview" in kind for kind in kinds)
        values = [column.texts[kind] for kind in kinds]
        if len(kinds) > 1 and is_mixed:
            why = "patients came back" if is_visit else "some rows were previews, tests or spam"
            ways = {
                f"To keep only {values[-1]!r}": values[-1:],
                "If all are different patients": values,
            }
            raise stop(
                f"The column {column.name!r} holds {quoted(values)}, as if {why}.",
                {way: {"where": request.where | {column.name: kept}} for way, kept in ways.items()},
            )


class _Repeats:
    """How the values that a column repeats fall among the arms."""

    def __init__(self, values: list[str], arms: list[str]) -> None:
        self.values, self.arms = values, Counter(arms)
        self.groups: defaultdict[str, list[str]] = defaultdict(list)
        for value, arm in zip(values, arms, strict=True):
            if value not in _BLANK:
                self.groups[value].append(arm)
        self.mixes = [Counter(group) for group in self.groups.values() if len(group) > 1]
        self.sizes = [mix.total() for mix in self.mixes]
        self.most_rows = sum(self.sizes) >= len(values) / 2
        # A patient stays in one arm, or in a crossover has each of theirs equally often.
        self.mixed = sum(len(mix) > 1 for mix in self.mixes)
        balanced = sum(len(mix) > 1 and len(set(mix.values())) == 1 for mix in self.mixes)
        self.parallel = self.mixed <= _HARDLY_ANY * len(self.mixes)
        self.crossed = balanced >= _NEARLY_ALL * len(self.mixes)

    def beyond_chance(self) -> bool:
        """Whether they keep to a patient's pattern more than an age or a site would."""
        if len(self.mixes) < (_REPEATS_IF_MOST if self.most_rows else _REPEATS_IF_FEW):
            return False
        shares = [size / len(self.values) for size in self.arms.values()]
        expected = sum(1 - sum(share**size for share in shares) for size in self.sizes)
        if self.parallel:
            return expected > max(_LEAST_EXPECTED, _TIMES_SEEN * self.mixed)
        return self.crossed and max(self.sizes) <= len(self.groups)

    def orderly(self) -> bool:
        """Whether they have equally many rows, or have their rows together, as patients do."""
        regular = max(Counter(self.sizes).values()) > _MOSTLY_REGULAR * len(self.groups)
        if self.crossed:  # an arm twice over would be a randomized block
            return regular and max(self.sizes) <= len(self.arms)
        together = self.most_rows and len(list(groupby(self.values))) == len(set(self.values))
        return (regular or together) and max(self.sizes) <= len(self.groups)


def _doubt(tally: Tally, name: str, visits: dict[str, set[str]], crossed: bool) -> None:
    request, ways = tally.request, dict[str, dict[str, Any]]()
    problem = f"The column {name!r} repeats, as if patients had several rows each."
    if crossed:
        ways["If this is a crossover, or matched pairs"] = {"strata": [*request.strata, name]}
    for visit in sorted(visits, key=lambda each: not _VISIT.fullmatch(key_of(each)))[:1]:
        times = sorted(visits[visit], key=natural)
        problem += f" They differ in {visit!r}, which holds {quoted(times)}."
        ways[f"To keep one row of each, such as {times[-1]!r}"] = {
            "where": request.where | {visit: times[-1:]}
        } | ({} if request.column_per_arm else {"id": name})
    if not ways:
        problem += (
            " Keep one row for each with where (--where COL=VALUE), or delete the others; id "
            "(--id COL) names the first who has two. Randomized clusters need one row each too."
        )
    tally.doubt(problem, ways)
