"""The report of `ordalt analyze`."""

from typing import Any

import ordalt as oa
from ordalt import display
from ordalt.reporting.kinds import Settings
from ordalt.reporting.tables import csv_file
from ordalt.toolkit.inference.analysis import Analysis
from ordalt.toolkit.reports import flags
from ordalt.toolkit.reports.trial import TrialReport, keywords, said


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
