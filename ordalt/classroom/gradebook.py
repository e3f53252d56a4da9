"""Give back the instructor's own gradebook with one column filled in, and every other byte kept."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from ordalt.classroom import roster
from ordalt.common.texts import quoted, suggestion, text_of
from ordalt.reporting.tables import Table, Tell, column_key, csv_file


def filled_in(
    path: Path, column: str, totals: Mapping[str, str], student_columns: Sequence[str], tell: Tell
) -> bytes:
    """`totals` goes by name. A student who has none keeps the cell that they had."""
    table = roster.class_list(path, [], tell, student_columns, strict=False)
    sheet, cells = table.sheet, _grades(table, totals, path.name, tell)
    if column_key(column) in table.names:
        raise ValueError(f"--grade-column {column!r} holds the students' names; give another.")
    header = list(map(column_key, list(sheet.rows())[table.top]))
    separator, encoding = sheet.separator or ",", sheet.encoding or "utf-8"
    content = path.read_bytes()
    if not sheet.separator:
        tell(f"{path.name} is a workbook, so its values are given back as CSV, without formats.")
        content = csv_file(map(text_of, row) for row in sheet.rows())
    text = content.decode(encoding, "surrogateescape")
    lines = _as_written(text, separator)
    quotes_all = all(cell[-1:] == '"' for n in (table.top, *table.rows) for cell in lines[n][0])
    if is_new := column_key(column) not in header:
        tell(f"Added the column {column!r}.{suggestion(column, table.titles.values())}")
        # A last column with one sign in every row marks the end of the line, and must stay last.
        ends = "".join({row.get(header[-1], "") for row in table.rows.values()})
        place = len(header) - bool(re.fullmatch(r"\W", ends))
        below = [line for line in range(table.top, len(lines)) if lines[line][0] != [""]]
        cells = dict.fromkeys(below, "") | cells | {table.top: column}
    else:
        place = header.index(column_key(column))
    for line, cell in cells.items():
        written = lines[line][0]
        written += [""] * (place - len(written))
        if separator in cell or '"' in cell or quotes_all:
            cell = '"' + cell.replace('"', '""') + '"'
        written[place : place + (not is_new)] = [cell]
    text = "".join(separator.join(written) + end for written, end in lines)
    return text.encode(encoding, "surrogateescape")


def _as_written(text: str, separator: str) -> list[tuple[list[str], str]]:
    """Each line's cells, with their quotation marks and spaces, and its ending."""
    cell = rf'(?:\ufeff? *"(?:[^"]|"")*+")?[^{separator}\r\n]*'
    lines = re.findall(rf"({cell}(?:[{separator}]{cell})*+)(\r\n?|\n|\Z)", text)
    return [(re.findall(rf"({cell})[{separator}]", line + separator), end) for line, end in lines]


def _grades(table: Table, totals: Mapping[str, str], file: str, tell: Tell) -> dict[int, str]:
    """The totals by their lines, with the decimal mark that the table uses."""
    names = {roster.student_key(name): name for name in totals}
    listed = {line: row["student"] for line, row in table.rows.items()}
    exact = set(map(roster.student_key, listed.values()))
    rest = {who: name for who, name in names.items() if who not in exact}
    grades = {}
    # Longer names go first, so that Ada Quill's row cannot take the grade of Ada Mary Quill.
    for line, name in sorted(listed.items(), key=lambda row: -len(row[1])):
        who = roster.whose(name, names if roster.student_key(name) in names else rest)
        if who:
            grades[line] = totals[names[who]]
            rest.pop(who, None)
    if strangers := [listed[line] for line in listed if line not in grades]:
        tell(f"Only in {file}, so given no grade: {quoted(strangers, len(strangers))}.")
    if rest:
        tell(f"Only in the marks, and not in {file}: {quoted(rest.values(), len(rest))}.")
    cells = [cell for row in table.sheet.rows() for cell in row]
    point = "," if any(re.fullmatch(r"\d+,\d\d?", str(cell)) for cell in cells) else "."
    return {line: total.replace(".", point) for line, total in grades.items() if total}
