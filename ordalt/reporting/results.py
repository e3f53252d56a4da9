"""What leaves a report: its numbers, for a batch's table and index, and its main figure.

Only the kernel has the object that a user's cells ended up showing. So when the kernel displays
that object's answer, it sends the numbers along, in the output's metadata.
"""

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ordalt.common import formats
from ordalt.common.showing import Table, plain
from ordalt.display.text import Sentence
from ordalt.reporting.kinds import Report, kind_of

NO_ANSWER = "This copy does not show the report's answer; see its page for numbers."
_SENT = "ordalt-answer"


class Compared(NamedTuple):
    """A cell in a table of a batch's sets against statistics. The least `merit` is the worst.

    An unknown is worse than a harm, and a harm than anything else, whatever their numbers.
    """

    table: str
    column: str
    text: str
    merit: tuple[int, float]


class Result(NamedTuple):
    """A row of results.csv, and what an index shows of it: some numbers in words, and `notes`."""

    numbers: dict[str, Any]
    shown: dict[str, str]
    notes: str = ""
    compared: Sequence[Compared] = ()


def watch(name: str) -> None:
    """In the kernel: have the first answer that is displayed carry its report's results."""
    from IPython import get_ipython

    kind, shell = kind_of(name), get_ipython()
    if not isinstance(kind, Report):
        return
    formatter = shell.display_formatter.mimebundle_formatter

    def with_results(sentence: Sentence) -> tuple[dict, dict]:
        for report in list(shell.user_ns.values()):
            if isinstance(report, kind.holds) and _answer(kind, report) == sentence:
                formatter.pop(Sentence)
                return {}, {_SENT: _packed(kind, report)}
        return {}, {}

    formatter.for_type(Sentence, with_results)
    kind.warm_up()


def _answer(kind: Report, report: Any) -> Any:
    with suppress(ValueError):  # the notebook itself will fail, if it shows this one
        return kind.answer(report)


def _packed(kind: Report, report: Any) -> list[Any]:
    with tempfile.TemporaryDirectory() as scratch:
        figure = Path(scratch, "figure.pdf")
        figure.touch()
        if kind.draws_figure:
            kind.figure(report).save(figure)
        return [plain(kind.results(report)), figure.read_bytes().hex()]


def taken_from(notebook: Any) -> tuple[list[Result], bytes]:
    """The rows and the figure that came with the answer, which the notebook does not keep."""
    for output in _outputs(notebook.cells):
        if _SENT in output.get("metadata", {}):
            found, figure = output.metadata.pop(_SENT)
            rows = [
                Result(numbers, shown, notes, [Compared(*cell) for cell in cells])
                for numbers, shown, notes, cells in found
            ]
            return rows, bytes.fromhex(figure)
    return [], b""


def given_by(notebook: Any) -> list[Result]:
    """The rows that a notebook gave in its outputs' metadata, as {"ordalt": {"results": rows}}."""
    results = []
    for output in _outputs(notebook.cells):
        ours = output.get("metadata", {}).get("ordalt", {})
        rows = ours.get("results", []) if isinstance(ours, dict) else None
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise ValueError('Give results as {"ordalt": {"results": rows}}, a list of dicts.')
        for row in rows:
            shown = {key: formats.format_number(row[key]) for key in row if key != "notes"}
            results.append(Result(dict(row), shown, str(row.get("notes") or "")))
    return results


def comparisons(sets: Sequence[tuple[str, Sequence[Result]]]) -> list[Table]:
    """For each measure that several sets give, sets against statistics, and each one's worst."""
    tables: dict[str, dict[int, dict[str, Compared]]] = {}
    for place, (_, rows) in enumerate(sets):
        for cell in (cell for row in rows for cell in row.compared):
            tables.setdefault(cell.table, {}).setdefault(place, {})[cell.column] = cell
    made = []
    for title, lines in tables.items():
        columns = list(dict.fromkeys(column for cells in lines.values() for column in cells))
        body = [
            [sets[place][0], *(cells[each].text if each in cells else None for each in columns)]
            for place, cells in lines.items()
        ]
        worst = [_worst([cells.get(each) for cells in lines.values()]) for each in columns]
        if len(lines) > 1:
            made.append(Table.of(title, ["", *columns], [*body, ["Worst", *worst]]))
    return made


def _worst(column: Sequence[Compared | None]) -> str:
    cells = [cell for cell in column if cell]
    return min(cells, key=lambda cell: cell.merit).text if len(cells) == len(column) else "unknown"


def _outputs(cells: list[Any]) -> list[Any]:
    return [output for cell in cells for output in cell.get("outputs", [])]
