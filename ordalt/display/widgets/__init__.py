"""The interactive figures of the course. Each call makes a new one, with controls of its own."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import ipywidgets as widgets

import ordalt as oa
from ordalt.display.widgets import views
from ordalt.display.widgets.explorer import Explorer, View, menu, shares_box, slider
from ordalt.display.widgets.views import blocks_like
from ordalt.engine.nulls.statistics import ALTERNATIVES
from ordalt.outcomes.kinds import Number
from ordalt.outcomes.numbers import as_share, as_whole

__all__ = [
    "assignment",
    "blocking",
    "blocks_like",
    "large_sample",
    "maximiser",
    "mixture",
    "power",
    "scores",
    "sensitivity",
    "theorem",
]

_OWN = "Your own"


def scores(trial: oa.Trial, start: Sequence[float]) -> Explorer:
    """Move each category's score, and watch the difference in means."""
    pairs = zip(trial.labels, start, strict=True)
    controls = {label: slider(label, float(score), 0, 10, 0.1) for label, score in pairs}
    return Explorer(lambda **values: views.scores(trial, list(values.values())), controls)


def assignment(
    populations: Mapping[str, oa.Population], *, alternative: str = "two-sided", seed: int = 0
) -> Explorer:
    """Randomize small populations of one size again and again."""
    n = next(iter(populations.values())).n
    controls = {
        "population": menu("The truth", dict(populations), next(iter(populations.values()))),
        "n_treated": slider("Units treated", n // 2, 1, n - 1),
        "alternative": menu("Alternative", ALTERNATIVES, alternative),
        "number": slider("Assignment", seed, seed, seed + 199),
    }
    button, number = widgets.Button(description="Re-randomize"), controls["number"]

    def next_assignment(_button: Any) -> None:
        number.value = number.value + 1 if number.value < number.max else number.min

    button.on_click(next_assignment)
    layout = [*list(controls.values())[:-1], widgets.HBox([number, button])]
    return Explorer(views.assignment, controls, layout)


def theorem(
    treated: Sequence[int] = (2, 4, 6, 8), control: Sequence[int] = (8, 6, 4, 2)
) -> Explorer:
    """Set two marginals by whole-number weights, and step through the proof of Theorem 1."""
    start = oa.Marginals.from_counts(treated, control).n_categories
    size = slider("Categories, J", as_whole(start, "The number of categories", most=7), 2, 7)
    filled = slider("Columns filled", start - 1, 1, start)
    arms = {
        name: [slider(f"{name} {j}", w, 0, 20) for j, w in enumerate([*weights, *[2] * 7][:7])]
        for name, weights in (("treated", treated), ("control", control))
    }

    def show_categories(_change: Any = None) -> None:
        for sliders in arms.values():
            for j, each in enumerate(sliders):
                each.layout.display = None if j < size.value else "none"
        filled.max = size.value

    def draw(size: int, filled: int, **weights: int) -> View:
        first, second = ([weights[f"{name} {j}"] for j in range(size)] for name in arms)
        return views.theorem(first, second, filled)

    size.observe(show_categories, names="value")
    show_categories()
    weights = {each.description: each for sliders in arms.values() for each in sliders}
    columns = zip((size, filled), arms.values(), strict=True)
    layout = [widgets.HBox([widgets.VBox([head, *sliders]) for head, sliders in columns])]
    return Explorer(draw, {"size": size, "filled": filled, **weights}, layout)


def mixture(marginals: oa.Marginals, lam: Number, n: int) -> Explorer:
    """Move λ and N, and watch P_λ and its calibration."""
    controls = {
        "treated": shares_box("treated", marginals.treated),
        "control": shares_box("control", marginals.control),
        "lam": _lambda_slider(lam),
        "n": slider("N", as_whole(n, "n", least=1), 4, 400),
    }
    return Explorer(views.mixture, controls)


def power(
    *, case: int = 3, n: int = 120, alpha: Number = 0.05, treated_share: Number = 0.5
) -> Explorer:
    """Redraw a panel of the paper's figure for any case or marginals, N, λ, α and allocation."""
    cases = {f"Case {number}": marginals for number, marginals in oa.paper.CASES.items()}
    level = float(as_share(alpha, "alpha"))
    controls = {
        "case": menu("Marginals", [*cases, _OWN], f"Case {case}"),
        "treated": shares_box("treated", [0.2, 0.3, 0.5]),
        "control": shares_box("control", [0.3, 0.4, 0.3]),
        "n": slider("N", as_whole(n, "n", least=2), 8, 300),
        "lam": _lambda_slider(0.5),
        "alpha": menu("α", sorted({0.001, 0.01, 0.025, 0.05, 0.1, level}), level),
        "share": slider("Share treated", float(as_share(treated_share, "share")), 0.1, 0.9, 0.01),
    }

    def show_boxes(_change: Any = None) -> None:
        for name in ("treated", "control"):
            controls[name].layout.display = None if controls["case"].value == _OWN else "none"

    def draw(
        case: str, treated: str, control: str, n: int, lam: float, alpha: float, share: float
    ) -> View:
        marginals = oa.Marginals(treated, control) if case == _OWN else cases[case]
        return views.power_panel(case, marginals, n, lam, alpha, share)

    controls["case"].observe(show_boxes, names="value")
    show_boxes()
    return Explorer(draw, controls)


def large_sample(trial: oa.Trial) -> Explorer:
    """Grow N, and watch the exact law of U² meet its limit."""
    return Explorer(partial(views.large_sample, trial), {"n": slider("N", 14, 6, 400, 2)})


def maximiser(trial: oa.Trial) -> Explorer:
    """Move treated units into the second-worst category, making and breaking dominance."""
    start, spare = int(trial.treated[1]), int(trial.treated[-1])
    control = slider("Treated in category 1", start, 0, start + spare)
    return Explorer(partial(views.maximiser, trial), {"worsened": control})


def blocking(trial: oa.StratifiedTrial, n: int, *, seed: int = 0) -> Explorer:
    """Make the blocks more or less informative, and simulate what blocking gains."""
    control = slider("Blocks differ", 1.0, 0, 1, 0.05)
    return Explorer(partial(views.blocking, trial, n, seed=seed), {"strength": control})


def sensitivity(trial: oa.Trial, lam: Number, *, seed: int = 0) -> Explorer:
    """Move λ, and watch the posterior slide between the bounds."""
    return Explorer(partial(views.sensitivity, trial, seed=seed), {"lam": _lambda_slider(lam)})


def _lambda_slider(lam: Number) -> Any:
    return slider("λ", float(as_share(lam, "lam (λ)", closed=True)), 0, 1, 0.01)
