"""Open a Stata, SPSS or SAS data set, with its value labels."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ordalt.reading.cells import key_of, text_of
from ordalt.reading.request import Request
from ordalt.reading.sheets import SAVE_AS, Sheet, columns_to_read, frame_sheet
from ordalt.reading.texts import code_page_note

_PACKAGES = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "xport": "SAS", "sas7bdat": "SAS"}


def dataset_sheet(path: Path, kind: str, encoding: str | None, request: Request) -> Sheet:
    """The data set as rows; `kind` is pyreadstat's name for its format."""
    import pyreadstat

    errors = pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError
    failures = []
    for page in [encoding] if encoding else [None, "cp1252"]:
        # The C library spells encodings its own way, and a portable file names its own.
        spelling = page and page.replace("_", "-").replace("mac-roman", "macintosh")
        options = {} if kind == "por" else {"encoding": spelling}
        read = partial(getattr(pyreadstat, f"read_{kind}"), str(path), **options)
        try:
            meta = read(metadataonly=True, **({"user_missing": True} if kind == "sav" else {}))[1]
            names = meta.column_names
            n_rows = meta.number_rows or path.stat().st_size // (8 * len(names) + 1)
            needed, spare = (
                [names[place] for place in places]
                for places in columns_to_read(names, n_rows, request)
            )
            frame = read(usecols=needed or names)[0]
        except errors as error:
            failures.append(error)
            continue
        if needed and spare:
            with suppress(*errors):  # these only help to notice visits, and must not stop the rest
                others = read(usecols=spare, disable_datetime_conversion=True)[0]
                frame = pd.concat([frame, others], axis=1).filter(names)
        notes = (code_page_note("cp1252"),) * len(failures)
        return replace(frame_sheet(frame, request), notes=notes, value_labels=_labels(meta, kind))
    raise ValueError(
        f"Cannot open {path.name} as {_PACKAGES[kind]} data ({failures[0]}). If its text is at "
        f"fault, set encoding (--encoding). {SAVE_AS}"
    )


def _labels(meta: Any, kind: str) -> dict[str, dict[str, str]]:
    """Each column's labels by code, less those of the codes that the file declares missing."""

    def is_real(column: str, code: Any) -> bool:
        spans: list[Any] = meta.missing_ranges.get(column, [])
        tagged_missing = kind == "dta" and isinstance(code, str)
        return not tagged_missing and not any(s["lo"] <= code <= s["hi"] for s in spans)

    return {
        key_of(column): {
            key_of(code): text_of(label)
            for code, label in by_code.items()
            if is_real(column, code) and text_of(label)
        }
        for column, by_code in meta.variable_value_labels.items()
    }
