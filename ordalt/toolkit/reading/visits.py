"""Notice that several rows belong to one patient, or that some belong to none."""

import re
from typing import Any

import pandas as pd

from ordalt.common.texts import key_of, quoted, text_of
from ordalt.toolkit.reading.cells import MISSING, is_identifier, natural
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.tally import Tally

_FIRST_COLUMNS = 60  # beyond these, a column is looked at only if its name is an identifier's
_FEW_VALUES = 4  # a column with no more is a factor such as sex, unless the trial is tiny
_ROWS_IN_TINY = 5  # for each value of such a factor
_SPARE_VISITS = 2  # that no one patient attended
# Values that must repeat before a pattern counts, if they fill most rows and if they do not.
_REPEATS_IF_MOST, _REPEATS_IF_FEW = 6, 20
# Chance must put this many values in several arms, and this many times as many as were.
_LEAST_EXPECTED, _TIMES_SEEN = 2.5, 5
# Shares of a column's values.
_NEARLY_ALL, _HARDLY_ANY, _MOSTLY_CROSSED, _MOSTLY_REGULAR = 0.9, 0.1, 0.75, 0.6
_VISIT = re.compile(
    r"a?visit[ _]?(n|no|num|number)?|day|week|month|time[ _]?(point)?|period|wave|population"
    r"|redcap_event_name"
)
_MOST_VISITS = 12
_CENTRE = re.compile(r"site|cent(er|re)|hosp|clinic|inst|country|study|trial|school")
_BLANK = MISSING | {"none"}


def check_repeats(tally: Tally) -> None:
    """Stop if some column looks like patients with several rows each."""
    grid, request, header = tally.grid, tally.request, tally.grid.header
    groups = tally.groups[~tally.groups.arm.isin(MISSING)]
    rows, used = grid.cells.loc[groups.index], list(map(grid.place, request.strata))
    named = [place for place, name in enumerate(header) if is_identifier(key_of(name))]
    places = {*named, *range(len(header))[:_FIRST_COLUMNS]} - set(map(grid.place, request.pair))
    columns = {place: _codes(rows[place]) for place in places}
    distinct = {place: codes.nunique() for place, codes in columns.items()}
    numbered = any(distinct.get(place) == len(rows) for place in named)
    # A crossover may be stratified by patient, which is as it should be.
    few = max(groups.stratum.nunique(), min(_FEW_VALUES, len(rows) // _ROWS_IN_TINY))
    for place in sorted(columns, key=lambda place: (place not in named, -distinct[place], place)):
        if not few < distinct[place] < len(rows):
            continue
        repeats = _Repeats(columns[place], groups.arm)
        if not (len(repeats.sizes) if place in named else repeats.beyond_chance()):
            continue
        partners = [
            other
            for other in sorted(columns)
            if len(set(zip(columns[place], columns[other], strict=True))) == len(rows)
        ]
        # A column of visits has few values, and no patient has one twice.
        visits = [i for i in partners if distinct[i] <= repeats.sizes.max() + _SPARE_VISITS]
        if place in named:  # patients may be numbered afresh in each centre
            afresh = any(i in used or _CENTRE.search(key_of(header[i])) for i in partners)
            found = repeats.parallel or repeats.crossed or not (afresh or numbered)
        elif numbered:  # another column claims to tell patients apart, so ask for more
            found = repeats.parallel and bool(visits)
        else:
            found = bool(visits) or repeats.orderly()
        if found:
            crossed = repeats.mixed > _MOSTLY_CROSSED * len(repeats.sizes)
            times = {header[i]: set(map(text_of, rows[i])) - {""} for i in visits}
            return _doubt(tally, header[place], times, crossed)


def check_previews_and_visits(tally: Tally, is_survey: bool) -> None:
    """Stop if an unused column sets rows apart: Qualtrics' `Status`, or visits with no ID."""
    request, grid, keys = tally.request, tally.grid, list(map(key_of, tally.grid.header))
    has_no_id = request.id is None and not any(map(is_identifier, keys))
    for place, key in enumerate(keys):
        is_visit = has_no_id and request.count is not False and _VISIT.fullmatch(key)
        if key in map(key_of, request.columns) or not (is_visit or key == "status"):
            continue
        column = tally.column(grid.header[place], grid.cells[place], holds_labels=False)
        found = column.keys[tally.kept].value_counts(sort=False).to_dict()
        if is_visit:  # strata with one row at each visit are the patients of a crossover
            kinds, strata = sorted(found, key=natural), tally.groups.stratum.nunique()
            is_mixed = len(kinds) <= _MOST_VISITS and strata * len(kinds) < tally.kept.sum()
        else:  # a young survey may have more previews than people
            kinds = sorted(sorted(found, key=found.__getitem__), key=lambda k: "preview" not in k)
            is_mixed = is_survey or any("preview" in kind for kind in kinds)
        values = [column.texts[kind] for kind in kinds]
        if len(kinds) > 1 and is_mixed:
            why = (
                "the same patients had rows under each"
                if is_visit
                else "some rows were previews, tests or spam"
            )
            ways = {
                f"To keep only {values[-1]!r}": values[-1:],
                "If all are different patients": values,
            }
            raise stop(
                f"The column {column.name!r} holds {quoted(values)}, as if {why}.",
                {way: {"where": request.where | {column.name: kept}} for way, kept in ways.items()},
            )


def _codes(cells: pd.Series) -> pd.Series:
    """A number for each different value, and −1 for a blank."""
    codes, values = pd.factorize(cells.astype("string[python]"))
    values = values.str.strip().str.lower()
    return pd.Series(pd.factorize(values.where(~values.isin(_BLANK)))[0][codes], cells.index)


class _Repeats:
    """How the values that a column repeats fall among the arms."""

    def __init__(self, values: pd.Series, arms: pd.Series) -> None:
        self.values, self.shares = values, arms.value_counts(normalize=True)
        rows = pd.DataFrame({"value": values, "arm": arms})[values >= 0]
        by_value = rows.value_counts(sort=False).groupby("value").agg(["sum", "size", "max"])
        repeated = by_value[by_value["sum"] > 1]
        self.n_values, self.sizes = len(by_value), repeated["sum"]
        self.most_rows = self.sizes.sum() >= len(values) / 2
        # A patient stays in one arm, or in a crossover has each of theirs equally often.
        mixed = repeated[repeated["size"] > 1]
        self.mixed, balanced = len(mixed), (mixed["size"] * mixed["max"] == mixed["sum"]).sum()
        self.parallel = self.mixed <= _HARDLY_ANY * len(repeated)
        self.crossed = balanced >= _NEARLY_ALL * len(repeated)

    def beyond_chance(self) -> bool:
        """Whether they keep to a patient's pattern more than an age or a site would."""
        if len(self.sizes) < (_REPEATS_IF_MOST if self.most_rows else _REPEATS_IF_FEW):
            return False
        expected = len(self.sizes) - sum((share**self.sizes).sum() for share in self.shares)
        if self.parallel:
            return expected > max(_LEAST_EXPECTED, _TIMES_SEEN * self.mixed)
        return self.crossed and self.sizes.max() <= self.n_values

    def orderly(self) -> bool:
        """Whether they have equally many rows, or have their rows together, as patients do."""
        regular = self.sizes.value_counts().max() > _MOSTLY_REGULAR * self.n_values
        if self.crossed:  # an arm twice over would be a randomized block
            return regular and self.sizes.max() <= len(self.shares)
        runs = (self.values != self.values.shift()).sum()
        together = self.most_rows and runs == self.values.nunique()
        return (regular or together) and self.sizes.max() <= self.n_values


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
