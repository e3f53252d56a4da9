"""The distribution of the outcome under treatment and under control."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

from ordalt.common.kinds import Number, set_fields
from ordalt.common.lists import as_counts, as_labels, as_probabilities, per_category, two_arms
from ordalt.common.numbers import as_fraction, as_whole
from ordalt.common.showing import Shown, Table


@dataclass(frozen=True, init=False, repr=False)
class Marginals(Shown):
    """The paper's p₁ and p₀, as exact fractions from the worst category to the best.

    See the paper's Section 2.1, and Section 3 for the distances and dominance.

    Parameters
    ----------
    treated, control : list
        Probabilities, as floats, fractions or text such as "1/4". They are held exactly, so 0.1 is
        one tenth. Shares that miss a sum of 1 only by their rounding are rescaled, with a warning.
    labels : list of str, optional
        The categories' names; 0, 1, 2, ... by default.

    Examples
    --------
    >>> marginals = oa.Marginals(treated=["1/4", "1/4", "1/2"], control=[0.4, 0.4, 0.2])
    >>> round(marginals.hellinger, 3), marginals.treated_dominates
    (0.227, True)
    """

    treated: tuple[Fraction, ...]
    control: tuple[Fraction, ...]
    labels: tuple[str, ...]

    _derived = ("hellinger", "mann_whitney_effect", "treated_dominates")

    def __init__(
        self, treated: Iterable[Number], control: Iterable[Number], *, labels: Any = None
    ) -> None:
        first, second = two_arms(treated, control)
        set_fields(
            self,
            treated=as_probabilities(first, "treated"),
            control=as_probabilities(second, "control"),
            labels=as_labels(labels, len(first)),
        )

    @classmethod
    def from_counts(
        cls, treated: Iterable[int], control: Iterable[int], *, labels: Any = None
    ) -> "Marginals":
        """The observed shares of each arm.

        Parameters
        ----------
        treated, control : list of int
            Each arm's counts, worst category first.
        labels : list of str, optional

        Returns
        -------
        Marginals

        Examples
        --------
        >>> oa.Marginals.from_counts([1, 3], [2, 2]).treated
        (Fraction(1, 4), Fraction(3, 4))
        """
        shares = []
        for name, arm in zip(("treated", "control"), two_arms(treated, control), strict=True):
            counts = as_counts(arm, name).tolist()
            if not any(counts):
                raise ValueError(f"The {name} arm is empty; it needs at least one unit.")
            shares.append([Fraction(count, sum(counts)) for count in counts])
        return cls(shares[0], shares[1], labels=labels)

    @classmethod
    def from_odds_ratio(
        cls, control: Iterable[Number], odds_ratio: Number, *, labels: Any = None
    ) -> "Marginals":
        """Multiply the odds of doing better by `odds_ratio` at every cut of the scale.

        If a share c of the controls is below a cut, c / (c + odds_ratio × (1 − c)) of the treated
        are.

        Parameters
        ----------
        control : list of float
            The control distribution, worst category first.
        odds_ratio : float
            Above 1 favours treatment.
        labels : list of str, optional

        Returns
        -------
        Marginals

        Examples
        --------
        >>> oa.Marginals.from_odds_ratio([0.5, 0.5], 3).treated
        (Fraction(1, 4), Fraction(3, 4))
        """
        ratio = as_fraction(odds_ratio, "odds_ratio")
        if ratio <= 0:
            raise ValueError(
                f"odds_ratio must be above 0 (above 1 favours treatment), but got {odds_ratio}."
            )
        shares = as_probabilities(per_category(control, "control"), "control")
        below = [low / (low + ratio * (1 - low)) for low in accumulate(shares, initial=Fraction(0))]
        return cls([high - low for low, high in pairwise(below)], shares, labels=labels)

    @property
    def n_categories(self) -> int:
        """The paper's J."""
        return len(self.labels)

    @property
    def pairs(self) -> list[tuple[Fraction, Fraction]]:
        """Each category's share under treatment and under control."""
        return list(zip(self.treated, self.control, strict=True))

    @property
    def hellinger(self) -> float:
        """The Hellinger distance τ_HD = √(½ Σ (√p₁ − √p₀)²): 0 if equal, and 1 if disjoint."""
        return math.sqrt(sum((math.sqrt(p1) - math.sqrt(p0)) ** 2 for p1, p0 in self.pairs) / 2)

    @property
    def kullback_leibler(self) -> float:
        """Σ p₁ log(p₁/p₀), in nats; infinite if only treatment reaches some category."""
        if any(p1 and not p0 for p1, p0 in self.pairs):
            return math.inf
        return max(0.0, sum(float(p1) * math.log(p1 / p0) for p1, p0 in self.pairs if p1))

    @property
    def total_variation(self) -> float:
        """Σ max(p₁ − p₀, 0): the least share of units whose outcome treatment must change."""
        return float(sum(abs(p1 - p0) for p1, p0 in self.pairs) / 2)

    @property
    def failing_cuts(self) -> tuple[int, ...]:
        """Each j at which P(Y(1) ≥ j) < P(Y(0) ≥ j), breaking stochastic dominance."""
        surplus_below = accumulate(p1 - p0 for p1, p0 in self.pairs)
        return tuple(cut for cut, surplus in enumerate(surplus_below, start=1) if surplus > 0)

    @property
    def treated_dominates(self) -> bool:
        """Whether the paper's Assumption 1, stochastic dominance, holds."""
        return not self.failing_cuts

    @property
    def mann_whitney_effect(self) -> float:
        """The chance that a treated unit beats a separately drawn control, ties counting half.

        It is Σ p₁[k] × (P(Y(0) < k) + ½ P(Y(0) = k)), over the categories k.
        """
        cumulative = zip(self.pairs, accumulate(self.control), strict=True)
        return float(sum(p1 * (up_to - p0 / 2) for (p1, p0), up_to in cumulative))

    def explain_dominance(self) -> str:
        """One sentence saying which arm dominates, or where dominance first fails."""
        if self.treated_dominates:
            return "Treatment dominates control: it does at least as well at every cut."
        if Marginals(self.control, self.treated).treated_dominates:
            return "Control dominates treatment: treatment does better at no cut of the scale."
        cut = self.failing_cuts[0]
        treated, control = float(sum(self.treated[cut:])), float(sum(self.control[cut:]))
        return (
            f"Dominance fails: the share in category “{self.labels[cut]}” or better "
            f"is {treated:.4g} under treatment but {control:.4g} under control."
        )

    def rounded(self, n: int) -> "Marginals":
        """The nearest marginals that n units can have, by largest remainders."""
        n = as_whole(n, "n", least=1)
        return Marginals.from_counts(
            _apportion(self.treated, n), _apportion(self.control, n), labels=self.labels
        )

    def _table(self) -> Table:
        return Table.of(
            "Marginals, worst category first",
            ["", *self.labels],
            [["treated", *self.treated], ["control", *self.control]],
            [f"Hellinger distance {self.hellinger:.3f}. {self.explain_dominance()}"],
        )


def _apportion(shares: tuple[Fraction, ...], n: int) -> list[int]:
    counts = [math.floor(n * share) for share in shares]
    by_remainder = sorted(range(len(shares)), key=lambda j: counts[j] - n * shares[j])
    for j in by_remainder[: n - sum(counts)]:
        counts[j] += 1
    return counts
