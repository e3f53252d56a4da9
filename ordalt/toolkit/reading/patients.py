"""With a column that names the patient, give each one a single row, an arm and a stratum."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ordalt.common.texts import quoted, text_of
from ordalt.toolkit.reading.cells import MISSING
from ordalt.toolkit.reading.columns import Column
from ordalt.toolkit.reading.grid import Grid
from ordalt.toolkit.reading.request import Request
from ordalt.toolkit.reading.tally import Tally


def count_by_id(grid: Grid, request: Request) -> Tally:
    """A blank arm, stratum or covariate is taken from the patient's other rows, if they agree."""
    title, names = grid.header[grid.place(request.id)], grid.named(request.id).map(_name)
    names, cells, unsure = names.mask(names.str.lower().isin(MISSING)), grid.cells.copy(), {}
    needed = {name: _known(grid, name, MISSING) for name in [request.arm, *request.strata]}
    optional = {name: _known(grid, name, request.gaps) for name in request.covariates}
    for name, known in (optional | needed).items():
        own = grid.named(name)
        kinds = known.groupby(names).transform("nunique").where(known.isna())
        is_filled = kinds == 1
        if name in needed:  # a covariate may stay unknown
            is_filled, unsure[name] = kinds > 0, kinds > 1
        first = own.where(known.notna()).groupby(names).transform("first")
        cells[grid.place(name)] = own.mask(is_filled, first)
    tally = Tally(replace(grid, cells=cells), request)
    tally.enter(*map(tally.grid.named, request.pair))

    arms, kept = needed[request.arm], names[tally.kept].dropna()
    if (tally.kept & names.isna() & (arms.notna() | ~tally.outcome.keys.isin(MISSING))).any():
        raise ValueError(
            f"Some rows have an arm or an outcome but nothing in {title!r}. Fill it in on "
            "every row (merged cells leave it blank), or choose another id (--id COL)."
        )
    for name in kept[kept.duplicated(keep=False)]:
        rows = kept.index[kept == name]
        raise ValueError(
            f"The patient {quoted([name])} in {title!r} has {len(rows):,} rows, but id (--id COL) "
            f"allows one. {_remedy(tally, rows, arms[rows].nunique())} If they are different "
            "patients, put count=False (--no-count) for id."
        )
    for column, is_unsure in unsure.items():
        for name in names[is_unsure & tally.kept]:
            raise ValueError(
                f"The patient {quoted([name])} in {title!r} has no {column!r} on the row kept, "
                "and the other rows disagree. Correct them, or choose another id (--id COL)."
            )
    is_gone = names.notna() & ~names.duplicated() & ~names.isin(kept)
    last_arm = arms.groupby(names).transform("last")  # the first may be a screening or a run-in
    tally.no_row = tally.entered.assign(arm=last_arm, outcome="")[is_gone]
    if switched := (arms.groupby(names).nunique() > 1).sum():
        tally.notes.append(
            f"The arm changes between rows for {switched:,} of the patients in {title!r}, as in a "
            "crossover. Each was counted in the arm of the row kept, or else in their last."
        )
    return tally


def _known(grid: Grid, name: Any, blanks: frozenset[str]) -> pd.Series:
    keys = Column(name, grid.named(name), grid.labels(name), holds_labels=True).keys
    return keys.mask(keys.isin(blanks))


def _name(cell: Any) -> str:
    name = cell.strip().upper() if type(cell) is str else text_of(cell)
    return name[:-2] if name.endswith(".0") and name[:-2].isdigit() else name


def _remedy(tally: Tally, rows: pd.Index, n_arms: int) -> str:
    """What to do about one patient's rows, by the columns in which they differ."""
    grid, request = tally.grid, tally.request
    if n_arms > 1:
        return (
            "For a crossover, name the column in strata (--strata) instead, or keep one "
            "period with where (--where COL=VALUE)."
        )
    kinds = grid.cells.loc[rows].map(text_of).nunique().sort_values(ascending=False, kind="stable")
    kinds = kinds.drop([grid.place(request.id), grid.place(request.outcome)])
    if telling := [grid.header[place] for place in kinds.index[kinds > 1]]:
        return (
            f"They differ in {quoted(telling, 8)}; keep one visit and one measure with where "
            "(--where COL=VALUE)."
        )
    return "No other column tells them apart, so delete the extra rows."
