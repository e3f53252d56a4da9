"""Pictures of power against the size of a trial."""

import pandas as pd

from ordalt.display.canvas import BLUE, GREY, INK, RED, Picture, canvas
from ordalt.planning.sizing import SampleSize


def sample_size_curve(size: SampleSize, band: pd.DataFrame | None = None) -> Picture:
    """Power at each size tried. `band` is indexed by N, with columns `least` and `greatest`."""
    curve = size.curve
    with canvas(7.5, 3.9) as (figure, ax):
        if band is not None:
            label = "range over the association (formula)"
            ax.fill_between(
                band.index, band["least"], band["greatest"], color="#cfe5f2", label=label
            )
        else:
            ax.plot(curve["n"], curve["formula"], color=GREY, label="large-sample formula")
        exact = set(curve["method"]) == {"exact"}
        ax.errorbar(
            curve["n"],
            curve["power"],
            None if exact else 2 * curve["standard_error"],
            color=BLUE,
            marker="o",
            markersize=3.5,
            linewidth=1,
            label=f"{size.association}, {'exact' if exact else 'simulated ± 2 s.e.'}",
        )
        ax.axhline(size.target, color=INK, linestyle="--", linewidth=1, label="target")
        ax.axvline(size.n, color=RED, linewidth=1.5, label=f"N = {size.n:,}")
        ax.set(xlabel="N, both arms together", ylabel="power")
        ax.grid(axis="y")
        figure.legend(loc="outside upper center", ncols=2, fontsize=9)
    return Picture(
        figure, f"Power against N. It stays at or above {size.target:g} from N = {size.n}."
    )
