"""Theorem 1 and its corollaries: the lower-triangular table with the largest κ."""

from dataclasses import dataclass
from fractions import Fraction

from ordalt.common.formats import format_number
from ordalt.common.options import require
from ordalt.common.showing import Shown, Table
from ordalt.outcomes.joint import Joint
from ordalt.outcomes.marginals import Marginals


@dataclass(frozen=True, repr=False)
class TheoremStep(Shown):
    """The construction just after one column has been filled.

    `leftover` is what the column still needed after its diagonal entry, `room` what each row
    below the diagonal could still take, and `filled` the matrix so far (None where still empty).
    """

    marginals: Marginals
    column: int
    diagonal: Fraction
    leftover: Fraction
    room: tuple[Fraction, ...]
    filled: tuple[tuple[Fraction | None, ...], ...]

    def explain(self) -> str:
        """What this step did, in words."""
        j, show = self.column, format_number
        start = (
            f"Column {j}: the diagonal takes min({show(self.marginals.treated[j])}, "
            f"{show(self.marginals.control[j])}) = {show(self.diagonal)}."
        )
        if self.leftover:
            return (
                f"{start} That leaves {show(self.leftover)} for the rows below, shared in "
                f"proportion to the room they have left ({', '.join(map(show, self.room))})."
            )
        if self.room and not any(self.room):
            return f"{start} The column is full and so are the rows below: the 0/0 is read as 0."
        return f"{start} That fills the column."

    def _table(self) -> Table:
        labels = self.marginals.labels
        rows = [
            [label, *("?" if cell is None else cell for cell in row), target]
            for label, row, target in zip(labels, self.filled, self.marginals.treated, strict=True)
        ]
        rows.append(["must sum to", *self.marginals.control, "1"])
        return Table.of(self.explain(), ["Y(1) ↓  Y(0) →", *labels, "must sum to"], rows)


def theorem_steps(marginals: Marginals) -> tuple[TheoremStep, ...]:
    """The paper's recursion, one step per column from the last column to the first.

    This is equation (7), in the proof of Theorem 1. In column j the diagonal takes all that it
    can, and the rows below share what is left over by the room that they still have::

        P[j, j]  = min(treated[j], control[j])
        leftover = control[j] − P[j, j]
        room[k]  = treated[k] − (what row k holds so far)
        P[k, j]  = leftover × room[k] / Σ room        for k > j, and 0 for k < j

    Parameters
    ----------
    marginals : Marginals
        They must satisfy dominance.

    Returns
    -------
    tuple of TheoremStep
        Each has `column`, `diagonal`, `leftover`, `room`, `filled` and `explain()`.

    See Also
    --------
    max_kappa : The finished table, for any marginals.

    References
    ----------
    Lu, Ding and Dasgupta, "Construction of alternative hypotheses for randomization tests with
    ordinal outcomes", Theorem 1.

    Examples
    --------
    >>> oa.theorem_steps(oa.paper.CASES[1])[0].explain()
    'Column 1: the diagonal takes min(7/10, 2/5) = 2/5. That fills the column.'
    """
    _require_dominance(marginals)
    size = marginals.n_categories
    filled: list[list[Fraction | None]] = [[None] * size for _ in range(size)]
    unplaced = list(marginals.treated)
    steps = []
    for j in reversed(range(size)):
        diagonal = min(marginals.treated[j], marginals.control[j])
        leftover = marginals.control[j] - diagonal
        room = tuple(unplaced[j + 1 :])
        # With nothing left over the paper's ratio can be 0/0; the entries are then 0.
        taken = leftover / sum(room) if leftover else Fraction(0)
        for k, entry in enumerate([*[Fraction(0)] * j, diagonal, *(taken * r for r in room)]):
            filled[k][j] = entry
            unplaced[k] -= entry
        steps.append(TheoremStep(marginals, j, diagonal, leftover, room, tuple(map(tuple, filled))))
    return tuple(steps)


def corollary_matrix(marginals: Marginals) -> Joint:
    """The maximiser in closed form: Corollary 1 for J = 2 and Corollary 2 for J = 3.

    These are the paper's equations (8) and (9). With t for treated, c for control, and
    m = min(t₁, c₁), they are::

        J = 2:  t₀       0        J = 3:  t₀                  0       0
                t₁ − c₁  c₁               t₁ − m              m       0
                                          t₂ − c₂ − (c₁ − m)  c₁ − m  c₂

    Parameters
    ----------
    marginals : Marginals
        They must satisfy dominance.

    Returns
    -------
    Joint

    Examples
    --------
    >>> oa.corollary_matrix(oa.paper.CASES[3]) == oa.max_kappa(oa.paper.CASES[3])
    True
    """
    _require_dominance(marginals)
    p1, p0 = marginals.treated, marginals.control
    if marginals.n_categories == 2:
        return Joint([[p1[0], 0], [p1[1] - p0[1], p0[1]]], labels=marginals.labels)
    if marginals.n_categories == 3:
        middle = min(p1[1], p0[1])
        last_row = [p1[2] - p0[2] - (p0[1] - middle), p0[1] - middle, p0[2]]
        rows: list[list[Fraction | int]] = [[p1[0], 0, 0], [p1[1] - middle, middle, 0], [*last_row]]
        return Joint(rows, labels=marginals.labels)
    raise ValueError(
        f"The corollaries cover 2 or 3 categories, not {marginals.n_categories}; use max_kappa."
    )


def _require_dominance(marginals: Marginals) -> None:
    require(marginals, "marginals", Marginals)
    if not marginals.treated_dominates:
        raise ValueError(
            f"{marginals.explain_dominance()} Theorem 1 assumes dominance; max_kappa does not."
        )
