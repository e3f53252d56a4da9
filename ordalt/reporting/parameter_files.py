"""Read parameters from YAML, or from a table such as a class list."""

import difflib
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import yaml

from ordalt.common.kinds import TooLargeError
from ordalt.common.numbers import as_whole, refuse_decimal_commas
from ordalt.common.texts import quoted
from ordalt.reporting.tables import DAMAGED, Table, Tell, read_table

Reader = Callable[[Path, Collection[str], Tell], Table]

MAX_PARAMETER_SETS = 500
_MAX_FILE_BYTES = 1_000_000
TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_NULLS = ("", "~", "null", "Null", "NULL")


class _TextLoader(yaml.BaseLoader):
    """Reads every value as text, since YAML's own guesses turn No into False and 1:2 into 62."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        merged: dict[Any, Any] = {}
        own: dict[Any, Any] = {}
        for key_node, value_node in node.value:
            key = str(self.construct_object(key_node, deep=True))
            value = self.construct_object(value_node, deep=True)
            where = f"line {key_node.start_mark.line + 1}"
            if key == "<<":
                sources = value if isinstance(value, list) else [value]
                if not all(isinstance(source, dict) for source in sources):
                    raise ValueError(f"<< on {where} must name a set of parameters, as in *base.")
                for source in sources:
                    merged = source | merged
            elif key in own:
                raise ValueError(f"{key!r} is given twice, again on {where}; keep one.")
            else:
                is_plain = isinstance(value_node, yaml.ScalarNode) and not value_node.style
                own[key] = None if is_plain and value in _NULLS else value
        return merged | own

    def construct_sequence(self, node: Any, deep: bool = False) -> list[Any]:
        if node.flow_style and all(isinstance(each, yaml.ScalarNode) for each in node.value):
            typed, end = "", 0
            for each in node.value:  # as it was spaced, which YAML forgets
                typed += "," if each.start_mark.index == end + 1 else ", "
                typed += "text" if each.style else each.value
                end = each.end_mark.index
            refuse_decimal_commas(typed[1:], f"line {node.start_mark.line + 1}")
        return super().construct_sequence(node, deep)


def read_parameter_file(
    path: Path, names: Collection[str] = (), tell: Tell = print, read: Reader | None = None
) -> dict[str, Any] | list[dict[str, Any]]:
    """One set of parameters, or a list of sets. `names` are the columns to take from a table."""
    if path.stat().st_size > _MAX_FILE_BYTES:
        raise TooLargeError(f"{path.name} is over 1 MB, too large for a file of parameters.")
    read = read or read_table
    content = _table(path, names, tell, read) if path.suffix.lower() in TABLES else _yaml(path)
    if isinstance(content, list):
        as_whole(len(content), "The number of parameter sets", least=1, most=MAX_PARAMETER_SETS)
    return content


def _table(path: Path, names: Collection[str], tell: Tell, read: Reader) -> list[dict[str, Any]]:
    """A set for each row. A blank cell asks for the default."""
    columns = {name.casefold(): name for name in (*names, "name")}
    rows, sets = list(read(path, columns, tell).rows.values()), []
    for row in rows:
        if DAMAGED in row:
            raise ValueError(f"Cannot read {path.name}. {row[DAMAGED]}")
        sets.append({columns[key]: cell for key, cell in row.items() if key in columns and cell})
        if not sets[-1] or (row.get("student") == "" and not row.get("name")):
            raise ValueError(
                f"In {path.name}, fill in or delete the row of {quoted(row.values(), 4)}."
            )
    if ignored := [key for row in rows[:1] for key in row if key and key not in columns]:
        for key in ignored:
            if near := difflib.get_close_matches(key, columns.keys() - rows[0].keys(), 1, 0.8):
                raise ValueError(
                    f"{path.name} has a column {key!r}, which is not a parameter. Name it "
                    f"{near[0]!r} if that is meant, and otherwise something less like it."
                )
        tell(f"Ignoring these columns of {path.name}: {quoted(ignored)}.")
    return sets


def _yaml(path: Path) -> Any:
    try:
        content = yaml.load(path.read_bytes(), Loader=_TextLoader)
    except ValueError as error:
        raise ValueError(f"In {path.name}, {str(error).removeprefix('In ')}") from None
    except yaml.reader.ReaderError as error:
        if error.encoding == "unicode":  # the text was decoded, and holds what YAML forbids
            raise ValueError(
                f"{path.name} holds the invisible control character U+{error.character:04X}, as "
                f"character {error.position + 1:,}. Delete it, or type that line again."
            ) from None
        raise ValueError(f"{path.name} is not UTF-8 text; save it with that encoding.") from None
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "context_mark", None) or getattr(error, "problem_mark", None)
        raise ValueError(
            f"{path.name} is not valid YAML{f' near line {mark.line + 1}' if mark else ''}. Write "
            "`name: value` with a space after the colon, and put labels with punctuation in quotes."
        ) from None
    sets = content if isinstance(content, list) else [content]
    if not sets or not all(isinstance(each, dict) for each in sets):
        raise ValueError(f"{path.name} must hold lines of `name: value`, or a list of such sets.")
    return content
