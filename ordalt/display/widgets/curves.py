"""The lines that the power explorers draw: found in about a second, with a call to repeat them."""

import html
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ordalt as oa
from ordalt.common.numbers import arm_sizes
from ordalt.display.widgets.controls import typed
from ordalt.engine.nulls.statistics import OFFERED, Cut
from ordalt.engine.power.exact import plan_exact
from ordalt.engine.power.laws import FiniteLaw
from ordalt.inference.choosing import choose_statistic
from ordalt.planning.assumptions import as_shares
from ordalt.planning.power import rule_for

# Times are the engine's estimates, so the same settings give the same lines on every machine.
_ALL_LINES_SECONDS, _ONE_LINE_SECONDS = 1.1, 0.6
# A line that would be slow to find exactly: its options, and its seconds.
_BY_FORMULA: tuple[dict[str, Any], float] = {"method": "asymptotic"}, 0.02
_BY_SIMULATION = {"method": "monte-carlo", "draws": 2000, "rng": 0}, 0.085

_WITH_HARM = {
    -1: "The power of {} is the power to show a harm.",
    0: "The gains and losses cancel for {}, so a rejection claims an edge that is not there.",
    None: "A test that shows only a difference ({}) may owe its power to that harm.",
}


class Design(NamedTuple):
    """What a picture shows: a line for each case and size. `test` has options for `power_grid`."""

    cases: dict[int, oa.Marginals]
    sizes: tuple[int, ...]
    test: dict[str, Any]
    lams: tuple[float, ...] = oa.paper.LAMBDAS

    def rough_lines(self) -> dict[tuple[int, int], dict[str, Any]]:
        """The options for each (case, n) that there is no time to find exactly."""
        options, each = _BY_FORMULA
        if not OFFERED.get(self.test["statistic"], Cut).has_formula:
            options, each = _BY_SIMULATION
        lines = list(product(self.cases, self.sizes))
        extras = [exact_seconds(self.cases[case], n, **self.test) - each for case, n in lines]
        rough, spare = [], _ALL_LINES_SECONDS - each * len(lines)
        for extra, line in sorted(zip(extras, lines, strict=True)):
            if extra <= np.clip(spare, 0, _ONE_LINE_SECONDS):
                spare -= extra
            else:
                rough.append(line)
        return dict.fromkeys(sorted(rough), options)

    def grid(self) -> pd.DataFrame:
        """Every line, with the quickest ones exact."""
        rough, lines = self.rough_lines(), []
        for case, n in product(self.cases, self.sizes):
            options = {"lam": self.lams, **self.test, **rough.get((case, n), {"method": "exact"})}
            lines.append(curve(self.cases[case], n, **options).assign(case=case))
        return pd.concat(lines, ignore_index=True)

    def simulate(self, draws: int, seed: int) -> Iterator[pd.DataFrame]:
        """Each point in turn, by Monte Carlo."""
        run: Any = {"method": "monte-carlo", "draws": draws, "rng": np.random.default_rng(seed)}
        for case, n, lam in product(self.cases, self.sizes, self.lams):
            yield oa.power_grid(
                {case: self.cases[case]}, n, lam, progress=False, **run, **self.test
            )

    def call(self) -> "Call":
        """Public calls that find every line at full accuracy."""
        code = ["import ordalt as oa\nfrom ordalt.display import plots\n\ncases = {"]
        for number, case in self.cases.items():
            name = case_name(number, case)
            code.append(f"    {name!r}: oa.Marginals{tuple(typed(case).values())},")
        code.append(f"}}\ntest = {self.test}")
        code.append(f"grid = oa.power_grid(cases, {list(self.sizes)}, **test)")
        return Call("\n".join([*code, "plots.figure1(grid, cases)"]))

    def caveats(self, grid: pd.DataFrame) -> list[str]:
        """What is a harm, what was rounded, and how far the dashed lines can be trusted."""
        words, start = [], "Where exact power would be slow, a dashed line is"
        for number, case in self.cases.items():
            if harm := harm_caveat(case, [self.test["statistic"]]):
                words.append(f"Case {number}: {harm}" if len(self.cases) > 1 else harm)
        if any(case.rounded(n) != case for case, n in product(self.cases.values(), self.sizes)):
            words.append("The marginals are rounded to whole units.")
        if "asymptotic" in set(grid["method"]):
            error = f"{grid['approximation_error'].max():.1g}"
            words.append(f"{start} the large-sample formula, whose error may reach about {error}.")
        if "monte-carlo" in set(grid["method"]):
            error = f"{grid['standard_error'].max():.1g}"
            words.append(f"{start} simulated, with a standard error up to {error}.")
            words.append("A slight tilt or bend may be noise.")
        return words


def read_marginals(treated: Any, control: Any) -> oa.Marginals:
    """Marginals from shares, percentages or counts, as the explorers read what is typed.

    Parameters
    ----------
    treated, control : list or str
        Each arm's numbers, worst category first.

    Returns
    -------
    Marginals

    Examples
    --------
    >>> explore.read_marginals([3, 7], "60, 40") == oa.paper.CASES[1]
    True
    """
    return oa.Marginals(as_shares(treated, "treated", []), as_shares(control, "control", []))


def harm_caveat(marginals: oa.Marginals, statistics: Iterable[str]) -> str:
    """Where treatment is worse at some cut, what the power of each two-sided test is to show.

    Parameters
    ----------
    marginals : Marginals
    statistics : list of str
        The names of built-in statistics.

    Returns
    -------
    str
        Empty if treatment dominates control.

    Examples
    --------
    >>> explore.harm_caveat(oa.paper.P1.marginals, ["mann-whitney"])
    'Control dominates treatment: ... The power of mann-whitney is the power to show a harm.'
    """
    shows: dict[int | None, list[str]] = {}
    for name in statistics:
        test = choose_statistic(name, None, marginals.labels, "two-sided")
        lead = round(test.direction * (test.limit(marginals) or 0), 12)
        shows.setdefault(int(np.sign(lead)) if test.direction else None, []).append(name)
    words = [say.format(", ".join(shows[way])) for way, say in _WITH_HARM.items() if way in shows]
    return "" if marginals.treated_dominates else " ".join([marginals.explain_dominance(), *words])


def case_name(number: int, marginals: oa.Marginals) -> str:
    """Only the paper's own marginals go by the paper's name for them."""
    return f"Case {number}" if marginals == oa.paper.CASES[number] else f"Your case {number}"


class Call(NamedTuple):
    """Code to copy into a cell, folded away until it is wanted."""

    code: str

    def _repr_html_(self) -> str:
        title = "<summary>The call that finds these powers at full accuracy</summary>"
        look = "margin: 4px; white-space: pre; overflow-x: auto"
        return f'<details>{title}<pre style="{look}">{html.escape(self.code)}</pre></details>'


@lru_cache(maxsize=512)
def curve(marginals: oa.Marginals, n: int, **options: Any) -> pd.DataFrame:
    """One line of the figure."""
    return oa.power_grid(marginals, n, progress=False, **options)


@lru_cache(maxsize=512)
def exact_seconds(
    marginals: oa.Marginals, n: int, statistic: str, alpha: float, treated_share: float
) -> float:
    """About how long one exact line takes, going by λ = 1, where the tables vary most."""
    arms = arm_sizes(n, None, treated_share)
    law = FiniteLaw(oa.calibrate(oa.mixture(marginals, 1), n).counts, arms[0])
    rule = rule_for(marginals, arms, alpha, "two-sided", statistic)
    return plan_exact([law] * len(oa.paper.LAMBDAS), rule).seconds
