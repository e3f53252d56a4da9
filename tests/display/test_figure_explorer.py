"""The explorer of the paper's figure: its statistics, typed cases, axes, progress and call."""

import re

import numpy as np
import pytest
from scipy import stats

import ordalt as oa
from ordalt.display import explore
from ordalt.display.widgets.curves import Design

pytestmark = pytest.mark.usefixtures("no_pixels")
FIVE = {"treated 3": ".1, .15, .2, .25, .3", "control 3": ".2, .2, .2, .2, .2"}


def moved(explorer, values):
    """Move several controls, and draw once."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(explorer, "redraw", lambda: None)
        for name, value in values.items():
            explorer.controls[name].value = value
    explorer.redraw()
    return explorer


def axes(explorer):
    return explorer.view[-1].figure.axes


def own_lines(ax):
    return [line for line in ax.lines if line.get_label().startswith("N = ")]


@pytest.mark.parametrize("values", [{}, {"statistic": "cut:2", "share": 0.3, "alpha": 0.1}])
def test_the_call_on_show_gives_the_powers_on_show(values):
    explorer = moved(explore.figure(sizes=[30, 12]), values)
    names = {}
    exec(explorer.view[1].code, names)
    lines = np.vstack([line.get_xydata() for ax in axes(explorer)[4:] for line in own_lines(ax)])
    assert lines == pytest.approx(names["grid"][["lam", "power"]].to_numpy(), abs=1e-9)


def test_the_call_draws_the_same_titles():
    counts = {"treated 3": "2, 3, 4, 5, 6", "control 3": "20, 20, 20, 20, 20"}
    *steps, last = moved(explore.figure(sizes=10), counts).view[1].code.splitlines()
    names = {}
    exec("\n".join(steps), names)
    assert names["cases"]["Your case 3"] == oa.Marginals(*FIVE.values())
    titles = [ax.get_title().partition(":")[0] for ax in eval(last, names).figure.axes]
    assert titles == ["Case 1", "Case 2", "Your case 3", "Case 4"]


def test_a_harm_is_called_one_by_both_explorers():
    harmful = {"treated": ".6, .4", "control": ".3, .7"}
    figure = moved(explore.figure(sizes=20), {f"{arm} 1": text for arm, text in harmful.items()})
    assert "Case 1: Control dominates" in figure.text
    assert figure.text.count("the power to show a harm") == 1
    assert "show a harm" in moved(explore.power(n=20), {"case": "Your own"} | harmful).text


def test_with_crossing_marginals_each_test_is_said_to_show_what_it_does():
    names = ["mann-whitney", "chi-square", "cut:1", "cut:2"]
    surgery = explore.harm_caveat(oa.Marginals([0.2, 0.1, 0.7], [0.1, 0.4, 0.5]), names)
    assert "The power of cut:1 is the power to show a harm" in surgery
    assert "only a difference (chi-square)" in surgery
    assert "mann-whitney" not in surgery
    both_ends = explore.harm_caveat(oa.Marginals([0.4, 0.2, 0.4], [0.2, 0.6, 0.2]), names)
    assert "cancel for mann-whitney," in both_ends
    assert explore.harm_caveat(oa.paper.CASES[3], names) == ""


def test_a_size_that_the_slider_cut_down_is_pointed_out():
    explorer = explore.figure(sizes=20)
    assert "slider" not in explorer.text
    assert "ends at N = 300" in moved(explorer, {"n 1": 600}).text


def test_the_cuts_follow_the_longest_scale_and_skip_cases_that_lack_them():
    explorer = explore.figure(sizes=20)
    menu = explorer.controls["statistic"]
    assert [name for name in menu.options.values() if "cut:" in name] == ["cut:1", "cut:2"]
    moved(explorer, {"statistic": "chi-square"} | FIVE)
    assert menu.value == "chi-square"
    menu.value = "cut:4"
    assert [len(own_lines(ax)) for ax in axes(explorer)[4:]] == [0, 0, 1, 0]
    assert "categories are 0 to 2" in axes(explorer)[7].texts[0].get_text()
    assert axes(explorer)[0].figure.legends[0].texts[0].get_text() == "N = 20"
    moved(explorer, {"treated 3": ".5, .5", "control 3": ".6, .4"})
    assert explorer.text.startswith("No case has a category 4")


def test_typed_marginals_outlive_presets_until_they_are_restored():
    explorer = moved(explore.figure(), FIVE | {"treated 1": ".1, .9"})
    assert explorer.controls["preset"].value == "Your own"
    for preset in ("Small trials", "A stricter test"):
        explorer.controls["preset"].value = preset
        assert {name: explorer.controls[name].value for name in FIVE} == FIVE
        assert "the paper's settings" not in explorer.text
    titles = [ax.get_title().partition(":")[0] for ax in axes(explorer)[:4]]
    assert titles == ["Your case 1", "Case 2", "Your case 3", "Case 4"]
    explorer.controls["preset"].value = "The paper's figure"
    assert explorer.text.startswith("These are the paper's settings. Exact power")


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"alpha": 0.001, "share": 0.1, "n 1": 8},
        {"treated 1": "0, 1", "control 1": "1, 0", "treated 2": ".5, .5", "control 2": ".5, .5"},
    ],
)
def test_every_line_is_in_view_on_one_axis_for_all_cases(values):
    explorer = moved(explore.figure(sizes=[20, 40, 60], alpha=0.01), values)
    for scale in ("plain", "change"):
        explorer.controls["scale"].value = scale
        top = axes(explorer)[:4]
        ((low, high),) = {ax.get_ylim() for ax in top}
        heights = np.array([line.get_ydata() for ax in top for line in own_lines(ax)])
        assert heights.shape == (12, 5)
        assert low <= heights.min() <= heights.max() <= high


def test_the_axis_keeps_still_while_a_size_is_nudged():
    explorer = explore.figure(sizes=[20, 40, 60], alpha=0.01)
    assert len({axes(moved(explorer, {"n 2": n}))[0].get_ylim() for n in (38, 41, 44)}) == 1


def test_monte_carlo_counts_its_points_and_runs_once_for_each_press():
    explorer, shown = moved(explore.figure(sizes=20), {"draws": 200}), []
    explorer.status.observe(lambda change: shown.append(change.new), names="value")
    for name, value in {"simulate": 1, "scale": "change", "case": 1}.items():
        explorer.controls[name].value = value
    assert re.findall(r"(\d+) of 20 powers", "".join(shown)) == [str(k) for k in range(1, 21)]
    assert "Each × is from 200" in explorer.text
    assert explorer.status.value == ""


@pytest.mark.parametrize("statistic", ["chi-square", "kolmogorov-smirnov", "mean-difference"])
def test_a_rough_line_is_within_its_stated_error_of_the_exact_one(statistic):
    case, test = oa.paper.CASES[3], {"statistic": statistic, "alpha": 0.01, "treated_share": 0.5}
    rough = Design({3: case}, (110,), test).grid()
    assert "exact" not in set(rough["method"])
    exact = oa.power_grid(case, 110, method="exact", **test)["power"].to_numpy()
    noise = stats.norm.isf(0.001) * rough["standard_error"].fillna(0)
    assert (abs(rough["power"] - exact) < noise + rough["approximation_error"]).all()
