"""Ways to join two marginals into one table."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import accumulate, pairwise
from typing import Any

from ordalt.alternatives.theorem import theorem_steps
from ordalt.common.kinds import Number, set_fields
from ordalt.common.numbers import as_share, as_whole
from ordalt.common.options import require
from ordalt.outcomes.joint import Joint
from ordalt.outcomes.marginals import Marginals

_Span = tuple[Fraction, Fraction]


def independent(marginals: Marginals) -> Joint:
    """The paper's P_I: Y(0) says nothing about Y(1), and κ = 0.

    See the paper's Section 3.

    Parameters
    ----------
    marginals : Marginals

    Returns
    -------
    Joint

    Examples
    --------
    >>> oa.independent(oa.paper.CASES[1]).matrix.tolist()
    [[0.18, 0.12], [0.42, 0.28]]
    """
    require(marginals, "marginals", Marginals)
    cells = [[p1 * p0 for p0 in marginals.control] for p1 in marginals.treated]
    return _coupled(cells, marginals, independent)


def max_kappa(marginals: Marginals) -> Joint:
    """A table with the largest κ: Theorem 1's P₊ under dominance.

    Without dominance the diagonal is the same, and each row's excess is spread over the columns
    in proportion to their deficits.

    Parameters
    ----------
    marginals : Marginals

    Returns
    -------
    Joint

    See Also
    --------
    theorem_steps : The paper's construction, under dominance.
    max_kappa_is_unique : Whether another table has the same κ.

    References
    ----------
    Lu, Ding and Dasgupta, "Construction of alternative hypotheses for randomization tests with
    ordinal outcomes", Theorem 1.

    Examples
    --------
    >>> oa.max_kappa(oa.paper.CASES[1]).matrix.tolist()
    [[0.3, 0.0], [0.3, 0.4]]
    """
    require(marginals, "marginals", Marginals)
    if marginals.treated_dominates:
        return _coupled(theorem_steps(marginals)[-1].filled, marginals, max_kappa)
    excess, deficit = _excess_and_deficit(marginals)
    moved = sum(excess)
    cells = [[row * column / moved for column in deficit] for row in excess]
    for j, share in enumerate(marginals.treated):
        cells[j][j] = share - excess[j]
    return _coupled(cells, marginals, max_kappa)


def max_kappa_is_unique(marginals: Marginals) -> bool:
    """Whether only one table, triangular or not, attains the largest κ.

    By the paper's Corollaries 1 and 2, it always is for two or three categories.

    Parameters
    ----------
    marginals : Marginals

    Returns
    -------
    bool

    Examples
    --------
    >>> oa.max_kappa_is_unique(oa.Marginals([0.1, 0.2, 0.3, 0.4], [0.4, 0.3, 0.2, 0.1]))
    False
    """
    require(marginals, "marginals", Marginals)
    # Two rows with an excess and two columns with a deficit can trade mass at no cost in κ.
    return any(sum(map(bool, side)) <= 1 for side in _excess_and_deficit(marginals))


def min_kappa(marginals: Marginals) -> Joint:
    """A table with the smallest κ, whose trace is max(0, maxⱼ(p₁ⱼ + p₀ⱼ) − 1).

    The paper's Section 3 stops at independence; this goes below it.

    Parameters
    ----------
    marginals : Marginals

    Returns
    -------
    Joint

    Examples
    --------
    >>> oa.min_kappa(oa.paper.CASES[1]).matrix.tolist()
    [[0.0, 0.3], [0.6, 0.1]]
    """
    require(marginals, "marginals", Marginals)
    rows, columns = _spans(marginals.treated), _spans(marginals.control)
    # Wrap both arms round a circle and turn one until every category has cleared its twin.
    turn = max(row[1] - column[0] for row, column in zip(rows, columns, strict=True))
    cells = [
        [_overlap(row, column, turn) + _overlap(row, column, turn - 1) for column in columns]
        for row in rows
    ]
    return _coupled(cells, marginals, min_kappa)


def comonotone(marginals: Marginals) -> Joint:
    """Units keep their rank: whoever does best under control does best under treatment.

    In large trials with power above ½ this, and not the λ = 0 of the paper's Section 3, has the
    least power.

    Parameters
    ----------
    marginals : Marginals

    Returns
    -------
    Joint

    See Also
    --------
    countermonotone : The opposite pairing.
    power_range : Power from one to the other.

    Examples
    --------
    >>> oa.comonotone(oa.paper.CASES[1]).matrix.tolist()
    [[0.3, 0.0], [0.3, 0.4]]
    """
    require(marginals, "marginals", Marginals)
    rows, columns = _spans(marginals.treated), _spans(marginals.control)
    return _coupled([[_overlap(r, c) for c in columns] for r in rows], marginals, comonotone)


def countermonotone(marginals: Marginals) -> Joint:
    """Ranks reverse: whoever does best under control does worst under treatment.

    This lies beyond the λ = 1 of the paper's Section 3.

    Parameters
    ----------
    marginals : Marginals

    Returns
    -------
    Joint

    Examples
    --------
    >>> oa.countermonotone(oa.paper.CASES[1]).matrix.tolist()
    [[0.0, 0.3], [0.6, 0.1]]
    """
    require(marginals, "marginals", Marginals)
    rows, columns = _spans(marginals.treated), _spans(marginals.control[::-1])[::-1]
    return _coupled([[_overlap(r, c) for c in columns] for r in rows], marginals, countermonotone)


def mixture(marginals: Marginals, lam: Number) -> Joint:
    """The paper's P_λ = λ P_I + (1 − λ) P₊: λ = 0 maximises κ and λ = 1 is independence.

    See the end of the paper's Section 3.

    Parameters
    ----------
    marginals : Marginals
    lam : float
        λ, from 0 to 1.

    Returns
    -------
    Joint

    See Also
    --------
    independent, max_kappa : Its two ends.
    calibrate : The table in whole units.

    References
    ----------
    Lu, Ding and Dasgupta, "Construction of alternative hypotheses for randomization tests with
    ordinal outcomes", Section 3.

    Examples
    --------
    >>> [round(oa.mixture(oa.paper.CASES[3], lam).kappa, 3) for lam in (0, 0.5, 1)]
    [0.571, 0.286, 0.0]
    """
    require(marginals, "marginals", Marginals)
    weight = as_share(lam, "lam (λ)", closed=True)
    cells = [
        [_between(tight, loose, weight) for loose, tight in zip(*rows, strict=True)]
        for rows in zip(*_ends_of_the_mixture(marginals), strict=True)
    ]
    return _coupled(cells, marginals, partial(mixture, lam=weight))


def _between(start: Fraction, end: Fraction, weight: Fraction) -> Fraction:
    """start + weight × (end − start), reduced once and not three times."""
    (a, b), (c, d) = start.as_integer_ratio(), end.as_integer_ratio()
    p, q = weight.as_integer_ratio()
    return Fraction((q - p) * a * d + p * c * b, q * b * d)


@lru_cache(maxsize=8)  # every λ asks in turn
def _ends_of_the_mixture(marginals: Marginals) -> tuple[Any, Any]:
    return independent(marginals).fractions, max_kappa(marginals).fractions


def hellinger_sequence(marginals: Marginals, *, steps: int = 5) -> tuple[Marginals, ...]:
    """The paper's step 1: move the treated marginal from `control` to `treated` in equal steps.

    Gives `steps` + 1 pairs, from no difference to `marginals`. The squared Hellinger distance is
    convex along this line and starts at 0, so it increases; dominance, if present, is kept.

    See the paper's Section 3.

    Parameters
    ----------
    marginals : Marginals
        Where the sequence ends.
    steps : int

    Returns
    -------
    tuple of Marginals

    See Also
    --------
    study : Power along this sequence.

    References
    ----------
    Lu, Ding and Dasgupta, "Construction of alternative hypotheses for randomization tests with
    ordinal outcomes", Section 3.

    Examples
    --------
    >>> [round(each.hellinger, 2) for each in oa.hellinger_sequence(oa.paper.CASES[1], steps=2)]
    [0.0, 0.11, 0.22]
    """
    require(marginals, "marginals", Marginals)
    steps = as_whole(steps, "steps", least=1, most=1000)
    if marginals.treated == marginals.control:
        raise ValueError("The two marginals are equal, so no distance can grow; change `treated`.")
    return tuple(
        Marginals(
            [p0 + (p1 - p0) * Fraction(step, steps) for p1, p0 in marginals.pairs],
            marginals.control,
            labels=marginals.labels,
        )
        for step in range(steps + 1)
    )


def _coupled(
    cells: Iterable[Iterable[Any]], marginals: Marginals, coupling: Callable[[Marginals], Joint]
) -> Joint:
    """The cells are exact fractions with these marginals, so they need not be read or summed."""
    joint, rows = object.__new__(Joint), tuple(map(tuple, cells))
    set_fields(joint, fractions=rows, labels=marginals.labels, marginals=marginals)
    set_fields(joint, coupling=coupling)
    return joint


def _excess_and_deficit(marginals: Marginals) -> tuple[list[Fraction], list[Fraction]]:
    """What each row, and each column, still holds once the diagonal is as full as it can be."""
    pairs = marginals.pairs
    return [p1 - min(p1, p0) for p1, p0 in pairs], [p0 - min(p1, p0) for p1, p0 in pairs]


def _spans(shares: Sequence[Fraction]) -> list[_Span]:
    """Where each category lies when the units stand in order along [0, 1]."""
    return list(pairwise(accumulate(shares, initial=Fraction(0))))


def _overlap(row: _Span, column: _Span, shift: Fraction = Fraction(0)) -> Fraction:
    start, end = (column[0] + shift, column[1] + shift) if shift else column
    if start >= row[1] or end <= row[0]:
        return Fraction(0)
    return min(row[1], end) - max(row[0], start)
