"""From a plan's settings to the two distributions that it assumes."""

import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import ordalt as oa
from ordalt.outcomes.numbers import as_allocation, as_fraction
from ordalt.planning.goal import Goal, make_goal
from ordalt.planning.sizing import formula_size
from ordalt.reporting.trial_reports.source import Settings, read, refuse_file_options


@dataclass(frozen=True)
class Assumptions:
    """The marginals to plan for, where they came from, and how what was typed was read.

    A plan of fixed size may state no effect; its marginals are then equal until it has one.
    """

    marginals: oa.Marginals
    origin: str
    pilot: oa.Trial | oa.StratifiedTrial | None = None
    read_as: str = ""
    odds_ratio: Any = None
    has_effect: bool = True

    def at(self, odds_ratio: Any) -> "Assumptions":
        """These assumptions, with a treated distribution that follows from an odds ratio."""
        control, labels = self.marginals.control, self.marginals.labels
        source = "is that of a pilot study" if self.pilot else "was assumed"
        origin = (
            f"The control distribution {source}, and the treated one follows from a common odds "
            f"ratio of {float(as_fraction(odds_ratio, 'odds_ratio')):.3g} for a better outcome."
        )
        marginals = oa.Marginals.from_odds_ratio(control, odds_ratio, labels=labels)
        return replace(self, marginals=marginals, origin=origin, odds_ratio=odds_ratio)


def goal_of(settings: Settings) -> Goal:
    """What the plan must achieve. Unless an association is chosen, it must hold for both."""
    power, share, alpha = (settings[name] for name in ("power", "treated_share", "alpha"))
    association = "both" if settings["association"] is None else settings["association"]
    return make_goal(power, share, association, alpha, settings["alternative"], 0)


def assumptions(settings: Settings) -> Assumptions:
    """The marginals that a plan's settings describe; the paper's Case 3 if they give none."""
    control, treated, odds_ratio = (settings[name] for name in ("control", "treated", "odds_ratio"))
    labels, pilot, origin = settings["levels"], None, "Both distributions were assumed."
    notes: list[str] = []
    if settings["pilot"]:
        if control or treated:
            raise ValueError("The pilot supplies the marginals; leave out control and treated.")
        pilot = read(settings["pilot"], settings)
        control, labels = pilot.marginals.control, pilot.labels
        treated = None if odds_ratio is not None else pilot.marginals.treated
        patients = pilot.treated.sum() + pilot.control.sum()
        origin = f"Both distributions are those of a pilot study of {patients:,} patients."
    else:
        refuse_file_options(settings, "pilot")
        control = _shares(control, "control", notes)
        treated = _shares(treated, "treated", notes)
        if control and settings["lower_is_better"]:
            labels = list(labels or range(len(control)))[::-1]
            control, treated = control[::-1], treated and treated[::-1]
            notes.append(
                f"Lower is better, so the shares were read as running from the best category "
                f"(“{labels[-1]}”) to the worst (“{labels[0]}”)."
            )
        elif control:
            notes.append("The shares were read as running from the worst category to the best.")
        if control is None and treated is None and odds_ratio is None:
            control, treated = oa.paper.CASES[3].control, oa.paper.CASES[3].treated
            origin = "No assumptions were given, so this is an example: the paper's Case 3."
    effects = (treated is not None) + (odds_ratio is not None)
    if control is None or effects > 1 or not (effects or settings.get("n")):
        raise ValueError(
            "Give the control distribution (--control) and exactly one of the treated "
            "distribution (--treated) and an odds ratio (--odds-ratio), or a pilot (--pilot)."
        )

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        marginals = oa.Marginals(treated or control, control, labels=labels)
    notes += [str(each.message) for each in caught if treated or "control" in str(each.message)]
    if (share := as_allocation(settings["treated_share"])) != Fraction(1, 2):
        ratio = share / (1 - share)
        notes.append(
            f"The allocation is {ratio.numerator}:{ratio.denominator}, treated to control."
        )
    assumed = Assumptions(marginals, origin, pilot, " ".join(notes), has_effect=bool(effects))
    assumed = assumed if odds_ratio is None else assumed.at(odds_ratio)
    if not settings.get("n"):
        formula_size(goal_of(settings), assumed.marginals)  # refuses a hopeless plan
    return assumed


def _shares(typed: list[Any] | None, name: str, notes: list[str]) -> list[Any] | None:
    """Counts and percentages become shares, and `notes` is told so."""
    numbers = [as_fraction(each, name) for each in typed or []]
    total, whole = sum(numbers, Fraction(0)), all(number.denominator == 1 for number in numbers)
    if total < 2 or min(numbers) < 0 or not (whole or abs(total - 100) <= len(numbers) / 2):
        return typed
    kind = (
        "counts or percentages" if whole and total == 100 else "counts" if whole else "percentages"
    )
    notes.append(f"The {name} numbers were read as {kind}, and divided by {float(total):,g}.")
    return [number / total for number in numbers]
