"""From what a planner typed to the two distributions that the plan assumes."""

import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ordalt.common.kinds import Number
from ordalt.common.lists import as_list, per_category
from ordalt.common.numbers import as_fraction
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.trial import StratifiedTrial, Trial, strata_of

ASSUMED = "Both distributions were assumed."
ONE_EFFECT = (
    "Give the control distribution (--control) and exactly one of the treated distribution "
    "(--treated) and an odds ratio (--odds-ratio), or a pilot (--pilot)."
)


@dataclass(frozen=True)
class Assumptions:
    """The marginals to plan for, where they came from, and how what was typed was read.

    A plan of fixed size may state no effect; its marginals are then equal until it has one.
    """

    marginals: Marginals
    origin: str = ASSUMED
    pilot: Trial | StratifiedTrial | None = None
    read_as: str = ""
    odds_ratio: float | None = None
    has_effect: bool = True

    @property
    def source_of_control(self) -> str:
        """Names the pilot, if there is one."""
        return f"The control distribution comes from {_study(self.pilot)}." if self.pilot else ""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What puts the reading of the pilot in doubt."""
        return self.pilot.reading.warnings if self.pilot and self.pilot.reading else ()

    def at(self, odds_ratio: Number) -> "Assumptions":
        """These assumptions, with a treated distribution that follows from an odds ratio."""
        control, labels = self.marginals.control, self.marginals.labels
        marginals = Marginals.from_odds_ratio(control, odds_ratio, labels=labels)
        ratio = float(as_fraction(odds_ratio, "odds_ratio"))
        origin = (
            f"{self.source_of_control} The treated distribution follows from the control one by a "
            f"common odds ratio of {ratio:.4g} for a better outcome."
        )
        return replace(self, marginals=marginals, origin=origin.strip(), odds_ratio=ratio)


def from_pilot(pilot: Trial | StratifiedTrial) -> Assumptions:
    """Both distributions as a trial found them."""
    return Assumptions(pilot.marginals, f"Both distributions come from {_study(pilot)}.", pilot)


def from_shares(control: Any, treated: Any, labels: Any, *, lower_is_better: bool) -> Assumptions:
    """Shares, percentages or counts; `treated` may be None."""
    notes: list[str] = []
    typed = {"control": control} if treated is None else {"control": control, "treated": treated}
    arms = [as_shares(values, name, notes) for name, values in typed.items()]
    if lower_is_better:
        labels = as_list(range(len(arms[0])) if labels is None else labels, "levels")[::-1]
        arms = [shares[::-1] for shares in arms]
        notes.append(
            f"Lower is better, so the shares were read as running from the best category "
            f"(“{labels[-1]}”) to the worst (“{labels[0]}”)."
        )
    else:
        notes.append("The shares were read as running from the worst category to the best.")
    with warnings.catch_warnings(record=True, action="always") as caught:
        marginals = Marginals(arms[-1], arms[0], labels=labels)
    rescaled = [str(each.message) for each in caught or []]
    notes += [note for note in rescaled if any(name in note for name in typed)]
    return Assumptions(marginals, read_as=" ".join(notes), has_effect=treated is not None)


def _study(pilot: Trial | StratifiedTrial) -> str:
    strata = strata_of(pilot)
    everyone, used = sum(p.n for p in strata), sum(p.n for p in strata if p.has_both_arms)
    study = f"a pilot study of {everyone:,} participants"
    if len(strata) == 1:
        return study
    some = f", using the {used:,} in strata with both arms" if used < everyone else ""
    return f"{study} (standardised over its strata{some})"


def as_shares(typed: Any, name: str, notes: list[str]) -> list[Fraction]:
    """Counts and percentages become shares, and `notes` is told so."""
    numbers = [as_fraction(each, name) for each in per_category(typed, name)]
    total, whole = sum(numbers, Fraction(0)), all(number.denominator == 1 for number in numbers)
    if total < 2 or min(numbers) < 0 or not (whole or abs(total - 100) <= len(numbers) / 2):
        return numbers
    kind = "percentages"
    if whole:
        kind = "counts or percentages" if total == 100 else "counts"
    notes.append(f"The {name} numbers were read as {kind}, and divided by {float(total):,g}.")
    return [number / total for number in numbers]
