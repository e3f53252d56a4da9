"""Count the patients of a long table, or of a table of counts."""

from collections import Counter, defaultdict
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from ordalt.reading.cells import MISSING, count_of, is_total, key_of, number_of, quoted, text_of
from ordalt.reading.headers import Grid
from ordalt.reading.patients import add_patients
from ordalt.reading.request import Request
from ordalt.reading.rows import count_column
from ordalt.reading.sheets import Row
from ordalt.reading.tally import Record, Tally
from ordalt.reading.visits import Sample, repeated_patients

PER_PATIENT = "one row per patient"
_FIRST_ROWS = 5000  # enough to tell what a row is
_BLOCK = 500  # rows at a time; few enough to stay in the processor's cache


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
        histories: defaultdict[str, list[Record]] = defaultdict(list)
        for row in rows:
            name = row[patient]
            name = name.strip().upper() if type(name) is str else text_of(name)
            histories[name].append(tally.record(pick(row)))
        tally.check_filter()
        add_patients(tally, histories, request.id, [p in (used[0], *used[2:]) for p in places])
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
        sample = Sample()
        while block := list(islice(rows, _BLOCK)):
            picked = list(map(pick, block))
            found.update(picked)
            if dropped := {cells for cells in set(picked) if not tally.keeps(tally.record(cells))}:
                block = [r for r, cells in zip(block, picked, strict=True) if cells not in dropped]
            sample.offer(block)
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
    for row in (row for row in grid.rows if any(map(text_of, row[: len(header)]))):
        group = tally.group(record(row, ""))
        if not tally.keeps(record(row, "")):
            tally.filtered[group] += 1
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
    for (name, stratum), row in rows.items():
        sizes = counts[name, stratum]
        if is_total(name) and name not in declared:
            others = [n for key, n in counts.items() if key[1] == stratum and key[0] != name]
            if len(others) > 1 and sizes == list(map(sum, zip(*others, strict=True))):
                tally.notes.append(
                    f"The row {quoted([row[side]])} matches the sums and was left out."
                )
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
