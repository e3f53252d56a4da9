"""Sentences and tables that a notebook generates from its results."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ordalt.outcomes.showing import Table, escape


@dataclass(frozen=True, repr=False)
class Sentence:
    """A paragraph of plain text. Nothing in it is read as HTML, Markdown or mathematics."""

    text: str

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return f'<p class="ordalt-sentence mathjax_ignore">{escape(self.text)}</p>'


def say(*sentences: str) -> Sentence:
    """Join the non-empty sentences into a paragraph."""
    return Sentence(" ".join(filter(None, sentences)))


def table(data: Any, title: str = "") -> Table:
    """Show a DataFrame, or anything that makes one, with its first column naming the rows."""
    frame = pd.DataFrame(data)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[name or "" for name in frame.index.names])
    return Table.of(title, frame.columns, frame.itertuples(index=False))


def p_words(pvalue: float) -> str:
    """A p-value for a sentence."""
    if 0.9999 < pvalue < 1:
        return "p > 0.9999"
    return "p < 1e-307" if pvalue < 1e-307 else f"p = {pvalue:.5g}"
