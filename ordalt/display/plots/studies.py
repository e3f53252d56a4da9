"""The three pictures of a study."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ordalt.alternatives.couplings import max_kappa
from ordalt.common.lists import one_or_many
from ordalt.common.options import as_choice, require
from ordalt.display.canvas import INK, SERIES, Picture, canvas
from ordalt.display.plots.power import LAMBDA_LABEL, draw_band, draw_curves, legible, plain_axis
from ordalt.examples.paper import LAMBDAS
from ordalt.planning.findings import Study
from ordalt.planning.goal import SAMPLED

_PAGE_HEIGHT = 8.5  # inches


def study(found: Study, against: str = "n", *, statistics: Sequence[str] | None = None) -> Picture:
    """Each statistic's power in a study, in the order of its findings.

    Parameters
    ----------
    found : Study
        From `ordalt.study`.
    against : {"n", "effect", "lambda"}
        Against N, or against the Hellinger distance at the leading size, there is a line for
        sampled patients and a band over λ. Against λ, it is the paper's Figure 1.
    statistics : list of str, optional
        The labels of those to draw; all by default.

    Returns
    -------
    Picture

    Examples
    --------
    >>> found = oa.study(oa.paper.CASES[1], "mann-whitney", n_jobs=1, progress=False)
    >>> picture = plots.study(found, "effect")
    """
    require(found, "found", Study)
    if statistics is not None:
        by_label = {each.statistic: each for each in found.findings}
        labels = one_or_many(statistics, "statistics")
        chosen = [by_label[as_choice(each, "Each statistic", list(by_label))] for each in labels]
        found = replace(found, findings=chosen)
    if as_choice(against, "against", ["n", "effect", "lambda"]) == "lambda":
        return _against_lambda(found)
    lines = "\n".join(legible([each.title for each in found.findings])).splitlines()
    with canvas(5.2, 3.6 + 0.18 * len(lines)) as (figure, ax):
        alt = _against_n(ax, found) if against == "n" else _against_effect(ax, found)
        ax.axhline(found.target, color=INK, linewidth=0.8, label=f"target, {found.target:g}")
        plain_axis(ax, 0)
        ax.set_ylabel("power: sampled patients (line),\nfixed groups over λ (band)")
        ax.grid(axis="y")
        is_long = any(len(each.title) > 22 for each in found.findings)
        figure.legend(loc="outside lower center", ncols=1 if is_long else 2)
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
    powers = found.drawn[found.drawn["n"] == found.leading_size]
    _draw_bands(ax, found, powers.assign(x=powers["effect"].map(distances)))
    ax.set_xticks(list(distances.values()), [f"{d:.3f}\n{s:.0%}" for s, d in distances.items()])
    ax.set_xlabel("Hellinger distance, and the share of the assumed effect")
    ax.set_title(f"N = {found.leading_size:,}", loc="left")
    return f"Each test's power with {found.leading_size:,} patients, as the effect grows from none."


def _against_lambda(found: Study) -> Picture:
    """A panel for each test, all within one printed page."""
    grid, names = found.grid, legible([each.title for each in found.findings], 30, 1)
    rows = [grid[grid["statistic"] == each.statistic] for each in found.findings]
    panels = [(name, own) for name, own in zip(names, rows, strict=True) if len(own)]
    grid = pd.concat(own for _, own in panels)
    columns = 1 if len(panels) <= 3 else 2
    shape, largest = (math.ceil(len(panels) / columns), columns), max_kappa(found.marginals).kappa
    size = 3.3 + 1.7 * columns, min(_PAGE_HEIGHT, 1.3 + 2.1 * shape[0])
    with canvas(*size, *shape, squeeze=False, sharex=True, sharey=True) as (figure, axes):
        for ax, (name, panel) in zip(axes.flat, panels, strict=False):
            draw_curves(ax, panel, size=4)
            ax.set_title(name, loc="left")
        for ax in axes.flat[len(panels) :]:
            ax.set_visible(False)
            axes[-2, -1].tick_params(labelbottom=True)
        for ax in axes[0] if not math.isnan(largest) else ():
            kappas = [f"{(1 - lam) * largest:z.2f}" for lam in LAMBDAS]
            ax.secondary_xaxis("top").set_xticks(LAMBDAS, [f"κ = {kappas[0]}", *kappas[1:]], size=9)
        axes[-1, 0].set_xticks(LAMBDAS, [f"{lam:g}" for lam in LAMBDAS])
        axes[-1, 0].set_xlabel(LAMBDA_LABEL)
        plain_axis(axes[0, 0], math.floor(10 * min(grid["power"].min(), 0.9)) / 10)
        is_simulated = grid["standard_error"].any()
        figure.supylabel("power (dashed: simulated)" if is_simulated else "exact power", size=10)
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    span = f"It runs from {grid['power'].min():.3f} to {grid['power'].max():.3f}."
    return Picture(
        figure, f"Power against λ, with a panel for each test and a line for each N. {span}"
    )


def _draw_bands(ax: Axes, found: Study, powers: pd.DataFrame) -> None:
    names = legible([each.title for each in found.findings])
    for place, each in enumerate(found.findings):
        rows = powers[powers["statistic"] == each.statistic]
        if not rows.empty:
            is_sampled = rows["association"] == SAMPLED
            span = rows[~is_sampled].groupby("x")["power"].agg(["min", "max"])
            line = rows[is_sampled].set_index("x")["power"].sort_index()
            draw_band(ax, span, line, rows["method"], names[place], place)
