"""Plots, sentences and widgets for the notebooks. `import ordalt` does not load this."""

from ordalt.display import explore, plots
from ordalt.display.text import check, say, table

__all__ = ["check", "explore", "plots", "say", "table"]
