"""The sections of the reports, in words and tables. Each takes an Analysis, a Plan or a Study."""

from ordalt.lazy import attach

__getattr__, __dir__, __all__ = attach(__name__, __file__)
