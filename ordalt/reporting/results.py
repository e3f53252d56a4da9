"""What leaves a report: its numbers, for a batch's table and index, and its main figure."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ordalt.common import formats
from ordalt.common.kinds import MAX_UNITS
from ordalt.common.showing import Table, plain
from ordalt.planning.findings import Finding, Study
from ordalt.planning.goal import SAMPLED
from ordalt.planning.sizing import SampleSize
from ordalt.toolkit.inference.analysis import Analysis
from ordalt.toolkit.planning.plan import Plan

FIGURE, _NUMBERS = "figure.pdf", "numbers.json"
NO_ANSWER = "This copy does not give its answer as today's report does; see its page for numbers."
_SHOWS_THE_ANSWER = re.compile(r"describe\.(test|size)\(|words\[.answer.\]")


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


def last_cell(folder: Path) -> str:
    """Code that calls `leave`. Only the kernel has the report that a user's cells ended with."""
    return f"from ordalt.reporting.results import leave\nleave(globals(), {str(folder)!r})"


def leave(variables: dict[str, Any], folder: str) -> None:
    """Write the numbers and the main figure of a notebook's `analysis`, `plan` or `study`."""
    from ordalt.display import describe, plots  # which the kernel has, and the command is spared

    report = variables.get("analysis")
    if isinstance(report, Analysis):
        answer, result = describe.test(report), _of_analysis(report)
        picture = plots.outcome_bars(report.pooled, arms=report.arms)
        if report.stratified or report.is_adjusted:  # the page says so in words, which a PDF lacks
            picture.figure.axes[0].set_title("All patients pooled, without adjustment", loc="left")
    elif isinstance(report := variables.get("plan"), Plan):
        answer, result = describe.size(report), _of_plan(report)
        if isinstance(report.recommended, SampleSize):
            picture = plots.sample_size_curve(report.recommended, report.band)
        else:
            picture = plots.outcome_bars(report.marginals)
    else:
        if isinstance(report := variables.get("study"), Study):  # whose notebook saves its figure
            _write(folder, describe.study(report)["answer"][0], _of_study(report))
        return
    summary = report.to_frame().attrs
    notes = result.numbers["notes"] = " ".join([f"{summary['title']}.", *summary["notes"]])
    picture.save(Path(folder, FIGURE))
    _write(folder, answer, [result._replace(notes=notes)])


def _write(folder: str, answer: Any, found: list[Result]) -> None:
    Path(folder, _NUMBERS).write_text(json.dumps([repr(answer), plain(found)]))


def left_in(folder: Path, notebook: Any) -> list[Result]:
    """What `leave` wrote, provided that it is the answer with which the page opens."""
    if not (folder / _NUMBERS).exists():
        return []
    answer, found = json.loads((folder / _NUMBERS).read_text())
    calls = [cell for cell in notebook.cells if _SHOWS_THE_ANSWER.search(cell.source)]
    texts = [output.get("data", {}).get("text/plain") for output in _outputs(calls[:1])]
    if answer not in texts:
        return []
    return [
        Result(numbers, shown, notes, [Compared(*cell) for cell in cells])
        for numbers, shown, notes, cells in found
    ]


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


def _of_analysis(analysis: Analysis) -> Result:
    test, estimate, model = analysis.leading.test, analysis.leading.estimate, analysis.leading.model
    numbers: dict[str, Any] = {"patients": analysis.pooled.n, "pvalue": test.pvalue}
    for name, value, (lower, upper) in (
        ("effect", estimate.effect, estimate.interval),
        ("odds_ratio", model.odds_ratio, model.interval),
    ):
        numbers |= {name: value, f"{name}_lower": lower, f"{name}_upper": upper}
    numbers |= {"interval_level": analysis.confidence, "adjusted": analysis.is_adjusted}
    limits = formats.limits(estimate.interval, analysis.confidence)
    adjusted = ", adjusted" if analysis.is_adjusted else ""
    tail = formats.TAILS[analysis.alternative]
    shown = {
        "Patients": f"{analysis.pooled.n:,}",
        "Test": f"{formats.p(test.pvalue, analysis.alpha)}, {tail}{adjusted}",
        "Mann–Whitney effect": f"{formats.chance(estimate.effect)} ({limits}){adjusted}",
    }
    if rule := analysis.noninferiority:
        numbers["noninferiority"] = rule.verdict
        numbers["noninferiority_doubts"] = "; ".join(rule.doubts)
        shown["Non-inferiority"] = rule.verdict + (", with doubts (below)" if rule.but else "")
    return Result(numbers, shown)


def _of_plan(plan: Plan) -> Result:
    design, target = plan.design, plan.goal.target
    numbers = {
        "recommended_n": plan.recommended.n if plan.recommended else None,
        "patients": design.n,
        "n_enrolled": design.n_enrolled,
        "achieved_power": design.sampled_power if design.association == "both" else design.power,
        "sampled_power": design.sampled_power,
    }
    aim = " to show non-inferiority" if plan.margin else ""
    sampled = formats.power(design.sampled_power, design.sampled_standard_error, target)
    shown = {
        "Patients with an outcome": f"{design.n:,}{' (fixed)' if plan.fixed_size else ''}",
        "To randomize": f"{design.n_enrolled:,}",
        "Power, sampled patients": sampled + aim,
    }
    if design.association not in ("both", SAMPLED):
        finite = formats.power(design.power, design.standard_error, target)
        shown["Power, finite population"] = finite
    if plan.fixed_size and plan.recommended:
        shown["Outcomes needed for the target"] = f"{plan.recommended.n:,}"
    if plan.detectable:
        numbers["detectable_odds_ratio"] = plan.detectable.odds_ratio
        shown["Odds ratio detectable"] = formats.ratio(plan.detectable.odds_ratio)
    return Result(numbers, shown)


def _compared(study: Study, finding: Finding) -> list[Compared]:
    from ordalt.display.describe import studies

    def cell(table: str, text: str, merit: float | None) -> Compared:
        if merit is None:
            return Compared(table, finding.title, "unknown", (-2, 0))
        if finding.detects == "harm":
            return Compared(table, finding.title, f"{text}, harm", (-1, merit))
        return Compared(table, finding.title, text, (0, merit))

    cells, least, needed = [], study.least(finding, study.n), finding.recommended_n
    if study.n:
        power = least.power if least else None
        cells.append(cell(f"Power with {study.n:,} patients", studies.cell(study, least), power))
    table = f"Patients needed for a power of {study.target:g}"
    if needed:
        return [*cells, cell(table, f"{needed:,}", -needed)]
    return [*cells, cell(table, "no size", -MAX_UNITS if finding.fault == "blind" else None)]


def _of_study(study: Study) -> list[Result]:
    from ordalt.display.describe import studies

    common, found = " ".join(studies.caveats(study)), []
    for finding, numbers in zip(study.findings, study.results, strict=True):
        compared = _compared(study, finding)
        shown = {"Test": finding.title, "Shows": studies.SHOWS[finding.detects]}
        shown |= {cell.table: cell.text for cell in compared}
        own = studies.remarks(study, finding)
        # A row of results.csv must stand alone, but an index need say what is common only once.
        notes = f"{own} {common}" if finding == study.findings[-1] else own
        numbers["notes"] = f"{own} {common}".strip()
        found.append(Result(numbers, shown, notes.strip(), compared))
    return found
