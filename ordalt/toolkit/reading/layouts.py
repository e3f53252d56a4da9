"""Pass a grid on by its layout, and count the patients of a plain long table."""

from collections.abc import Sequence
from dataclasses import replace

from ordalt.common.texts import key_of, number_of, quoted, text_of
from ordalt.files.sheets import Row
from ordalt.toolkit.reading.arm_columns import count_arm_columns
from ordalt.toolkit.reading.cells import MISSING, count_of
from ordalt.toolkit.reading.grid import FIRST_ROWS, Grid
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.patients import count_by_id
from ordalt.toolkit.reading.request import Request
from ordalt.toolkit.reading.rows import count_column
from ordalt.toolkit.reading.tables import count_table, refuse_margins
from ordalt.toolkit.reading.tally import Tally
from ordalt.toolkit.reading.visits import check_previews_and_visits, check_repeats


def count_patients(grid: Grid, request: Request) -> Tally:
    """Account for every row below the header."""
    if request.id is not None and (grid.shape != "long" or isinstance(request.count, str)):
        raise ValueError(
            "id (--id COL) is for rows of single patients, not counts. Leave it out, or name the "
            "columns of both the arm and the outcome (--arm, --outcome) and no count."
        )
    if grid.sheet.weight and request.count is None:
        request = _weighted(grid, request)
    if grid.shape != "long":
        return count_table(grid, request)
    top = grid.cells[list(map(grid.place, request.pair))][:FIRST_ROWS].to_numpy()
    if extra := _extra_header_rows(top, request):
        note = f"The header takes up {extra + 1} rows; the data start below them."
        grid = replace(grid, cells=grid.cells[extra:], notes=[*grid.notes, note])
    if request.column_per_arm:
        tally = count_arm_columns(grid, request)
    else:
        tally = (_count_rows if request.id is None else count_by_id)(grid, request)
    check_previews_and_visits(tally, is_survey=bool(extra))
    return tally


def _weighted(grid: Grid, request: Request) -> Request:
    """The request with the file's own weight as its count, if that can be a number of patients."""
    name = grid.sheet.weight
    weights = set(map(key_of, set(grid.named(name))))
    if weights == {"1"}:
        return request
    is_listing = grid.shape == "long" and not request.column_per_arm and request.id is None
    if is_listing and all(map(str.isdecimal, weights)):
        return replace(request, count=name)
    raise stop(
        f"The file weights its cases by {name!r}. Weights are taken only as counts of patients: "
        "whole numbers on every row, beside a column for the arm and one for the outcome, with no "
        "id (--id).",
        {"To count each row once, whatever its weight": {"count": False}},
    )


def _count_rows(grid: Grid, request: Request) -> Tally:
    """Each row is a patient, unless a column counts them."""
    tally = Tally(grid, request)
    tally.enter(*map(grid.named, request.pair))
    if request.count is None:
        try:
            request = replace(request, count=count_column(grid, request, tally.kept))
        except ValueError:
            check_repeats(tally)  # since --no-count would answer both
            raise
    if not isinstance(request.count, str):
        check_repeats(tally)
        return tally
    places = list(map(grid.place, [*request.pair, request.count]))
    tally.layout = f"one row per group, counted by {grid.header[places[-1]]!r}"
    tally.has_counts = True
    sizes = [
        count_of(count, f"the row {quoted(pair)}") if any(map(text_of, [*pair, count])) else 0
        for *pair, count in grid.cells.loc[tally.kept, places].to_numpy()
    ]
    tally.groups = tally.groups.assign(patients=sizes)
    refuse_margins(tally)
    return tally


def _extra_header_rows(top: Sequence[Row], request: Request) -> int:
    """How many of the first arms and outcomes describe their columns, as a survey's questions do.

    Such a row has words for an outcome, and shares neither those nor its arm with the data.
    """
    # With a column for each arm, only a survey has them: its data fill one column a row.
    if request.column_per_arm and any(MISSING.isdisjoint(map(key_of, row)) for row in top[3:]):
        return 0
    blank = MISSING | request.missing_keys
    for extra in (3, 2, 1):
        arms, outcomes = (request.values | {key_of(row[i]) for row in top[extra:]} for i in (0, 1))
        if len(top) > extra and all(
            key_of(arm) not in (arms | blank if request.column_per_arm else arms - {""})
            and key_of(outcome) not in outcomes | blank
            and number_of(key_of(outcome)) is None
            for arm, outcome in top[:extra]
        ):
            return extra
    return 0
