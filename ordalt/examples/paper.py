"""The examples and the simulation design of Lu, Ding and Dasgupta.

`P1`, `P2` and `P3` are the tables of its equation (1). `CASES` (1 to 4), `SIZES` and `LAMBDAS` are
the design of its Section 4.
"""

from types import MappingProxyType

from ordalt.outcomes.joint import Joint
from ordalt.outcomes.marginals import Marginals

__all__ = ["CASES", "LAMBDAS", "P1", "P2", "P3", "SIZES"]

# Section 3: three ways to break the sharp null.
P1 = Joint([["1/6", "1/6", "1/6"], [0, "1/6", "1/6"], ["1/6", 0, 0]])
P2 = Joint([[0, "1/6", "1/6"], ["1/6", 0, "1/6"], ["1/6", "1/6", 0]])
P3 = Joint([["1/9"] * 3] * 3)

# Section 4: the simulation study.
CASES = MappingProxyType(
    {
        1: Marginals(["3/10", "7/10"], ["3/5", "2/5"]),
        2: Marginals(["1/2", "1/2"], ["4/5", "1/5"]),
        3: Marginals(["1/4", "1/4", "1/2"], ["2/5", "2/5", "1/5"]),
        4: Marginals(["9/40", "9/40", "11/20"], ["2/5", "2/5", "1/5"]),
    }
)
SIZES = (120, 160, 240)
LAMBDAS = (0, 0.25, 0.5, 0.75, 1)
