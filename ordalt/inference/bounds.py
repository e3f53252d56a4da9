"""What the marginals alone say about how many units treatment helps.

The first two bounds are due to Lu, Ding and Dasgupta (arXiv 1507.01542), and the third to
Lu, Zhang and Ding (arXiv 1907.10287).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, combinations_with_replacement

from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.options import require
from ordalt.outcomes.showing import Shown, Table

QUANTITIES = {
    "no_harm": "Not harmed: P(Y(1) ≥ Y(0))",
    "benefit": "Helped: P(Y(1) > Y(0))",
    "net_benefit": "Net benefit: helped − harmed",
}


@dataclass(frozen=True, repr=False)
class EffectBounds(Shown):
    """The least and greatest value of each quantity over all tables with given marginals."""

    no_harm: tuple[float, float]
    benefit: tuple[float, float]
    net_benefit: tuple[float, float]

    def _table(self) -> Table:
        return Table.of(
            "Sharp bounds from the marginals",
            ["", "lower", "upper"],
            [[words, *getattr(self, name)] for name, words in QUANTITIES.items()],
            ["The marginals are taken as known: these are not confidence intervals."],
        )


def effect_bounds(marginals: Marginals) -> EffectBounds:
    """Sharp bounds on P(Y(1) ≥ Y(0)), P(Y(1) > Y(0)) and P(Y(1) > Y(0)) − P(Y(1) < Y(0)).

    They answer part of the last question of the paper's Section 5.

    Parameters
    ----------
    marginals : Marginals

    Returns
    -------
    EffectBounds
        With `no_harm`, `benefit` and `net_benefit`, each (lower, upper).

    Examples
    --------
    >>> oa.effect_bounds(oa.paper.CASES[3]).benefit
    (0.3, 0.75)
    """
    require(marginals, "marginals", Marginals)
    p1, p0 = marginals.treated, marginals.control
    # Swapping the arms turns benefit into harm, which gives the other half of the bounds.
    benefit, harm = _benefit_bounds(p1, p0), _benefit_bounds(p0, p1)
    return EffectBounds(
        no_harm=(float(1 - harm[1]), float(1 - harm[0])),
        benefit=(float(benefit[0]), float(benefit[1])),
        net_benefit=(float(-_most_net_benefit(p0, p1)), float(_most_net_benefit(p1, p0))),
    )


def _at_least(shares: Sequence[Fraction]) -> list[Fraction]:
    """P(Y ≥ j) for j = 0, ..., J."""
    return [1 - below for below in accumulate(shares, initial=Fraction(0))]


def _benefit_bounds(p1: Sequence[Fraction], p0: Sequence[Fraction]) -> tuple[Fraction, Fraction]:
    above1, above0 = _at_least(p1), _at_least(p0)
    cuts = range(len(p1))
    return (
        max(above1[j] - above0[j] for j in cuts),
        min(1 + above1[j + 1] - above0[j] for j in cuts),
    )


def _most_net_benefit(p1: Sequence[Fraction], p0: Sequence[Fraction]) -> Fraction:
    above1, above0 = _at_least(p1), _at_least(p0)
    return min(
        1 + above1[low] + above1[high + 1] - above0[low - 1] - above0[high]
        for low, high in combinations_with_replacement(range(1, len(p1)), 2)
    )
