"""Every explorer, at the ends of each control and along a seeded random walk."""

import ipywidgets as widgets
import numpy as np
import pytest
from scipy import stats

import ordalt as oa
from ordalt.display import explore
from ordalt.display.canvas import Picture
from ordalt.display.plots.matrices import _outline
from tests.display.chapters import CALLS, NAMES, opened

STRATA = NAMES["stratified"]
ARMS = "treated", "control"
TYPED = {2: ["0, 1", "1, 0", ".45, .55"], 3: ["0, 0, 1", "1, 0, 0", ".2, .5, .3"]}
# Only these choose another axis, and they say so.
NEW_AXES = {"size", "scale"}


def assert_drawn(ax, points, expected):
    """The (x, y) points are as expected, and can be seen."""
    points = np.array(points, dtype=float).reshape(-1, 2)
    assert points == pytest.approx(np.array(expected, dtype=float).reshape(-1, 2), abs=1e-8)
    for values, limits in zip(points.T, (ax.get_xlim(), ax.get_ylim()), strict=True):
        assert min(limits) <= values.min() <= values.max() <= max(limits)


def assert_table(ax, cells, total=1):
    """Each cell has its own shade, and its own number written in its place."""
    mesh, words = ax.collections
    shares = [[float(cell or 0) / total for cell in row] for row in cells]
    assert np.asarray(mesh.get_array()) ** 2 == pytest.approx(np.array(shares))
    written = dict(zip(map(tuple, words.get_offsets().tolist()), words.get_paths(), strict=True))
    for (k, j), cell in np.ndenumerate(np.array(cells, dtype=object)):
        forms = ["?"] if cell is None else [str(cell), f"{float(cell):.3f}".removeprefix("0")]
        assert any(written[j, k] is _outline(form, "normal") for form in forms)


def assert_bars(ax, index, heights):
    tops = [bar.vertices[1] for bar in ax.collections[index].get_paths()]
    assert_drawn(ax, tops, [(x, y) for (x, _), y in zip(tops, heights, strict=True)])


def assert_construction(axes, marginals, cells):
    for index, arm in enumerate(ARMS):
        assert_bars(axes[1], index, np.cumsum(getattr(marginals, arm)[::-1])[-2::-1])
    assert_table(axes[0], cells)


def library_power(marginals, n, lam, at):
    statistic = at.get("statistic", "mann-whitney")
    scores = range(marginals.n_categories) if statistic == "mean-difference" else None
    options = {"alpha": at["alpha"], "statistic": statistic, "scores": scores, "method": "exact"}
    return oa.power_grid(marginals, n, lam, treated_share=at["share"], **options)["power"]


def scores(axes, at, view):
    values = [at[label] for label in NAMES["surgery"].labels]
    for row, arm in enumerate(ARMS):
        circles, mean = axes[0].collections[2 * row : 2 * row + 2]
        assert_drawn(axes[0], circles.get_offsets(), [(x, row) for x in sorted(set(values))])
        expected = np.average(values, weights=getattr(NAMES["surgery"], arm))
        assert mean.get_segments()[0][0, 0] == pytest.approx(expected)


def assignment(axes, at, view):
    assert view[1].n_treated == at["n_treated"]
    null = oa.null_distribution(view[1])
    seen = np.column_stack([null.values, null.probabilities])
    tips = sorted(tuple(s[1]) for part in axes[1].collections[:2] for s in part.get_segments())
    assert_drawn(axes[1], tips, seen[null.probabilities > 1e-7 * null.probabilities.max()])


def joint(axes, at, view):
    size = range(at["size"])
    table = oa.Population([[at[f"cell {k} {j}"] for j in size] for k in size]).joint
    assert_table(axes[0], table.fractions)
    ceilings = np.minimum(table.matrix.sum(axis=0), table.matrix.sum(axis=1))
    for index, heights in enumerate((np.diag(table.matrix), ceilings)):
        assert_bars(axes[1], index, [*heights, min(1, sum(heights))])


def spread(axes, at, view):
    marginals, n = at["preset"]
    units = oa.Population([[at[f"cell {k} {j}"] for j in range(3)] for k in range(3)])
    assert (units.marginals, units.n) == (marginals, n)
    assert_table(axes[0], units.counts.tolist(), n)
    y1, y0 = units.science_table().to_numpy().T
    a1, a0 = (stats.percentileofscore(*pair, "mean") / 100 for pair in ((y0, y1), (y1, y0)))
    neyman = 2 * (a1.var(ddof=1) + a0.var(ddof=1)) / n - (a1 - a0).var(ddof=1) / n
    sd = n * n / 2 * np.sqrt(max(neyman, 0))
    expected = units.kappa, np.cov(a1, a0)[0, 1], sd, oa.power(units).power
    for ax, value in zip(axes[1:], expected, strict=True):
        point = ax.lines[0].get_xydata()[1]
        assert point[0] == pytest.approx(value, abs=1e-4)
        assert_drawn(ax, point, point)


def theorem(axes, at, view):
    marginals = oa.Marginals.from_counts(
        *([round(4 * at[f"{arm} {j}"]) for j in range(at["size"])] for arm in ARMS)
    )
    empty = at["size"] - at["filled"]
    cells = [[None] * empty + list(row[empty:]) for row in oa.max_kappa(marginals).fractions]
    if marginals.treated_dominates:
        cells = oa.theorem_steps(marginals)[at["filled"] - 1].filled
    assert_construction(axes, marginals, cells)


def maximiser(axes, at, view):
    fair = STRATA.strata["Fair"]
    treated = fair.treated + (at["worsened"] - fair.treated[1]) * np.array([0, 1, 0, 0, 0, -1])
    marginals = oa.Marginals.from_counts(treated, fair.control)
    assert_construction(axes, marginals, oa.max_kappa(marginals).fractions)


def mixture(axes, at, view):
    marginals = oa.Marginals(at["treated"], at["control"])
    table = oa.mixture(marginals, at["lam"])
    assert_table(axes[1], table.fractions)
    assert_table(axes[2], oa.calibrate(table, at["n"]).counts.tolist(), at["n"])
    feasible = oa.feasible_lambdas(marginals, at["n"])
    spans = [bar.vertices[[0, 2], 0] for bar in axes[0].collections[1].get_paths()]
    ends = [float(end) for each in feasible.intervals for end in (each.lower, each.upper)]
    assert np.ravel(spans) == pytest.approx(ends)
    assert axes[0].lines[0].get_xdata()[0] == at["lam"]
    assert ("is in Λ" in view[0].text) == (at["lam"] in feasible)


def power(axes, at, view):
    marginals = oa.Marginals(at["treated"], at["control"])
    if at["case"] != "Your own":
        marginals = oa.paper.CASES[int(at["case"][-1])]
    lams = sorted({*oa.paper.LAMBDAS, at["lam"]})
    expected = np.column_stack([lams, library_power(marginals, at["n"], lams, at)])
    line, ring = axes[0].lines
    assert_drawn(axes[0], line.get_xydata(), expected)
    assert_drawn(axes[0], ring.get_xydata(), expected[lams.index(at["lam"])])


def figure(axes, at, view):
    sizes = list(dict.fromkeys(at[f"n {slot}"] for slot in (1, 2, 3)))
    for case, top, bottom in zip(oa.paper.CASES, axes[:4], axes[4:], strict=True):
        marginals = oa.Marginals(*(at[f"{arm} {case}"] for arm in ARMS))
        for n, close, whole in zip(sizes, top.lines[3:], bottom.lines[3:], strict=False):
            assert whole.get_label() == f"N = {n}"
            start = whole.get_ydata()[0] if at["scale"] == "change" else 0
            assert close.get_ydata() == pytest.approx(whole.get_ydata() - start, abs=2e-7)
            assert_drawn(bottom, whole.get_xydata(), whole.get_xydata())
            quick = n == min(sizes) or marginals.n_categories == 2  # the rest would only be slow
            if quick and whole.get_linestyle() == "-":
                expected = library_power(marginals, n, 0.75, at)[0]
                assert_drawn(bottom, whole.get_xydata()[3], [0.75, expected])
        crosses = [each.get_offsets()[:, 1] for each in top.collections]
        low, high = top.get_ylim()
        assert all(low <= y <= high for line in top.lines[3:] for y in line.get_ydata())
        assert bool(top.texts) == any(not low <= y <= high for each in crosses for y in each)


def large_sample(axes, at, view):
    pooled = [STRATA.treated + STRATA.control] * 2
    units = oa.calibrate(oa.max_kappa(oa.Marginals.from_counts(*pooled)), at["n"])
    null = oa.null_distribution(units.randomize(rng=1))
    exact, limit = (line.get_xydata() for line in axes[0].lines)
    assert_drawn(axes[0], limit, np.column_stack([limit[:, 0], stats.chi2.sf(limit[:, 0], 1)]))
    squares = (null.values / null.sd) ** 2
    for x, y in exact[:: 1 + len(exact) // 20]:
        beyond, at_least = (null.probabilities[squares > x + gap].sum() for gap in (1e-9, -1e-9))
        assert beyond - 1e-9 <= y <= at_least + 1e-9


def blocking(axes, at, view):
    def simulated(strength):
        return oa.blocking_gain(explore.blocks_like(STRATA, 30, strength), draws=10_000, rng=0)

    ends = [(bar.get_width(), row) for row, bar in enumerate(axes[0].patches)]
    expected = simulated(1).unblocked.power, simulated(at["strength"]).blocked.power
    assert_drawn(axes[0], ends, [(value, row) for row, value in enumerate(expected)])


def sensitivity(axes, at, view):
    summary = oa.posterior(STRATA.pooled, lam=at["lam"], rng=0).summary()
    rows = list(enumerate(summary.loc[["no_harm", "benefit", "net_benefit"]].itertuples()))
    assert_drawn(axes[0], axes[0].lines[0].get_xydata(), [(each.mean, y) for y, each in rows])
    intervals = [[(each.lower, y), (each.upper, y)] for y, each in rows]
    assert_drawn(axes[0], axes[0].collections[0].get_segments(), intervals)


def choices(control):
    """Every value that a reader can give a control, or a few for a box."""
    if isinstance(control, widgets.Dropdown):
        options = control.options
        return list(options.values() if isinstance(options, dict) else options)
    if isinstance(control, widgets.Text):
        return TYPED.get(control.value.count(",") + 1, [control.value])
    if isinstance(control, widgets.BoundedIntText):
        return [*range(41), 1000]
    if isinstance(control, widgets.BoundedFloatText):
        return [0, 0.25, 0.5, 2.75, *range(1, 41), 1000]
    if isinstance(control, widgets.IntText):  # the presses of a button
        return [0, 1]
    if isinstance(control.value, bool):
        return [False, True]
    steps = range(round((control.max - control.min) / control.step) + 1)
    return [round(control.min + step * control.step, 2) for step in steps]


@pytest.mark.usefixtures("no_pixels")
@pytest.mark.parametrize("name", CALLS)
def test_the_picture_holds_the_librarys_values_on_axes_that_stay_put(name, monkeypatch):
    explorer = opened(name, {"preset": "Small trials", "draws": 200} if name == "figure" else {})
    controls, frames = explorer.controls, {}

    def move(control, value):
        controls[control].value = value
        at = {key: each.value for key, each in controls.items()}
        assert isinstance(explorer.view[-1], Picture), explorer.text
        axes = explorer.view[-1].figure.axes
        globals()[name](axes, at, explorer.view)
        frame = [(ax.get_xlim(), ax.get_ylim(), ax.get_position(True).bounds) for ax in axes]
        scale = axes[-1].collections[0].get_array().shape if name == "mixture" else ()
        if name == "figure":  # its top row steps between a few spans, to keep every line in view
            scale = axes[0].get_ylim()
        if name == "spread":  # the gauges span what these marginals allow
            scale = (at["preset"],)
        if name == "assignment":  # a lone treated unit gives spikes four times as tall
            scale = (at["n_treated"],)
        key = (*scale, *(at.get(each) for each in sorted(NEW_AXES)))
        assert frames.setdefault(key, frame) == frame

    for key, control in controls.items():
        start, values = control.value, choices(control)
        for end in {values[0], values[-1]} - {start}:
            move(key, end)
        with monkeypatch.context() as patch:
            patch.setattr(explorer, "redraw", lambda: None)  # this view has been checked
            control.value = start
    rng = np.random.default_rng(0)
    walked = [key for key in controls if key not in ("draws", "simulate")]
    for key in rng.choice(walked, min(12, 3 * len(walked))):
        values = choices(controls[key])
        move(key, values[rng.integers(len(values))])
