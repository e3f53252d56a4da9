"""The report of `ordalt analyze`."""

from typing import Any

import ordalt as oa
from ordalt import display
from ordalt.common import formats
from ordalt.reporting.kinds import Settings
from ordalt.reporting.results import Result
from ordalt.reporting.tables import csv_file
from ordalt.toolkit.inference.analysis import Analysis
from ordalt.toolkit.reports import flags
from ordalt.toolkit.reports.trial import TrialReport, keywords, noted, said


class AnalyzeTrial(TrialReport):
    holds = Analysis
    data_file = "data"

    def check(self, settings: Settings) -> Analysis:
        trial = self.trial(settings) or oa.trials.STREPTOMYCIN
        return oa.analyze(trial, **keywords(flags.ANALYZE, settings))

    def remarks(self, begun: Analysis) -> list[str]:
        return said(begun.trial, begun)

    def tables(self, begun: Analysis) -> dict[str, bytes]:
        trial = begun.trial
        strata = trial.strata if isinstance(trial, oa.StratifiedTrial) else {"": trial}
        rows = [
            (name, *counts)
            for name, part in strata.items()
            for counts in zip(part.labels, part.treated, part.control, strict=True)
        ]
        return {"-counts.csv": csv_file([("stratum", "outcome", "treated", "control"), *rows])}

    def answer(self, report: Analysis) -> Any:
        return display.describe.test(report)

    def figure(self, report: Analysis) -> Any:
        picture = display.plots.outcome_bars(report.pooled, arms=report.arms)
        if report.stratified or report.is_adjusted:  # the page says so in words, which a PDF lacks
            picture.figure.axes[0].set_title("All patients pooled, without adjustment", loc="left")
        return picture

    def results(self, report: Analysis) -> list[Result]:
        test, estimate, model = report.leading.test, report.leading.estimate, report.leading.model
        numbers: dict[str, Any] = {"patients": report.pooled.n, "pvalue": test.pvalue}
        for name, value, (lower, upper) in (
            ("effect", estimate.effect, estimate.interval),
            ("odds_ratio", model.odds_ratio, model.interval),
        ):
            numbers |= {name: value, f"{name}_lower": lower, f"{name}_upper": upper}
        numbers |= {"interval_level": report.confidence, "adjusted": report.is_adjusted}
        limits = formats.limits(estimate.interval, report.confidence)
        adjusted = ", adjusted" if report.is_adjusted else ""
        tail = formats.TAILS[report.alternative]
        shown = {
            "Patients": f"{report.pooled.n:,}",
            "Test": f"{formats.p(test.pvalue, report.alpha)}, {tail}{adjusted}",
            "Mann–Whitney effect": f"{formats.chance(estimate.effect)} ({limits}){adjusted}",
        }
        if rule := report.noninferiority:
            numbers["noninferiority"] = rule.verdict
            numbers["noninferiority_doubts"] = "; ".join(rule.doubts)
            shown["Non-inferiority"] = rule.verdict + (", with doubts (below)" if rule.but else "")
        return noted(report, numbers, shown)
