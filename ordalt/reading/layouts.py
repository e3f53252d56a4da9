"""Count the patients of a long table, or of a table of counts."""

from collections import Counter
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from ordalt.reading.cells import MISSING, count_of, is_total, key_of, number_of, quoted, text_of
from ordalt.reading.headers import Grid, blocks
from ordalt.reading.patients import add_patients
from ordalt.reading.request import Request
from ordalt.reading.rows import count_column
from ordalt.reading.sheets import Row
from ordalt.reading.tally import Record, Tally
from ordalt.reading.visits import Sample, repeated_patients

PER_PATIENT = "one row per patient"
_FIRST_ROWS = 5000  # enough to tell what a row is


def count_patients(grid: Grid, request: Request) -> Tally:
    """Read every row below the header."""
    if request.id is not None and (grid.shape != "long" or isinstance(request.count, str)):
        raise ValueError(
            "id (--id COL) is for rows of single patients, not counts. Leave it out, or name the "
            "columns of both the arm and the outcome (--arm, --outcome) and no count."
        )
    tally = Tally(grid, request)
    (_long if grid.shape == "long" else _table)(tally, grid, request)
    if tally.filtered and not tally.rows:
        raise ValueError(
            f"No row has the values asked for in all of {quoted(request.where)} at once; loosen "
            "where (--where COL=VALUE)."
        )
    if not tally.rows:
        raise ValueError("There are no rows of data below the header.")
    return tally


def _long(tally: Tally, grid: Grid, request: Request) -> None:
    """One row per patient, or one row per group with its count."""
    places = [grid.place(column.name) for column in tally.columns]
    used, pick = places[: 2 + len(request.strata)], itemgetter(*places)
    top = list(islice(grid.rows, _FIRST_ROWS))
    if extra := _extra_header_rows(top, places[0], places[1], request):
        tally.notes.append(f"The header takes up {extra + 1} rows; the data start below them.")
        del top[:extra]
    counter = grid.place(request.count) if isinstance(request.count, str) else None
    patient = None if request.id is None else grid.place(request.id)
    if request.count is None and patient is None:
        kept = [row for row in top if tally.keeps(tally.record(pick(row)))]
        counter = count_column(grid.header, kept or top, used)
    if len({*used, counter}) <= len(used) or patient in used[:2]:
        raise ValueError("The arm, outcome, strata, count and id must be different columns.")
    rows = chain(top, grid.rows)
    tally.layout = PER_PATIENT

    if patient is not None:
        names: list[Any] = []
        records: list[Record] = []
        for block in blocks(rows):
            names += map(itemgetter(patient), block)
            records += map(tally.record, map(pick, block))
        tally.check_filter()
        lasting = [i for i, place in enumerate(places) if place in (used[0], *used[2:])]
        add_patients(tally, names, records, request.id, lasting)
    elif counter is not None:
        tally.layout = f"one row per group, counted by {grid.header[counter]!r}"
        for (cells, count), times in Counter((pick(row), row[counter]) for row in rows).items():
            record = tally.record(cells)
            is_group = tally.keeps(record) and (any(record[:2]) or text_of(count))
            size = count_of(count, f"the row {quoted(cells[:2])}") if is_group else 0
            tally.add(record, times, size)
        tally.check_filter()
    else:
        found: Counter[tuple[Any, ...]] = Counter()
        dropped: set[tuple[Any, ...]] = set()
        sample = Sample(used[0])
        for block in blocks(rows):
            before = len(found)
            found.update(map(pick, block))
            new = islice(reversed(found), len(found) - before)
            dropped.update(cells for cells in new if not tally.keeps(tally.record(cells)))
            sample.offer([row for row in block if pick(row) not in dropped] if dropped else block)
        for cells, times in found.items():
            tally.add(tally.record(cells), times)
        tally.check_filter()
        tally.warnings += repeated_patients(grid.header, sample.rows, used)


def _extra_header_rows(top: list[Row], arm: int, outcome: int, request: Request) -> int:
    """How many of the first rows describe the columns, as a survey's question texts do.

    Such a row has words for an outcome, and shares neither those nor its arm with the data.
    """
    declared = set(map(key_of, [*request.treated, *request.control, *(request.levels or [])]))
    for extra in (3, 2, 1):
        arms, outcomes = (
            declared | set(map(key_of, {row[place] for row in top[extra:]}))
            for place in (arm, outcome)
        )
        if len(top) > extra and all(
            key_of(row[arm]) not in arms - {""}
            and key_of(row[outcome]) not in outcomes | MISSING
            and number_of(key_of(row[outcome])) is None
            for row in top[:extra]
        ):
            return extra
    return 0


def _table(tally: Tally, grid: Grid, request: Request) -> None:
    """A row for each arm and a column for each category, or the other way round."""
    wide, header = grid.shape == "wide", grid.header
    tally.layout = f"a table of counts, with a {'row' if wide else 'column'} for each arm"
    side = grid.place(request.arm if wide else request.outcome, default=0)
    labels = [grid.place(column.name) for column in tally.columns[2:]]

    def record(row: Row, heading: str) -> Record:
        pair = (row[side], heading) if wide else (heading, row[side])
        return tally.record((*pair, *(row[place] for place in labels)))

    rows: dict[tuple[str, tuple[str, ...]], Row] = {}
    for row in grid.rows:
        if not text_of(row[side]) and all(number_of(key_of(c)) is None for c in row[: len(header)]):
            continue  # a remark beside the table
        group = tally.group(record(row, ""))
        if not tally.keeps(record(row, "")):
            tally.filtered += 1
        elif rows.setdefault((key_of(row[side]), group.stratum), row) is not row:
            raise ValueError(
                f"{quoted([row[side]])} heads more than one row, so this is not a table of counts. "
                "Name the outcome column (--outcome) or the column of strata (--strata), or keep "
                "one table with where (--where COL=VALUE)."
            )
    tally.check_filter()

    declared = set(map(key_of, [*(request.levels or []), *request.treated, *request.control]))
    named = [i for i, name in enumerate(header) if i not in (side, *labels) and name]
    unlisted = [i for i in named if key_of(header[i]) not in declared]
    remarks = [i for i in unlisted if all(number_of(key_of(r[i])) is None for r in rows.values())]
    sums = [i for i in unlisted if is_total(key_of(header[i])) or key_of(header[i]) == "n"]
    totals = [i for i in sums if i not in remarks]
    columns = [grid.place(header[i]) for i in named if i not in totals + remarks]
    tally.notes += [f"The column {header[i]!r} holds no counts and was left out." for i in remarks]
    tally.notes += [f"The column {header[i]!r} matches the sums and was left out." for i in totals]

    counts = {key: _row_counts(row, header, side, columns, totals) for key, row in rows.items()}
    by_stratum: dict[tuple[str, ...], list[list[int]]] = {}
    for (_, stratum), sizes in counts.items():
        by_stratum.setdefault(stratum, []).append(sizes)
    for (name, stratum), row in rows.items():
        sizes, table = counts[name, stratum], by_stratum[stratum]
        is_margin = is_total(name) and name not in declared and len(table) > 2
        if is_margin and [2 * size for size in sizes] == list(map(sum, zip(*table, strict=True))):
            tally.notes.append(f"The row {quoted([row[side]])} matches the sums and was left out.")
            tally.rows[()] += 1
            continue
        groups = tuple(tally.group(record(row, header[i])) for i in columns)
        tally.rows[groups] += 1
        tally.patients.update(dict(zip(groups, sizes, strict=True)))


def _row_counts(
    row: Row, header: list[str], side: int, columns: list[int], totals: list[int]
) -> list[int]:
    name = text_of(row[side])
    counts = {i: count_of(row[i], f"row {name!r}, column {header[i]!r}") for i in columns + totals}
    sizes = [counts[i] for i in columns]
    for i in totals:
        if counts[i] != sum(sizes):
            raise ValueError(
                f"In row {name!r} the counts sum to {sum(sizes)}, but the column {header[i]!r} "
                f"says {counts[i]}; correct one of them."
            )
    return sizes
