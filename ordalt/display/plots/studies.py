"""The three pictures of a study."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ordalt.common.options import as_choice, require
from ordalt.display.canvas import INK, SERIES, Picture, canvas
from ordalt.display.plots.power import draw_band, figure1, legible, plain_axis
from ordalt.planning.findings import Study
from ordalt.planning.goal import SAMPLED


def study(found: Study, against: str = "n") -> Picture:
    """Each statistic's power in a study, in the order of its findings.

    Parameters
    ----------
    found : Study
        From `ordalt.study`.
    against : {"n", "effect", "lambda"}
        Against N, or against the Hellinger distance at the leading size, there is a line for
        sampled patients and a band over λ. Against λ, it is the paper's Figure 1.

    Returns
    -------
    Picture

    Examples
    --------
    >>> found = oa.study(oa.paper.CASES[1], "mann-whitney", n_jobs=1, progress=False)
    >>> picture = plots.study(found, "effect")
    """
    require(found, "found", Study)
    if as_choice(against, "against", ["n", "effect", "lambda"]) == "lambda":
        grid = found.grid
        grid = pd.concat(
            grid[grid["statistic"] == each.statistic].assign(statistic=each.title)
            for each in found.findings
        )
        return figure1(grid, found.marginals, columns=1)
    with canvas(5.8, 3.9 + 0.1 * len(found.findings)) as (figure, ax):
        alt = _against_n(ax, found) if against == "n" else _against_effect(ax, found)
        ax.axhline(found.target, color=INK, linewidth=0.8, label=f"target, {found.target:g}")
        plain_axis(ax, 0)
        ax.set_ylabel("power: sampled patients (line),\nfixed groups over λ (band)")
        ax.grid(axis="y")
        figure.legend(loc="outside lower center", ncols=2)
    return Picture(figure, alt)


def _against_n(ax: Axes, found: Study) -> str:
    curves = found.curves
    _draw_bands(ax, found, curves.assign(x=curves["n"]))
    for each, colour in zip(found.findings, SERIES, strict=False):
        if each.recommended_n and each.recommended_n <= curves["n"].max():
            ax.axvline(each.recommended_n, color=colour, linestyle=":")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.set_xlabel("N, the patients in both arms together")
    needs = (f" {e.title} needs {e.recommended_n:,}." for e in found.findings if e.recommended_n)
    return f"Power against N for each test.{''.join(needs)}"


def _against_effect(ax: Axes, found: Study) -> str:
    distances = {share: marginals.hellinger for share, marginals in found.effects.items()}
    powers = found.powers[found.powers["n"] == found.leading_size]
    _draw_bands(ax, found, powers.assign(x=powers["effect"].map(distances)))
    ax.set_xticks(list(distances.values()), [f"{d:.3f}\n{s:.0%}" for s, d in distances.items()])
    ax.set_xlabel("Hellinger distance, and the share of the assumed effect")
    ax.set_title(f"N = {found.leading_size:,}", loc="left")
    return f"Each test's power with {found.leading_size:,} patients, as the effect grows from none."


def _draw_bands(ax: Axes, found: Study, powers: pd.DataFrame) -> None:
    names = legible([each.title for each in found.findings])
    for place, each in enumerate(found.findings):
        rows = powers[powers["statistic"] == each.statistic]
        if not rows.empty:
            is_sampled = rows["association"] == SAMPLED
            span = rows[~is_sampled].groupby("x")["power"].agg(["min", "max"])
            line = rows[is_sampled].set_index("x")["power"].sort_index()
            draw_band(ax, span, line, rows["method"], names[place], place)
