"""The paper's set Λ: the values of λ at which its calibration keeps the row sums."""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, pairwise, permutations

from ordalt.alternatives.couplings import independent, max_kappa
from ordalt.common.kinds import Number
from ordalt.common.numbers import as_fraction, as_whole
from ordalt.common.options import require
from ordalt.common.showing import Shown, Table
from ordalt.outcomes.marginals import Marginals

MAX_UNITS_FOR_LAMBDA = 100_000


@dataclass(frozen=True, repr=False)
class Interval:
    """An interval with exact ends, each of which may or may not belong to it."""

    lower: Fraction
    upper: Fraction
    includes_lower: bool
    includes_upper: bool

    def __contains__(self, value: Number) -> bool:
        lam = as_fraction(value, "lam")
        return (
            self.lower < lam < self.upper
            or (lam == self.lower and self.includes_lower)
            or (lam == self.upper and self.includes_upper)
        )

    def __repr__(self) -> str:
        if self.lower == self.upper:
            return f"{{{self.lower}}}"
        left, right = "[" if self.includes_lower else "(", "]" if self.includes_upper else ")"
        return f"{left}{self.lower}, {self.upper}{right}"


@dataclass(frozen=True, repr=False)
class LambdaSet(Shown):
    """Λ as disjoint intervals in increasing order. Ask `lam in it`.

    `rounded` is true if n units cannot have the marginals given, so that Λ is for rounded ones.
    """

    intervals: tuple[Interval, ...]
    n: int
    rounded: bool = False

    _derived = ("length",)

    def __contains__(self, lam: Number) -> bool:
        return any(lam in interval for interval in self.intervals)

    @property
    def length(self) -> Fraction:
        """How much of [0, 1] the set covers."""
        return sum((interval.upper - interval.lower for interval in self.intervals), Fraction(0))

    def _table(self) -> Table:
        pieces = [repr(interval) for interval in self.intervals]
        shown = pieces if len(pieces) <= 8 else [*pieces[:6], "…", pieces[-1]]
        facts = {
            "Λ": " ∪ ".join(shown) or "empty",
            "Pieces": len(pieces),
            "Share of [0, 1]": f"{float(self.length):.1%}",
        }
        title = f"Where the paper's calibration works for N = {self.n}"
        return Table.of_facts(title + (", on rounded marginals" if self.rounded else ""), facts)


def feasible_lambdas(marginals: Marginals, n: int) -> LambdaSet:
    """Λ exactly, for the marginals as rounded to n units.

    Each off-diagonal count is the floor of a straight line in λ, so it changes only where that
    line passes a whole number. We visit those points in order.

    See the end of the paper's Section 3.

    Parameters
    ----------
    marginals : Marginals
    n : int
        The number of units.

    Returns
    -------
    LambdaSet
        Ask `lam in it`. It has a `length`, and `intervals` with `lower`, `upper`, `includes_lower`
        and `includes_upper`.

    See Also
    --------
    calibrate : A population at any λ, inside this set or not.

    References
    ----------
    Lu, Ding and Dasgupta, "Construction of alternative hypotheses for randomization tests with
    ordinal outcomes", Section 3.

    Examples
    --------
    >>> example = oa.Marginals([0.1, 0.2, 0.3, 0.4], [0.4, 0.3, 0.2, 0.1])
    >>> oa.feasible_lambdas(example, n=100).intervals
    ([1/8, 3/13), [5/9, 5/8), [2/3, 9/13), {1})
    """
    require(marginals, "marginals", Marginals)
    n = as_whole(n, "n", least=1, most=MAX_UNITS_FOR_LAMBDA)
    given, marginals = marginals, marginals.rounded(n)
    tight, loose = max_kappa(marginals).fractions, independent(marginals).fractions
    row_errors = [int(n * (p0 - p1)) for p1, p0 in marginals.pairs]

    def add_units(row: int, column: int, units: int) -> None:
        row_errors[row] += units
        row_errors[column] -= units  # the diagonal cell of that column pays for them

    rises: defaultdict[Fraction, list[tuple[int, int]]] = defaultdict(list)
    falls: defaultdict[Fraction, list[tuple[int, int]]] = defaultdict(list)
    for row, column in permutations(range(marginals.n_categories), 2):
        start, end = n * tight[row][column], n * loose[row][column]
        add_units(row, column, math.floor(start))
        for whole in range(math.floor(min(start, end)) + 1, math.floor(max(start, end)) + 1):
            (rises if end > start else falls)[(whole - start) / (end - start)].append((row, column))

    # A floor rises at its point but falls just after it, so points and gaps are judged apart.
    pieces = []
    points = sorted({Fraction(0), Fraction(1), *rises, *falls})
    for point, following in pairwise([*points, Fraction(1)]):
        for row, column in rises[point]:
            add_units(row, column, 1)
        pieces.append((point, point, not any(row_errors)))
        for row, column in falls[point]:
            add_units(row, column, -1)
        if following > point:
            pieces.append((point, following, not any(row_errors)))

    runs = (list(run) for works, run in groupby(pieces, key=lambda piece: piece[2]) if works)
    return LambdaSet(
        tuple(
            Interval(run[0][0], run[-1][1], run[0][0] == run[0][1], run[-1][0] == run[-1][1])
            for run in runs
        ),
        n,
        marginals != given,
    )
