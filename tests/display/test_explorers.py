import html
import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from scipy import optimize

import ordalt as oa
from ordalt.display import explore, plots, say
from ordalt.display.canvas import Picture, fixed_canvas
from ordalt.display.widgets.controls import slider, weight_row
from ordalt.display.widgets.explorer import WIDGET_MIME, Explorer
from ordalt.display.widgets.tables import _with_margins_held
from tests import support
from tests.display.chapters import opened

pytestmark = pytest.mark.usefixtures("no_pixels")
STRATA = oa.trials.STREPTOMYCIN_BY_CONDITION


def moved(name, **values):
    return opened(name, values)


def test_scores_flip_the_sign_and_may_tie():
    assert "+0.500, so treatment looks better" in moved("scores").text
    assert moved("scores", Disabled=0).text.startswith("Difference in means: +2.000")
    assert moved("scores", Disabled=10).text.startswith("Difference in means: -1.000")
    assert "break the order" in moved("scores", Died=6).text


def test_the_button_re_randomizes():
    explorer = moved("assignment", n_treated=5, alternative="greater")
    explorer.widget.children[0].children[-1].click()
    trial = explorer.view[1]
    pvalue = support.pvalues_by_integers(trial.treated, trial.control)["greater"]
    assert trial.n_treated == 5
    assert explorer.text.startswith("Assignment 1 ")
    assert f"p = {pvalue:.5g}" in explorer.text


def test_the_theorem_explorer_steps_resizes_and_explains_a_broken_assumption():
    assert "Every row sum is now met" in moved("theorem", filled=4).text
    assert "fails: the share in category “1”" in moved("theorem", **{"treated 0": 20}).text
    assert "arm is empty" in moved("theorem", size=2, **{"control 0": 0, "control 1": 0}).text
    explorer = moved("theorem", size=7, filled=7)
    explorer.controls["size"].value = 2
    assert explorer.controls["filled"].value == 2
    assert explorer.text.startswith("Column 0")


def test_the_mixture_explorer():
    assert "κ = 0.286" in moved("mixture", lam=0.5).text
    longer = {"treated": ".1,.2,.3,.4", "control": ".4,.3,.2,.1", "n": 100, "lam": 0.35}
    assert "outside Λ" in moved("mixture", **longer).text
    assert "must sum to 1" in moved("mixture", treated=".5, .5, .5").text
    assert moved("mixture", treated="30, 30, 60").text == moved("mixture").text
    odd = moved("mixture", treated=".7, .3", control=".4, .6", n=25, lam=1)
    assert "Once those are rounded, λ = 1 is in Λ" in odd.text
    assert "rescaled" in moved("mixture", treated=".33, .33, .33").text


def test_the_power_explorer():
    assert "exact power is 0.9897" in moved("power", case="Case 1", n=160, lam=0.75).text
    population = oa.calibrate(oa.mixture(oa.Marginals(".2,.3,.5", ".3,.4,.3"), 0.5), 120)
    expected = oa.power(population, 30, alpha=0.1).power
    assert f"{expected:.4f}" in moved("power", case="Your own", alpha=0.1, share=0.25).text
    longer = moved("power", case="Your own", treated=".1,.2,.3,.4", control=".25,.25,.25,.25")
    assert "large-sample formula" in longer.text
    assert "arm empty" not in longer.text


def test_the_explorers_of_the_last_chapter():
    assert "rate of 0.0499" in moved("large_sample", n=200).text
    assert "harms 0.0%" in moved("maximiser", worsened=0).text
    assert "harms 11.8%" in moved("maximiser").text
    gain = oa.blocking_gain(explore.blocks_like(STRATA, 30, 0.5), draws=10_000, rng=0).gain
    assert f"{gain:+.3f}" in moved("blocking", strength=0.5).text
    helped = oa.posterior(STRATA.pooled, lam=0.9, rng=0).samples["benefit"].mean()
    assert f"{helped:.3f}" in moved("sensitivity", lam=0.9).text
    assert "assumes that nobody is harmed" in moved("sensitivity", lam=0).text


def test_an_explorer_says_that_it_is_working():
    statuses, meanwhile = [], []

    def draw(x):
        if x:
            meanwhile.append((explorer.status.value, explorer.output.value))
        return [say(f"{x}.")]

    explorer = Explorer(draw, {"x": slider("x", 0, 0, 5)})
    before = explorer.output.value
    explorer.status.observe(lambda change: statuses.append(change.new), names="value")
    explorer.controls["x"].value = 1
    assert statuses == ["<i>Working…</i>", ""]
    assert meanwhile == [("<i>Working…</i>", before)]


def test_a_cell_does_not_draw_while_a_widget_is_drawing():
    order = []
    cell = threading.Thread(
        target=lambda: order.append(plots.dominance(oa.paper.CASES[1]).alt[:6]), daemon=True
    )

    def draw(x):
        with fixed_canvas(1, 1) as (figure, _):
            cell.start()
            cell.join(1)  # ample time for it to finish, if nothing held it back
            order.append("widget")
        return [Picture(figure, "Nothing.")]

    Explorer(draw, {"x": slider("x", 0, 0, 5)})
    cell.join()
    assert order == ["widget", "Shares"]


def test_a_preset_draws_once_and_is_named_only_while_it_holds():
    drawn = []
    controls = {name: slider(name, 0, 0, 5) for name in "xyz"}
    presets = {"start": {"x": 0, "y": 0, "z": 0}, "far": {"x": 4, "y": 5, "z": 1}}
    explorer = Explorer(lambda **at: drawn.append(at) or [], controls, presets=presets, free="z")
    explorer.controls["preset"].value = "far"
    assert drawn == list(presets.values())
    for name, value, shown in [("z", 3, "far"), ("x", 3, "Your own"), ("x", 4, "far")]:
        controls[name].value = value
        assert explorer.controls["preset"].value == shown


def test_the_still_is_the_same_every_time_and_explorers_share_nothing(monkeypatch):
    monkeypatch.undo()  # this one compares the pixels
    first, second = opened("joint"), opened("joint")
    (data, metadata), (again, _) = first._repr_mimebundle_(), second._repr_mimebundle_()
    assert data.pop(WIDGET_MIME) != again.pop(WIDGET_MIME)
    assert data == again
    assert set(data) == {"image/png", "text/html", "text/plain"}
    assert "16 of its 100 units" in metadata["image/png"]["alt"]
    first.controls["cell 0 0"].value = 9
    assert second.controls["cell 0 0"].value == 4


def test_the_theorem_presets_show_what_they_name():
    explorer = opened("theorem")

    def shown(preset):
        explorer.controls["preset"].value = preset
        at = {name: control.value for name, control in explorer.controls.items()}
        arms = ([at[f"{arm} {j}"] for j in range(at["size"])] for arm in ("treated", "control"))
        return oa.Marginals.from_counts(*arms), explorer.text

    assert {number: shown(f"Case {number}")[0] for number in range(1, 5)} == oa.paper.CASES
    assert "table of Corollary 1" in shown("Corollary 1 (J = 2)")[1]
    assert "table of Corollary 2" in shown("Corollary 2 (J = 3)")[1]
    assert "0/0" in shown("The 0/0")[1]
    assert shown("No dominance (P₁)")[0] == oa.paper.P1.marginals
    marginals, text = shown("Many maximisers")
    rival = oa.Joint(np.array([[1, 0, 0, 0], [0, 1, 0, 0], [3, 0, 1, 0], [0, 3, 0, 1]]) / 10)
    best = oa.max_kappa(marginals)
    assert rival != best
    assert (rival.marginals, rival.kappa) == (marginals, best.kappa)
    assert "Other tables have the same κ" in text


@pytest.mark.parametrize(
    ("typed", "value", "shown", "place", "dragged"),
    [
        ("22", 22, "22", 22, 23),
        ("500", 500, "500", 38, 39 * 13),
        ("2.4", 2.4, "2.4", 2, 3),
        (".25", 0.25, "0.25", 10, 0.275),
        ("0.001", 0.001, "0.001", 0, 0.025),
        ("1/3", 1 / 3, "1/3", 13, 0.35),
        ("-1", 7, "7", 7, 8),
        ("1e12", 7, "7", 7, 8),
        ("<b>abc", 7, "7", 7, 8),
        ("0,25", 7, "7", 7, 8),
        ("", 7, "7", 7, 8),
    ],
)
def test_a_weight_is_never_cut_short_or_rounded(typed, value, shown, place, dragged):
    weight, row = weight_row("treated 0", 7)
    handle, box, note = row.children
    box.value = typed
    assert (weight.value, box.value, handle.value, handle.max) == (value, shown, place, 40)
    assert ("treated 0 must be" in note.value and html.escape(typed) in note.value) == (value == 7)
    handle.value += 1
    assert weight.value == float(box.value) == dragged
    assert note.value == ""


@pytest.mark.parametrize("start", [{"size": 2, "treated 0": 0.25}, {"preset": "Case 1"}])
def test_raising_j_brings_in_no_weights_from_before(start):
    explorer = opened("theorem", start | {"treated 1": 0.75, "control 0": 0.5, "control 1": 0.5})
    explorer.controls["size"].value = 7
    added = [f"{arm} {j}" for arm in ("treated", "control") for j in range(2, 7)]
    assert {explorer.controls[name].value for name in added} == {0}


def test_lowering_j_and_raising_it_again_loses_nothing():
    explorer = opened("theorem", {"size": 2})
    explorer.controls["size"].value = 4
    assert explorer.controls["preset"].value == "Four categories"


@pytest.mark.usefixtures("no_pixels")
@pytest.mark.parametrize("n_treated", [1, 6, 12])
def test_the_spikes_of_every_assignment_fill_an_axis_that_stays_put(n_treated):
    explorer, tops, spikes = opened("assignment", {"n_treated": n_treated}), set(), []
    for number in range(40):
        explorer.controls["number"].value = number
        tops.add(explorer.view[-1].figure.axes[1].get_ylim()[1])
        spikes.append(oa.null_distribution(explorer.view[1]).probabilities.max())
    (top,) = tops
    assert 0.5 * top < max(spikes) < 0.85 * top  # the legend is above them


def test_the_theorem_explorer_takes_decimals_and_reads_ties_exactly():
    decimals = explore.theorem("0.25, 0.25, 0.5", [0.4, 0.4, 0.2])
    assert decimals.text == opened("theorem", {"preset": "Case 3", "filled": 2}).text
    assert "0/0" in explore.theorem([0.1, 0.6, 0.3], [0.3, 0.4, 0.3]).text
    assert "fail" not in explore.theorem([0.1, 0.2, 0.7], [3, 0, 7]).view[-1].alt


def test_the_theorem_explorer_offers_the_chapters_marginals():
    own = oa.Marginals("1/7, 2/7, 4/7", "3/7, 0, 4/7")
    explorer = explore.theorem(offer=own)
    assert explorer.controls["preset"].value == "Four categories"
    explorer.controls["preset"].value = "From the settings"
    assert f"κ = {oa.max_kappa(own).kappa:.3f}" in explorer.text
    assert "Corollary 2" in explorer.text
    too_long = explore.theorem(offer=oa.Marginals([0.125] * 8, [0.125] * 8))
    assert "From the settings" not in too_long.controls["preset"].options


def test_the_columns_fill_without_dominance_too():
    explorer, texts = opened("theorem", {"preset": "No dominance (P₁)"}), []
    for filled in (1, 2, 3):
        explorer.controls["filled"].value = filled
        texts.append(explorer.text)
    assert "Column 2 puts 1/6 there." in texts[0]
    assert ["κ" in text for text in texts] == [False, False, True]


def test_the_joint_presets_are_the_papers_tables():
    explorer = opened("joint")
    for name, table in {"P₂": oa.paper.P2, "P₃": oa.paper.P3, "P₁": oa.paper.P1}.items():
        explorer.controls["preset"].value = name
        cells = [[explorer.controls[f"cell {k} {j}"].value for j in range(3)] for k in range(3)]
        assert oa.Population(cells).joint == table


def test_filling_the_diagonal_reaches_the_ceiling_but_harms_until_the_rest_is_placed():
    explorer = opened("joint")
    assert "holds 16 of the 100 units" in explorer.text
    for j in range(4):
        explorer.controls[f"cell {j} {j}"].value = 99
    assert "go above 10." in explorer.text
    assert "holds 40 of the 100 units. That is Theorem 1's ceiling" in explorer.text
    assert "Hellinger distance 0.447" in explorer.text
    harmed = explorer.controls["cell 1 2"]
    assert f"The share harmed, above the diagonal, is {harmed.value}.0%" in explorer.text
    harmed.value = 0
    assert "table with these margins has more. Nobody is harmed." in explorer.text


@given(st.integers(2, 4), st.integers(0, 30), st.integers(0, 2**32))
def test_a_held_cell_goes_as_far_as_any_table_with_those_margins(size, wanted, seed):
    rng = np.random.default_rng(seed)
    counts, cell = rng.integers(0, 7, (size, size)), tuple(rng.integers(size, size=2))
    sums = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    goal = np.eye(size**2)[cell[0] * size + cell[1]]
    least, most = (
        sign * optimize.linprog(sign * goal, A_eq=sums, b_eq=sums @ counts.ravel()).fun
        for sign in (1, -1)
    )
    changed = _with_margins_held(counts, *cell, wanted)
    assert changed.min() >= 0
    assert not (sums @ (changed - counts).ravel()).any()
    assert changed[cell] == pytest.approx(np.clip(wanted, least, most))


@given(st.integers(6, 200), st.integers(0, 20))
def test_blocks_trade_units_but_keep_them_all(n, twentieths):
    real, mixed = (explore.blocks_like(STRATA, n, s).values() for s in (1, twentieths / 20))
    assert [block.n for block in mixed] == [block.n for block in real]
    assert np.array_equal(*(sum(block.counts for block in each) for each in (real, mixed)))


def test_blocks_grow_alike_as_their_strength_falls():
    def spread(strength):
        blocks = explore.blocks_like(STRATA, 300, strength).values()
        return np.ptp([block.science_table()["Y(0)"].mean() for block in blocks])

    spreads = np.array([spread(strength) for strength in (0, 0.25, 0.5, 0.75, 1)])
    assert spreads / spreads[-1] == pytest.approx([0, 0.25, 0.5, 0.75, 1], abs=0.06)


def test_the_figure_opens_on_the_reference_powers_and_keeps_them_in_grey():
    reference = pd.read_csv(support.REFERENCE / "figure1.csv")["power"].tolist()
    explorer = opened("figure")
    assert "the paper's settings" in explorer.text

    def drawn(lines):
        panels = explorer.view[-1].figure.axes[:4]
        return np.ravel([line.get_ydata() for ax in panels for line in ax.lines[lines]])

    assert drawn(slice(3, 6)) == pytest.approx(reference, abs=1e-9)
    explorer.controls["preset"].value = "Small trials"
    changes, axes = drawn(slice(3, 6)), explorer.view[-1].figure.axes
    assert changes.reshape(4, 3, 5)[:3, :2, -1].max() < -0.015  # the lesson: these lines fall
    assert np.abs(changes).max() < axes[0].get_ylim()[1] < 0.1  # on an axis that shows it
    explorer.controls["scale"].value = "plain"
    assert drawn(slice(3)) == pytest.approx(reference, abs=1e-9)
    assert drawn(slice(3, 6)).max() < 0.8
    assert explorer.view[-1].figure.legends[0].texts[-1].get_text().startswith("our exact")


def test_the_figure_lays_simulated_points_on_its_lines_until_the_design_changes():
    explorer = explore.figure(sizes="20,40", alpha=0.1, treated_share="1/3")
    button = explorer.widget.children[0].children[0].children[-1].children[-1]
    explorer.controls["draws"].value, seen = 2000, []
    for _ in range(2):
        button.click()
        ax = explorer.view[-1].figure.axes[-1]
        (*_, twenty, forty), (crosses,) = ax.lines, ax.collections
        exact = np.concatenate([twenty.get_ydata(), forty.get_ydata()])
        seen.append(crosses.get_offsets()[:, 1].tolist())
        errors = (seen[-1] - exact) / np.sqrt(exact * (1 - exact) / 2000)
        assert 0.5 < np.abs(errors).max() < 4
    assert seen[0] != seen[1]
    colours = [line.get_color() for line in (twenty, forty) for _ in range(5)]
    assert list(map(to_hex, crosses.get_facecolors())) == colours
    explorer.controls["n 1"].value = 30
    assert not explorer.view[-1].figure.axes[-1].collections
    assert "×" not in explorer.text


def test_the_figure_labels_what_is_not_exact_and_names_a_case_that_is_mistyped():
    explorer = explore.figure(sizes=50)
    explorer.controls["treated 1"].value = ".1, .2, .3, .4"
    assert explorer.text.startswith("Case 1: ")
    explorer.controls["control 1"].value = ".4, .3, .2, .1"
    assert "large-sample formula" in explorer.text
    explorer.controls["statistic"].value = "chi-square"
    assert "simulated, with a standard error" in explorer.text
    panels = explorer.view[-1].figure.axes
    assert [ax.lines[-1].get_linestyle() for ax in panels[:2]] == ["--", "-"]
    assert panels[0].get_title().startswith("Your case 1")
