from ordalt.display import describe, plots
from ordalt.display import widgets as explore
from ordalt.display.exercises import check
from ordalt.display.text import Heading, say, table

__all__ = ["Heading", "check", "describe", "explore", "plots", "say", "table"]
