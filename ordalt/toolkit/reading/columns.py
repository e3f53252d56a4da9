"""A column's values, and what a label, a code or a rank in an option stands for."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from ordalt.common.texts import key_of, number_of, quoted, spelling_of, text_of
from ordalt.toolkit.reading.cells import MISSING
from ordalt.toolkit.reading.offers import stand_in, stop

_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_RANK = re.compile(r"[(\[]?([+-]?\d+(?:\.\d+)?)(?!\.?\d).*|\D*?(?<!\w)([+-]?\d+)[)\]]?")


def rank_of(label: str) -> str | None:
    """The number that starts or ends a label, as in "1_Death" or "Agree (5)"."""
    match = _RANK.fullmatch(key_of(label))
    return key_of(match[1] or match[2]) if match else None


class Column:
    """Each cell's key. Codes become their labels, in the data and in the options alike.

    If it `holds_labels`, two such as 1.1 and 1.10 that are equal only as numbers stay apart.
    """

    def __init__(
        self, name: Any, cells: pd.Series, labels: Mapping[str, str], holds_labels: bool
    ) -> None:
        self.name = name
        self._codes: dict[str, list[str]] = {}
        for code, label in labels.items():
            self._codes.setdefault(key_of(label), []).append(code)
        shared = {key for key, codes in self._codes.items() if len(codes) > 1} - MISSING
        self.labels = {
            code: f"{label} ({code})" if key_of(label) in shared else label
            for code, label in labels.items()
        }
        texts = {cell: text_of(self.label_of(cell) or cell) for cell in dict.fromkeys(cells)}
        self._has_floats = any(isinstance(cell, float) for cell in texts)  # with a decimal point
        spellings, meanings = (set(map(way, texts.values())) for way in (spelling_of, key_of))
        is_spelt = holds_labels and len(spellings) > len(meanings)
        self.key_of_text = spelling_of if is_spelt else key_of
        keys = {cell: self.key_of_text(text) for cell, text in texts.items()}
        self.keys = cells.map(keys.__getitem__)
        self.texts: dict[str, str] = {}  # how each key was first written
        for cell, text in texts.items():
            self.texts.setdefault(keys[cell], text)

    def label_of(self, code: Any) -> str | None:
        """A code's label, if it has one."""
        return self.labels.get(spelling_of(code)) or self.labels.get(key_of(code))

    def keys_of(self, texts: Iterable[str]) -> set[str]:
        """The keys of texts, where a shared label stands for each of its codes."""
        keys = set(map(key_of, texts))
        return keys | {key_of(self.labels[c]) for key in keys for c in self._codes.get(key, [])}

    def meant(
        self, options: Mapping[str, Sequence[Any]], outcomes: Iterable[str] = ()
    ) -> list[list[str]]:
        """The texts that each option's values stand for, as labels or as codes.

        The reading that finds more of them wins, and `label:` or `code:` settles a tie. With the
        `outcomes` in the data, a rank stands for its label too.
        """
        known = {key_of(text): text for text in (*self.labels.values(), *outcomes)}
        ranks = Counter(map(rank_of, known.values()) if outcomes else ())
        others = {rank_of(text): text for text in known.values() if ranks[rank_of(text)] == 1}
        others |= {key_of(stand_in(text)): text for text in known.values()}

        def found(value: str, way: str) -> str | None:
            key = key_of(value)
            if way == "code" and (label := self.label_of(value)):
                return label
            if way == "code" and number_of(key) is not None:
                return value if key in known and key not in self._codes else None
            return value if key in known else others.get(key)

        def read(value: Any, way: str) -> str:
            text = text_of(value)
            if key_of(text) not in known and text.startswith(("label:", "code:")):
                way, _, text = text.partition(":")
            return found(text, way) or found(text, "label") or found(text, "code") or text

        values = [text_of(value) for each in options.values() for value in each]
        finds = {w: len({found(v, w) for v in values} - {None}) for w in ("label", "code")}
        doubtful = [v for v in values if key_of(read(v, "label")) != key_of(read(v, "code"))]
        if doubtful and finds["label"] == finds["code"]:

            def spelt_out(way: str) -> dict[str, Any]:
                said = {
                    name: [f"{way}:{v}" if text_of(v) in doubtful else v for v in each]
                    for name, each in options.items()
                    if each
                }
                return {"where": {self.name: said["where"]}} if "where" in said else said

            raise stop(
                f"In {self.name!r}, {quoted(doubtful)} could be labels or codes. Put one of these "
                "in place of what you gave.",
                {
                    f"As {w}s, meaning {quoted(read(v, w) for v in doubtful)}": spelt_out(w)
                    for w in finds
                },
            )
        way = max(finds, key=finds.__getitem__)
        return [[read(value, way) for value in each] for each in options.values()]

    def refuse_thousands(self, keys: Iterable[str]) -> None:
        """Refuse numbers whose mark may be a decimal one or may set the thousands apart."""
        texts = [self.texts[key] for key in keys if key != "0"]
        for mark in "," if self._has_floats else ",.":
            marked = [text for text in texts if mark in text]
            # With a point in every number, both readings give one order and one fit.
            matters = mark == "," or len(marked) < len(texts)
            if marked and matters and all(map(_THOUSANDS.fullmatch, marked)):
                raise ValueError(
                    f"The {mark!r} in the column {self.name!r} may mark decimals or thousands. "
                    "Write no mark for thousands, or give every number a decimal point."
                )

    def refuse_slips(self, keys: Iterable[str]) -> None:
        """Refuse a category that is another but for a closing mark, as "female." is."""
        first: dict[str, str] = {}
        for key in keys:
            if (twin := first.setdefault(unmarked(key), key)) != key and unmarked(key):
                raise ValueError(
                    f"The column {self.name!r} holds both {self.texts[twin]!r} and "
                    f"{self.texts[key]!r}. Write them alike, or rename one if they differ."
                )


def unmarked(key: str) -> str:
    """A key without the closing marks that a slip of the finger adds."""
    return key.rstrip(".,;: ")
