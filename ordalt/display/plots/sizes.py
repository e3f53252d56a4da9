"""Pictures of power against the size of a trial."""

import pandas as pd

from ordalt.common.options import require
from ordalt.display.canvas import BLUE, GREY, INK, ORANGE, RED, Picture, canvas
from ordalt.planning.sizing import SampleSize


def sample_size_curve(size: SampleSize, band: pd.DataFrame | None = None) -> Picture:
    """Power at each size that the search tried. Simulated powers are not joined by a line.

    Parameters
    ----------
    size : SampleSize
        From `sample_size`.
    band : DataFrame, optional
        Indexed by N, with the `least` and `greatest` power over λ by the large-sample formula.

    Returns
    -------
    Picture

    Examples
    --------
    >>> plots.sample_size_curve(oa.sample_size(oa.paper.CASES[3], 0.95, step=20))
    Figure: Power against N. It stays at or above 0.95 from N = 180.
    """
    require(size, "size", SampleSize)
    if band is not None and not {"least", "greatest"} <= set(getattr(band, "columns", ())):
        raise ValueError("band must be a DataFrame with the columns least and greatest.")
    curve, sampled = size.curve, "sampled patients"
    weakest = f", {size.finite_association}"
    if "finite_association" in curve and curve["finite_association"].nunique() > 1:
        weakest = " with least power"
    series = {"finite_": f"finite population{weakest}", "sampled_": sampled}
    with canvas(5, 4.4) as (figure, ax):
        if band is not None:
            label = "finite populations, λ from 0 to 1 (formula)"
            ax.fill_between(band.index, band["least"], band["greatest"], fc="#cfe5f2", label=label)
        elif curve["formula"].notna().any():
            ax.plot(curve["n"], curve["formula"], color=GREY, label="large-sample formula")
        for prefix, name in series.items():
            if f"{prefix}power" not in curve:
                continue
            shown = curve.dropna(subset=f"{prefix}power")
            errors = shown[f"{prefix}standard_error"]
            trimmed = shown[f"{prefix}approximation_error"].max()
            how = f"to within {trimmed:.1g}" if trimmed else "exact"
            ax.errorbar(
                shown["n"],
                shown[f"{prefix}power"],
                2 * errors if errors.any() else None,
                color=ORANGE if name == sampled else BLUE,
                marker="s" if name == sampled else "o",
                markersize=3.5,
                linewidth=1,
                linestyle="none" if errors.any() else "-",  # a line would draw noise as teeth
                capsize=2,
                label=f"{name} ({'simulated ± 2 s.e.' if errors.any() else how})",
            )
        target = f"target, {size.target:g}"
        ax.axhline(size.target, color=INK, linestyle="--", linewidth=1, label=target)
        ax.axvline(size.n, color=RED, linewidth=1.5, label=f"N = {size.n:,}")
        ax.set(xlabel="N with an outcome, both arms together", ylabel="power")
        ax.set_yticks([tick for tick in ax.get_yticks()[1:-1] if tick < 1.0001])
        ax.locator_params(axis="x", integer=True)
        ax.grid(axis="y")
        figure.legend(loc="outside upper center", fontsize=9)
    return Picture(
        figure, f"Power against N. It stays at or above {size.target:g} from N = {size.n}."
    )
