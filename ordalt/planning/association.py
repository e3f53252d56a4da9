"""Power over the association between Y(1) and Y(0), which no trial can reveal."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ordalt.alternatives.calibration import calibrate
from ordalt.alternatives.couplings import comonotone, countermonotone, mixture
from ordalt.common.kinds import Ints, Number, Seed, TooLargeError
from ordalt.common.lists import one_or_many
from ordalt.common.numbers import arm_sizes, as_share, as_whole
from ordalt.common.options import as_generator, require
from ordalt.common.remarks import warn
from ordalt.common.showing import Shown, Table
from ordalt.engine.counting import all_tables
from ordalt.engine.power.exact import MAX_SECONDS, ExactPlan, plan_exact
from ordalt.engine.power.laws import FiniteLaw
from ordalt.engine.power.rule import Rule
from ordalt.examples.paper import LAMBDAS
from ordalt.inference.choosing import StatisticChoice
from ordalt.inference.testing import accuracy
from ordalt.outcomes.joint import Joint
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.population import Population
from ordalt.planning.power import (
    PowerResult,
    infinite_law,
    power_cell,
    powers,
    rule_for,
    tables_needed,
)
from ordalt.planning.progress import progress_bar

_NAMED = {"comonotone": comonotone, "countermonotone": countermonotone}
_AUTO_SECONDS = 10.0
_MAX_TABLES = 50_000


@dataclass(frozen=True, repr=False, eq=False)
class PowerRange(Shown):
    """Power at named associations, and its least and greatest value for a finite population.

    When `exhaustive` is true, `all_powers` holds the power of every table with these margins and
    the extremes are the true ones. Otherwise it is None and they cover the named tables only.
    """

    table: pd.DataFrame
    least: float
    greatest: float
    least_population: Population
    greatest_population: Population
    all_powers: np.ndarray | None

    _derived = ("exhaustive",)

    @property
    def exhaustive(self) -> bool:
        """Whether every table with these margins was tried."""
        return self.all_powers is not None

    def explain(self) -> str:
        """The range, and what it is a range over."""
        span = f"power runs from {power_cell(self.least)} to {power_cell(self.greatest)}"
        if self.all_powers is not None:
            return f"Over all {len(self.all_powers):,} tables with these margins, {span}."
        return f"Over the named tables only, {span}; other tables may lie outside this range."

    def _table(self) -> Table:
        rows = [
            [
                row.association,
                None if math.isnan(row.kappa) else f"{row.kappa:z.3f}",
                power_cell(row.power),
                accuracy(row.method, row.standard_error, max(row.approximation_error, 1e-4)),
            ]
            for row in self.table.itertuples()
        ]
        title = f"Power over the association, N = {self.least_population.n:,}"
        return Table.of(title, ["association", "κ", "power", "method"], rows, [self.explain()])


def power_range(
    marginals: Marginals,
    n: int,
    *,
    lam: Iterable[Number] | Number = LAMBDAS,
    n_treated: int | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    statistic: StatisticChoice = "mann-whitney",
    scores: Any = None,
    method: str = "auto",
    exhaustive: bool | None = None,
    draws: int | None = None,
    rng: Seed = None,
    progress: bool = True,
) -> PowerRange:
    """Power at the comonotone table, along λ, at the countermonotone table, and when sampling.

    This widens the range of associations in the paper's Section 4.

    Parameters
    ----------
    marginals : Marginals
    n : int
        The number of units.
    lam : list of float
    n_treated, alpha, alternative, statistic, scores, method, draws, rng
        As for `power`. Which association is worst depends on the statistic.
    exhaustive : bool, optional
        By default every table with these margins is also tried, if that takes seconds and the
        method may be exact. True insists on it, and False skips it.
    progress : bool

    Returns
    -------
    PowerRange
        With a `table` of the named associations; and `least`, `greatest`, `least_population` and
        `greatest_population`, which cover every table if `exhaustive` (see `all_powers`), and the
        named ones if not.

    See Also
    --------
    power_at_size : The least power over some associations.
    power_grid : Power along λ at several sizes.

    Examples
    --------
    >>> oa.power_range(oa.paper.CASES[3], n=20).explain()
    'Over all 305 tables with these margins, power runs from 0.0013 to 0.1380.'
    """
    require(marginals, "marginals", Marginals)
    n = as_whole(n, "n", least=2)
    rule = rule_for(marginals, arm_sizes(n, n_treated), alpha, alternative, statistic, scores)
    lams = [as_share(value, "lam (λ)", closed=True) for value in one_or_many(lam, "lam")]
    return range_of_power(marginals, rule, lams, {}, draws, rng, progress, method, exhaustive)


def range_of_power(
    marginals: Marginals,
    rule: Rule,
    lams: Sequence[Any],
    known: Mapping[str, PowerResult],
    draws: int | None,
    rng: Seed,
    progress: bool,
    method: str = "auto",
    exhaustive: bool | None = None,
) -> PowerRange:
    """`power_range`, taking the `known` powers, by the name of their association, as they are."""
    n, associations = rule.n_treated + rule.n_control, ["comonotone", *lams, "countermonotone"]
    populations = [calibrate(coupling_for(each)(marginals), n) for each in associations]
    everything = None
    if exhaustive or (exhaustive is None and method in ("auto", "exact")):
        everything = _plan_all(populations[0].counts, rule, insist=bool(exhaustive))

    generator = as_generator(rng)
    # Two names for one table, as the comonotone one and λ = 0 often are, get one power.
    names = list(map(describe_association, associations))
    found = {
        each: known[name] for name, each in zip(names, populations, strict=True) if name in known
    }
    laws = {
        each: FiniteLaw(each.counts, rule.n_treated) for each in populations if each not in found
    }
    with progress_bar("Power over the association", len(laws) + 1, show=progress) as bar:
        if laws:
            warn(rule.statistic.delay(tables_needed(list(laws.values()), rule, method, draws)))
            new = powers(list(laws.values()), rule, method, draws, generator, bar.update)
            found.update(zip(laws, new, strict=True))
        results = [found[each] for each in populations]
        if "superpopulation" in known:
            results.append(known["superpopulation"])
        else:
            infinite = infinite_law(marginals, rule)  # a sample has no need of rounded marginals
            results += powers([infinite], rule, method, draws, generator, bar.update)
    table = pd.DataFrame(
        {
            "association": [*names, "superpopulation"],
            "lam": [math.nan, *map(float, lams), math.nan, math.nan],
            "kappa": [*(each.kappa for each in populations), math.nan],
        }
    ).join(power_columns(results))

    tables, values = np.array([each.counts for each in populations]), table["power"].to_numpy()[:-1]
    if everything:
        tables, values = everything[0], np.array(everything[1].run())
    least, greatest = (
        Population(tables[index], labels=marginals.labels)
        for index in (values.argmin(), values.argmax())
    )
    extremes = float(values.min()), float(values.max())
    return PowerRange(table, *extremes, least, greatest, values if everything else None)


def _plan_all(counts: Ints, rule: Rule, *, insist: bool) -> tuple[Ints, ExactPlan] | None:
    try:
        limit = min(_MAX_TABLES, 1_000_000 // counts.size)
        tables = all_tables(counts.sum(axis=1), counts.sum(axis=0), limit)
        plan = plan_exact([FiniteLaw(table, rule.n_treated) for table in tables], rule)
        if plan.seconds > (MAX_SECONDS if insist else _AUTO_SECONDS):
            raise TooLargeError(f"{len(tables):,} exact powers of this size would take too long.")
    except TooLargeError as error:
        if insist:
            raise TooLargeError(f"{error} Use exhaustive=False for the named tables.") from None
        return None
    return tables, plan


def as_association(association: Any) -> Any:
    """Read a λ, "comonotone", "countermonotone", "superpopulation" or "both"."""
    if isinstance(association, str) and association in (*_NAMED, "superpopulation", "both"):
        return association
    try:
        return as_share(association, "association", closed=True)
    except ValueError:
        raise ValueError(
            "association must be a λ from 0 to 1, 'comonotone', 'countermonotone', "
            f"'superpopulation' or 'both', but got {association!r}."
        ) from None


def as_associations(association: Any) -> Any:
    """Read one association, or a list of them as a tuple."""
    if isinstance(association, str) or not np.iterable(association):
        return as_association(association)
    several = tuple(map(as_association, one_or_many(association, "association")))
    if "both" in several:
        raise ValueError("'both' cannot be part of a list; name each association instead.")
    return several


def coupling_for(association: Any) -> Callable[[Marginals], Joint]:
    """The coupling that a finite-population association names."""
    return _NAMED.get(association) or partial(mixture, lam=association)


def describe_association(association: Any) -> str:
    """A short name for a table or a caption."""
    if isinstance(association, tuple):
        return ", ".join(map(describe_association, association))
    return association if isinstance(association, str) else f"λ = {float(association):g}"


def power_columns(results: Sequence[PowerResult]) -> pd.DataFrame:
    """The columns with which every table of powers ends."""
    return pd.DataFrame(results)[["power", "standard_error", "approximation_error", "method"]]
