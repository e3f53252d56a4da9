"""Alternative hypotheses, randomization tests and exact power for ordinal outcomes.

Category 0 is the worst. In a joint table, rows are Y(1) and columns are Y(0).
"""

from ordalt.lazy import attach

__version__ = "0.6.0"

__getattr__, __dir__, __all__ = attach(__name__, __file__)
