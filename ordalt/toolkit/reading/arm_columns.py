"""Count the patients where each arm has its own column of outcomes."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from itertools import islice
from operator import itemgetter
from typing import Any

from ordalt.common.texts import key_of, quoted, spelling_of, text_of
from ordalt.files.sheets import NoAnswer, Row
from ordalt.toolkit.reading.cells import MISSING, is_identifier, is_total, natural
from ordalt.toolkit.reading.headers import Grid, blocks
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.request import Request
from ordalt.toolkit.reading.rows import CHANCE_IF_SHUFFLED, TOP_SCORE
from ordalt.toolkit.reading.tally import Group, Tally
from ordalt.toolkit.reading.visits import check_repeats

_FIRST_ROWS = 5000  # enough to tell whether a column names them


def shared_labels(grid: Grid, request: Request) -> dict[str, str]:
    """The value labels of both columns. If they code a label differently, it is its own code."""
    first, second = _own_labels(grid, request)
    if _are_recoded(first, second):
        return {spelling_of(label): label for label in (*first.values(), *second.values())}
    reworded = [c for c in first.keys() & second.keys() if key_of(first[c]) != key_of(second[c])]
    return second | first | {code: f"{first[code]} / {second[code]}" for code in reworded}


def _own_labels(grid: Grid, request: Request) -> list[dict[str, str]]:
    return [grid.sheet.value_labels.get(key_of(name), {}) for name in request.pair]


def _are_recoded(first: dict[str, str], second: dict[str, str]) -> bool:
    ours, theirs = ({(c, key_of(text)) for c, text in each.items()} for each in (first, second))
    return bool({label for _, label in ours - theirs} & {label for _, label in theirs - ours})


def add_arm_columns(tally: Tally, grid: Grid, places: list[int]) -> None:
    """Each cell that is filled in is a patient of its column's arm."""
    tally.layout, request = "a column of outcomes for each arm", tally.request
    arms, labels = [grid.header[place] for place in places[:2]], _own_labels(grid, request)
    is_recoded, declared = _are_recoded(*labels), set()

    def outcome(cell: Any, arm: int) -> Any:
        if isinstance(cell, NoAnswer):  # each kind keeps apart, since only one means "not asked"
            declared.add(key := key_of(f"no answer {cell.code}"))
            return key
        if not is_recoded or key_of(cell) in MISSING | set(map(key_of, request.missing)):
            return cell
        if spelling_of(cell) not in labels[arm]:
            raise ValueError(
                f"The columns {quoted(arms)} give the same labels different codes, so only labels "
                f"can be compared, and {text_of(cell)} in {arms[arm]!r} has none. Label every "
                "code, or recode one column."
            )
        return labels[arm][spelling_of(cell)]

    def groups_of(cells: Row) -> tuple[Group, ...]:
        """The two groups of a row, or none if the filter drops it."""
        records = [tally.record((arms[i], outcome(cells[i], i), *cells[2:])) for i in (0, 1)]
        return tuple(map(tally.group, records)) if all(map(tally.keeps, records)) else ()

    pick, found, kept = itemgetter(*places), Counter[Row](), Counter[tuple[Group, ...]]()
    last: deque[Row] = deque(maxlen=TOP_SCORE + 2)  # a row for each level, and one for totals
    for block in blocks(grid.rows()):
        found.update(map(pick, block))
        last.extend(block)
    for cells, times in found.items():
        kept[groups_of(cells)] += times
    tally.filtered = kept.pop((), 0)
    if request.count is None and found.total() == len(last):
        _refuse_counts(grid.header, last, places)
    if request.levels is None and not request.where and 0 not in places:
        _refuse_summary([row for row in last if any(text_of(row[i]) for i in places[:2])])
    tally.check_filter()
    tally.absent |= declared

    # A word for no answer is no patient where it pads a column, or stands for "not asked".
    unanswered = {groups: {g.outcome for g in groups} & tally.absent for groups in kept}
    has_full_rows = not all(unanswered.values())
    are_pairs = has_full_rows and len({groups[0].stratum for groups in kept}) == kept.total()
    padding = {""}
    if has_full_rows:
        padding |= {tally.outcome.key(last[-1][place]) for place in places[:2]} & MISSING
    else:
        for own, other in ((0, 1), (1, 0)):
            beside = (gs[other] for gs in kept.elements() if gs[own].outcome not in tally.absent)
            padding.update(key for key, _ in Counter(g.outcome for g in beside).most_common(1))
    padding &= tally.absent
    for groups, times in kept.items():
        filled = tuple(group for group in groups if group.outcome not in padding)
        if filled and are_pairs:  # the other of the pair has dropped out
            filled = groups
        tally.rows[filled] += times
        tally.patients.update({group: times if group in filled else 0 for group in groups})
    if request.levels is None:
        _refuse_filler(tally)
    top = [(row, gs) for row in islice(grid.rows(), _FIRST_ROWS) if (gs := groups_of(pick(row)))]
    if has_full_rows and not are_pairs:
        _check_pairs(tally, grid.header, [row for row, gs in top if not unanswered[gs]], places)
    elif not has_full_rows:
        rows = [(g.arm, g.outcome, *row) for row, gs in top for g in gs if g.outcome not in padding]
        strata = [place + 2 for place in places[2 : 2 + len(request.strata)]]
        check_repeats(tally, ["", "", *grid.header], rows, [0, 1, *strata])


def _check_pairs(tally: Tally, header: Sequence[str], rows: list[Row], places: list[int]) -> None:
    """Two bare columns are two arms, but with a column that names the rows they may be pairs."""
    both = " and ".join(repr(header[place]) for place in places[:2])
    named = [place for place, name in enumerate(header) if is_identifier(key_of(name))]
    for place in [*named, *range(len(header))]:
        keys = {key_of(row[place]) for row in rows} - MISSING
        is_index = not header[place] and all(map(str.isdecimal, keys))  # as pandas and R write one
        is_free = place not in places[: 2 + len(tally.strata)] and not is_index
        if is_free and keys and (place in named or len(keys) == len(rows) > 1):
            strata = [*tally.request.strata, header[place]]
            return tally.doubt(
                f"Rows fill both {both}, and the column {header[place]!r} names them, as if they "
                "were pairs.",
                {"If a row is a pair, or one patient measured twice": {"strata": strata}},
            )
    tally.notes.append(f"Where a row fills both {both}, the cells were taken as two patients.")


def _refuse_filler(tally: Tally) -> None:
    """Refuse a value that fills the other cell wherever a row has an answer, beyond chance."""
    rows = {groups: times for groups, times in tally.rows.items() if len(groups) == 2}
    pairs, n = [{group.outcome for group in groups} for groups in rows], sum(rows.values())
    if not pairs or len(everywhere := set.intersection(*pairs)) != 1:
        return
    filler = everywhere.pop()
    first, second = (sum(rows[g] for g in rows if g[arm].outcome != filler) for arm in (0, 1))
    if math.prod(1 - first / (n - row) for row in range(second)) < CHANCE_IF_SHUFFLED:
        outcomes = sorted(set.union(*pairs) - tally.absent, key=natural)
        raise stop(
            f"{filler!r} fills one column wherever the other has an answer.",
            {
                "If it marks the question not asked": {"missing": [*tally.request.missing, filler]},
                "If it is an outcome, list the scale from worst to best": {"levels": outcomes},
            },
        )


def _refuse_counts(header: Sequence[str], rows: Sequence[Row], used: Sequence[int]) -> None:
    """Refuse a few labelled rows if the arms' cells, `used` first, are too large for scores."""
    cells = [key_of(row[place]) for row in rows for place in used[:2]]
    if not all(map(str.isdecimal, cells)) or max(map(int, cells), default=0) <= TOP_SCORE:
        return
    for place, name in enumerate(header):
        is_free = name and place not in used and not is_identifier(key_of(name))
        if is_free and len({key_of(row[place]) for row in rows}) == len(rows):
            table = {"outcome": name, "treated": header[used[0]], "control": header[used[1]]}
            raise stop(
                f"These rows look like counts, for the levels in {name!r}.",
                {
                    "If so, in place of the two columns": table,
                    "If each cell is a different patient": {"count": False},
                },
            )


def _refuse_summary(last: Sequence[Row]) -> None:
    """Refuse a closing row whose first cell is a total's, or a word beneath numbers or blanks."""
    labels = [key_of(row[0]) for row in last]
    is_numbered = bool(labels) and (labels[0] == "" or labels[0][-1].isdigit())
    for label, row in zip(labels, last, strict=True):
        is_word = row is last[-1] and is_numbered and not any(map(str.isdigit, label))
        if labels.count(label) == 1 and label not in MISSING and (is_total(label) or is_word):
            raise ValueError(
                f"The row {quoted(row[:1])} looks like totals or means, and not patients. Delete "
                "it, or if they are patients, list the scale in levels (--levels)."
            )
