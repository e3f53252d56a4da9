"""The interactive figures of the course. Each call makes a new one, with controls of its own."""

from ordalt.display.widgets.blocks import blocking, blocks_like
from ordalt.display.widgets.calibration import mixture
from ordalt.display.widgets.curves import harm_caveat, read_marginals
from ordalt.display.widgets.effects import scores, sensitivity
from ordalt.display.widgets.maximisers import maximiser, theorem
from ordalt.display.widgets.powers import figure, power
from ordalt.display.widgets.randomizing import assignment, large_sample
from ordalt.display.widgets.spreads import spread
from ordalt.display.widgets.tables import joint

__all__ = [
    "assignment",
    "blocking",
    "blocks_like",
    "figure",
    "harm_caveat",
    "joint",
    "large_sample",
    "maximiser",
    "mixture",
    "power",
    "read_marginals",
    "scores",
    "sensitivity",
    "spread",
    "theorem",
]
