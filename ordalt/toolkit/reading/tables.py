"""Count the patients in a table with a row for each arm, or a column for each."""

from dataclasses import replace

import pandas as pd

from ordalt.common.texts import key_of, number_of, quoted, text_of
from ordalt.toolkit.reading.cells import count_of, is_total, natural, refuse_totals
from ordalt.toolkit.reading.grid import Grid
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.request import IF_ARM_COLUMNS, Request
from ordalt.toolkit.reading.rows import TOP_SCORE
from ordalt.toolkit.reading.tally import Tally


def count_table(grid: Grid, request: Request) -> Tally:
    """Each cell is a count. Totals that match the sums are left out, and so are remarks."""
    wide = grid.shape == "wide"
    side = grid.place(request.arm if wide else request.outcome, default=0)
    # The first column's labels and order hold even if it was not named.
    name, sheet = grid.header[side], grid.sheet
    if wide:
        sheet = replace(sheet, orders=sheet.orders | {key_of(request.outcome): sheet.header_order})
    request = replace(request, arm=name) if wide else replace(request, outcome=name)
    unheaded = grid.cells[grid.cells[side].map(text_of) == ""]
    remarks = [index for index, row in unheaded.iterrows() if not _has_numbers(row)]
    tally = Tally(replace(grid, sheet=sheet, cells=grid.cells.drop(remarks)), request)
    tally.layout = f"a table of counts, with a {'row' if wide else 'column'} for each arm"
    tally.has_counts = True
    rows = tally.grid.cells[tally.kept]
    heads = tally.column(name, rows[side], holds_labels=wide).keys
    table = [tally.stratum, *(column.keys for column in tally.covariates)]  # that a row is in
    for head in rows[side][heads.groupby([heads, *table]).cumcount() > 0]:
        raise ValueError(
            f"{quoted([head])} heads more than one row, so this is not a table of counts. Name "
            "the outcome column (--outcome) or the column of strata (--strata), or keep one table "
            f"with where (--where COL=VALUE). {IF_ARM_COLUMNS}"
        )

    counts = _counts(tally, rows, side)
    is_half = (2 * counts == counts.groupby(table).transform("sum")).all(axis=1)
    is_margin = (heads.map(is_total) | (heads == "")) & ~heads.isin(request.values) & is_half
    is_margin &= heads.groupby(table).transform("size") > 2
    for head in rows[side][is_margin]:
        tally.notes.append(f"The row {quoted([head])} matches the sums and was left out.")
    titles, sizes = grid.one_by_one(counts[~is_margin])
    pair = rows[side][sizes.index], titles
    arms, outcomes = pair if wide else pair[::-1]
    tally.enter(arms, outcomes, sizes)
    refuse_margins(tally)

    if not wide and request.levels is None and _may_be_scores(list(heads), set(sizes)):
        levels = sorted(tally.answered(tally.groups).outcome.unique(), key=natural)
        others = [arm for arm in arms if key_of(arm) != key_of(request.treated[0])]
        raise stop(
            f"The {len(rows)} rows could be levels of the outcome, with their counts, or patients.",
            {
                "If the cells are counts, list the scale from worst to best": {"levels": levels},
                "If they are patients' scores, in place of the outcome and the arms": {
                    "treated_column": request.treated[0],
                    "control_column": (request.control or others)[0],
                    "count": False,
                },
            },
        )
    return tally


def refuse_margins(tally: Tally) -> None:
    """Refuse counts that match the sum of the rest, and are called totals or have no outcome."""
    grid, patients = tally.grid, tally.groups.patients
    own = [
        i for i, name in enumerate(grid.header) if key_of(name) in map(key_of, tally.request.pair)
    ]
    for _, cells in grid.cells.drop(columns=own).loc[patients.index].items():
        sums = patients.groupby(cells.astype("string[python]").array).sum()
        refuse_totals({key_of(text): text for text in sums.index[2 * sums == sums.sum()]})
    if 2 * patients[tally.groups.outcome == ""].sum() == patients.sum() > 0:
        raise ValueError(
            "The counts with no outcome match the sum of the rest, as totals do. Delete them, or "
            "if they are patients, write NA for their outcome."
        )


def _has_numbers(cells: pd.Series) -> bool:
    return any(number_of(key_of(cell)) is not None for cell in cells)


def _counts(tally: Tally, rows: pd.DataFrame, side: int) -> pd.DataFrame:
    """The columns that hold counts, as numbers."""
    grid, request, heads = tally.grid, tally.request, rows[side].map(text_of)
    labels = map(grid.place, [*request.strata, *request.covariates, *request.where])
    counts, totals = pd.DataFrame(index=rows.index), {}
    for place, cells in rows.drop(columns=[side, *labels]).items():
        name = grid.header[place]
        is_listed = key_of(name) in request.values
        if not name and place > side and _has_numbers(cells):
            raise ValueError(f"Column {place + 1} has numbers but no name; name it or delete it.")
        if is_listed or (name and _has_numbers(cells)):
            sizes = list(map(count_of, cells, (f"row {h!r}, column {name!r}" for h in heads)))
            if not is_listed and (is_total(key_of(name)) or key_of(name) == "n"):
                totals[name] = pd.Series(sizes, rows.index)
            else:
                counts[grid.place(name)] = sizes
        elif name:
            tally.notes.append(f"The column {name!r} holds no counts and was left out.")
    sums = counts.sum(axis=1)
    for name, stated in totals.items():
        for row in rows.index[stated != sums]:
            raise ValueError(
                f"In row {heads[row]!r} the counts sum to {sums[row]:.0f}, but the column {name!r} "
                f"says {stated[row]}; correct one of them."
            )
        tally.notes.append(f"The column {name!r} matches the sums and was left out.")
    return counts


def _may_be_scores(labels: list[str], counts: set[int]) -> bool:
    """Whether a table has more rows than a usual scale, and cells that would fit on one.

    So thin a table of real counts has some zeros, and seldom has over 20 rows numbered from 1.
    """
    numbered = len(labels) > 2 * TOP_SCORE and labels == list(map(str, range(1, len(labels) + 1)))
    is_thin = len(set(labels)) > TOP_SCORE + 1 and max(counts, default=0) <= TOP_SCORE
    return is_thin and (numbered or 0 not in counts)
