"""The chapters' parameters. No one function takes them, so their limits are here."""

from collections.abc import Mapping
from typing import Any

import ordalt as oa
from ordalt.common.kinds import MAX_SAMPLE_SIZE
from ordalt.common.numbers import arm_sizes, as_fraction, as_share, as_whole
from ordalt.common.options import as_choice
from ordalt.engine.nulls.statistics import ALTERNATIVES
from ordalt.inference.choosing import choose_statistic
from ordalt.planning.assumptions import from_shares
from ordalt.planning.formulas import as_target
from ordalt.reporting import options
from ordalt.reporting.kinds import Kind, Settings

_LAMBDA = options.such_that(as_share, closed=True)
_SIZE = options.such_that(as_whole, least=2, most=MAX_SAMPLE_SIZE)


def _middle_score(value: Any, name: str) -> Any:
    return as_share(as_fraction(value, name) / 10, "middle_score / 10")


class Chapter(Kind):
    readers: Mapping[str, options.Reader] = {
        "alpha": lambda value, name: float(as_share(options.text(value, name), name)),
        "confidence": options.such_that(as_share),
        "control": options.numbers,
        "draws": options.such_that(as_whole, least=1000, most=1_000_000),
        "figure_dir": options.folder,
        "lam": _LAMBDA,
        "lambdas": options.list_of(_LAMBDA),
        "middle_score": options.such_that(_middle_score),
        "n": _SIZE,
        "power": options.number,
        "seed": options.seed,
        "sizes": options.list_of(_SIZE),
        "statistics": options.list_of(options.text),
        "treated": options.numbers,
        "treated_share": options.allocation,
    }


class RandomizationTests(Chapter):
    def check(self, settings: Settings) -> None:
        oa.trials.named(settings["trial_name"])
        as_choice(settings["alternative"], "alternative", ALTERNATIVES)


class Alternatives(Chapter):
    def check(self, settings: Settings) -> None:
        _marginals(settings)


class Simulation(Chapter):
    saves = ("figure1.csv", "figure1.pdf", "figure1.png")

    def check(self, settings: Settings) -> None:
        labels = _marginals(settings).labels
        arm_sizes(min(settings["sizes"]), None, settings["treated_share"])
        as_target(settings["power"], settings["alpha"])
        for statistic in settings["statistics"]:
            choose_statistic(statistic, None, labels, "two-sided")


class Discussion(Chapter):
    def check(self, settings: Settings) -> None:
        oa.trials.stratified(settings["trial_name"])


def _marginals(settings: Settings) -> oa.Marginals:
    return from_shares(
        settings["control"], settings["treated"], None, lower_is_better=False
    ).marginals
