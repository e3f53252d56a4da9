"""The study, as the runner sees it: its parameters, their check, and its rows of a batch."""

from collections.abc import Mapping
from typing import Any

from ordalt.common.kinds import MAX_UNITS
from ordalt.common.numbers import as_share, as_whole
from ordalt.display.describe import studies
from ordalt.planning.findings import Finding, Study
from ordalt.planning.workers import start_workers
from ordalt.reporting import options
from ordalt.reporting.kinds import Report, Settings
from ordalt.reporting.results import Compared, Result
from ordalt.reporting.study import read_study


class PowerStudy(Report):
    holds = Study
    readers: Mapping[str, options.Reader] = {
        **dict.fromkeys(["odds_ratio", "power", "n", "dropout"], options.number),
        **dict.fromkeys(["control", "treated", "sizes"], options.numbers),
        "alpha": options.real,
        "draws": options.such_that(as_whole, least=1000, most=1_000_000),
        "figure_dir": options.folder,
        "lambdas": options.list_of(options.such_that(as_share, closed=True)),
        "levels": options.labels,
        "lower_is_better": options.switch,
        "scores": options.scores,
        "seed": options.seed,
        "statistics": options.list_of(options.text),
        "treated_share": options.allocation,
    }
    saves = ("power_study.csv", "power_study.pdf")
    tells_its_steps = True

    def check(self, settings: Settings) -> None:
        read_study(settings)

    def warm_up(self) -> None:
        start_workers()

    def answer(self, report: Study) -> Any:
        return studies.study(report)["answer"][0]

    def results(self, report: Study) -> list[Result]:
        return _of_study(report)


def _compared(study: Study, finding: Finding) -> list[Compared]:
    def cell(table: str, text: str, merit: float | None) -> Compared:
        if merit is None:
            return Compared(table, finding.title, "unknown", (-2, 0))
        if finding.fault == "blind":
            return Compared(table, finding.title, text, (0, -MAX_UNITS))
        if finding.detects == "harm":
            return Compared(table, finding.title, f"{text}, harm", (-1, merit))
        return Compared(table, finding.title, text, (0, merit))

    cells, worst = [], study.worst(finding, study.n)
    if study.n:
        text = ("false claims: " if finding.fault == "blind" else "") + studies.cell(study, worst)
        cells.append(cell(f"Power with {study.n:,} patients", text, worst.power if worst else None))
    table = f"Patients needed for a power of {study.target:g}"
    if text := studies.needed(finding) or "":
        size = finding.recommended_n or finding.formula_n or MAX_UNITS - 1
        return [*cells, cell(table, text, -size)]
    return [*cells, cell(table, "no size", 0 if finding.fault == "blind" else None)]


def _of_study(study: Study) -> list[Result]:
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
