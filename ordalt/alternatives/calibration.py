"""From a table of probabilities to a table of N whole units with the same margins."""

from functools import cache
from typing import Any

import numpy as np

from ordalt.common.kinds import Ints, set_fields
from ordalt.common.numbers import as_whole
from ordalt.common.options import as_choice, require
from ordalt.outcomes.joint import Joint
from ordalt.outcomes.population import Population

_LONG_SCALE = 20  # categories


def calibrate(joint: Joint, n: int, *, method: str = "auto") -> Population:
    """Round `joint` to n units, keeping both margins (the end of the paper's Section 3).

    The paper's rule rounds down off the diagonal, and lets the diagonal complete each column::

        counts[k, j] = floor(n × P[k, j])                  for k ≠ j
        counts[j, j] = n × control[j] − (the rest of column j)

    Marginals that n units cannot have are first rounded by largest remainders, and a table made
    by one of our couplings is then rebuilt on them.

    Parameters
    ----------
    joint : Joint
    n : int
        The number of units.
    method : {"auto", "paper", "controlled"}
        "paper" is the paper's rule, and raises outside Λ. "controlled" sends each cell to its floor
        or ceiling. "auto" takes the first where it works.

    Returns
    -------
    Population
        Its `rounding` says which rule was used.

    See Also
    --------
    feasible_lambdas : Where the paper's own rule keeps both margins.
    power : The exact power for the population.

    References
    ----------
    Lu, Ding and Dasgupta, "Construction of alternative hypotheses for randomization tests with
    ordinal outcomes", Section 3.

    Examples
    --------
    >>> population = oa.calibrate(oa.mixture(oa.paper.CASES[3], 0.25), n=120)
    >>> population.counts.tolist(), population.rounding
    ([[26, 3, 1], [3, 26, 1], [19, 19, 22]], 'paper')
    """
    require(joint, "joint", Joint)
    n = as_whole(n, "n", least=1)
    as_choice(method, "method", ["auto", "paper", "controlled"])
    marginals = joint.marginals.rounded(n)
    if joint.coupling and marginals != joint.marginals:
        joint = joint.coupling(marginals)
    rows = np.array([int(n * share) for share in marginals.treated])
    columns = np.array([int(n * share) for share in marginals.control])

    # Floors of exact fractions: in floats, 100 × 0.29 falls just short of 29.
    floors = np.array([[n * x.numerator // x.denominator for x in row] for row in joint.fractions])
    counts = floors + np.diag(columns - floors.sum(axis=0))
    keeps_rows = np.array_equal(counts.sum(axis=1), rows)
    if method == "paper" and not keeps_rows:
        raise ValueError(
            f"The paper's rule gives the row sums {counts.sum(axis=1).tolist()} instead of "
            f"{rows.tolist()}: this table is outside Λ for n = {n}. Take a λ from "
            "feasible_lambdas, or use method='auto', which turns to controlled rounding."
        )
    rounding = "paper" if keeps_rows and method != "controlled" else "controlled"
    if rounding == "controlled":
        counts = floors + _controlled_changes(joint, n, floors, rows, columns)
    population = Population(counts, labels=joint.labels)
    set_fields(population, rounding=rounding)
    return population


def _controlled_changes(joint: Joint, n: int, floors: Ints, rows: Ints, columns: Ints) -> Ints:
    """What to add to the floors to meet both margins with the least total rounding error.

    This is a transport problem, so the simplex method ends on whole numbers.
    """
    from scipy import optimize  # slow to import, and seldom needed

    size, cells = len(rows), floors.size
    ratios = (cell.as_integer_ratio() for row in joint.fractions for cell in row)
    remainders = np.array([n * top % bottom / bottom for top, bottom in ratios])
    # An irregular nudge settles ties, so that the answer does not depend on the solver's version.
    nudge = 1e-5 * (np.sqrt(np.arange(cells) + 2.0) * 1e3 % 1)
    # A user's own table with rounded margins may need cells past their floor or ceiling.
    stray = 4.0 * size + nudge + (remainders + floors.ravel() == 0)
    upper = np.concatenate([remainders > 0, np.full(cells, np.inf), floors.ravel()])
    # Ours never do, and on a long scale the solver is several times quicker without that freedom.
    is_cut_down = joint.coupling is not None and size > _LONG_SCALE
    free = np.flatnonzero(remainders) if is_cut_down else np.arange(3 * cells)
    changes = np.zeros(3 * cells)
    changes[free] = optimize.linprog(
        np.concatenate([1 - 2 * remainders + nudge, stray, stray])[free],
        A_eq=_margin_sums(size)[:, free],
        b_eq=np.concatenate([rows - floors.sum(axis=1), columns - floors.sum(axis=0)]),
        bounds=np.column_stack([np.zeros(len(free)), upper[free]]),
        method="highs-ds",
        options={"presolve": not is_cut_down},
    ).x
    to_ceiling, above, below = np.rint(changes).astype(np.int64).reshape(3, size, size)
    return to_ceiling + above - below


@cache
def _margin_sums(size: int) -> Any:
    """The matrix that adds up each row and column, over two kinds of rise and one of fall."""
    from scipy import sparse

    ones, identity = np.ones((1, size)), sparse.eye(size)
    sums = sparse.vstack([sparse.kron(identity, ones), sparse.kron(ones, identity)])
    return sparse.hstack([sums, sums, -sums], format="csc")
