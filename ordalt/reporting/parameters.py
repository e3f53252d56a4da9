"""Read a notebook's parameters, catching mistakes before a kernel starts."""

from collections.abc import Mapping
from typing import Any

from ordalt.common.texts import suggestion
from ordalt.reporting import catalog, options
from ordalt.reporting.kinds import Settings, kind_of

# Names the file in which a command leaves its kernel the report that it has begun.
HANDED_OVER = "report_from_the_command"


def settings(notebook: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """A notebook's defaults, overridden by the given values read as their proper types."""
    values, kind = catalog.defaults(notebook), catalog.kind(notebook)
    ours = catalog.defaults(kind) if kind else {}
    samples, readers = catalog.samples(notebook), kind_of(notebook).readers
    # A user's copy may have edited defaults, and may be the output of an earlier run.
    earlier = catalog.defaults(notebook, "injected-parameters")
    edited = {
        name: value
        for name, value in (values | earlier).items()
        if name in values
        and value is not catalog.COMPUTED
        and value != ours.get(name, values[name])
    }
    for name, value in (edited | dict(given)).items():
        if name not in values:
            raise ValueError(
                f"{notebook} has no parameter {name!r}.{suggestion(name, values)} "
                f"It takes {', '.join(values) or 'none, since no cell is tagged parameters'}."
            )
        if value is None or (value == "" and ours.get(name) is None):
            values[name] = ours.get(name, values[name])
        else:
            read = readers.get(name, options.text) if name in ours else options.like(samples[name])
            values[name] = read(value, name)
    defaults = catalog.defaults(notebook)
    changed = [name for name in earlier | dict(given) if values.get(name) != defaults.get(name)]
    if line := catalog.overruling(notebook, changed):
        raise ValueError(
            f"In {notebook}, `{line}` would ignore a value that you gave, since those are set just "
            "after the first cell tagged parameters. Keep every default in that cell, and move "
            "whatever is worked out from one to the next."
        )
    return values


def read_settings(notebook: str, variables: Settings) -> dict[str, Any]:
    """Read a running notebook's parameters, which papermill may have left as text.

    Parameters
    ----------
    notebook : str
        Which of ours it is, or was copied from.
    variables : dict
        Its `globals()`.

    Returns
    -------
    dict
        Each parameter as its proper type, or its default if the notebook lacks it.

    See Also
    --------
    report_for, read_study : What a report's parameters ask for.

    Examples
    --------
    >>> from ordalt.reporting import read_settings
    >>> read_settings("plan_trial", {"control": "0.3,0.7"})["control"]
    [0.3, 0.7]
    """
    names = catalog.defaults(notebook).keys() & variables  # an older copy has fewer
    return settings(notebook, {name: variables[name] for name in names})


def check_together(notebook: str, values: Settings) -> Any:
    """Refuse values that are each fine alone but could not run together; give any report."""
    if not (kind := catalog.kind(notebook)) or catalog.COMPUTED in values.values():
        return None
    return kind_of(kind).check(catalog.defaults(kind) | dict(values))  # an older copy has fewer
