"""A script that takes a workbook and the titles to read (None for all), and gives their rows.

The titles of the hidden sheets follow. It runs in a process of its own, because calamine aborts on
some damaged or sprawling workbooks.
"""

import io
import pickle
import sys
from contextlib import suppress

_MOST_MEMORY = 4 * 2**30

if __name__ == "__main__":
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with suppress(ImportError, ValueError):  # not every system can set a limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    content, titles = pickle.load(sys.stdin.buffer)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    grids: dict[str, list] = {title: [] for title in book.sheet_names}
    for title in grids if titles is None else titles:
        grids[title] = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    hidden = [s.name for s in book.sheets_metadata if s.visible != SheetVisibleEnum.Visible]
    pickle.dump((grids, hidden), sys.stdout.buffer)
