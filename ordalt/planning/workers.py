"""Share tasks among joblib's workers, none of which may run another version of a user's function.

A worker imports its own copy of any module, which lacks whatever the caller has since changed. So a
statistic leaves this process only if it can be sent whole, and needs nothing but common libraries.
"""

import dis
import io
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from itertools import chain
from threading import Thread
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ordalt.common.numbers import as_whole
from ordalt.engine.nulls.statistics import Statistic

_MOST_WORKERS = 8
_LIBRARIES = {"ordalt", "numpy", "scipy", "pandas", "math", "fractions", "statistics", "operator"}
_LIBRARIES |= {"functools", "itertools", "builtins", "types", "typing", "copyreg", "cloudpickle"}
_LOOKS_OUTSIDE = {"open", "eval", "exec", "globals", "__import__", "load", "loadtxt", "read_csv"}


class Task(NamedTuple):
    """Some work, and the statistic that it uses."""

    run: Callable[[], Any]
    statistic: Statistic


def as_workers(n_jobs: Any) -> int | None:
    """Read joblib's number of workers."""
    if n_jobs is not None and not as_whole(n_jobs, "n_jobs", least=-1, most=1024):
        raise ValueError("n_jobs must be a number of workers, or -1 for all cores, but got 0.")
    return n_jobs


def usual_workers() -> int:
    """One for each core, but not so many that starting them takes long."""
    from joblib import effective_n_jobs

    return min(effective_n_jobs(-1), _MOST_WORKERS)


def start_workers() -> None:
    """Have the usual workers load what a study needs, while this process goes on."""
    from joblib import Parallel, delayed

    load, workers = "import ordalt.planning.work, scipy.optimize", usual_workers()
    calls = [delayed(exec)(load, {}) for _ in range(workers)]
    Thread(target=Parallel(workers), args=[calls], daemon=True).start()


def outcomes(tasks: Mapping[Any, Task], n_jobs: int | None) -> Iterator[tuple[Any, Any]]:
    """Each task's key with its result, as it finishes. What no worker can do is done here."""
    from joblib import Parallel, delayed  # slow to import

    sendable = set(filter(can_be_sent, {task.statistic for task in tasks.values()}))
    left = dict(tasks)
    calls = [delayed(_keyed)(key, tasks[key]) for key in tasks if tasks[key].statistic in sendable]
    with suppress(BrokenExecutor):
        arriving = Parallel(n_jobs, return_as="generator_unordered")(calls) if calls else ()
        kept = (_keyed(key, tasks[key]) for key in tasks if tasks[key].statistic not in sendable)
        for key, result in chain(kept, arriving):
            del left[key]
            yield key, result
    yield from (_keyed(key, task) for key, task in left.items())


def _keyed(key: Any, task: Task) -> tuple[Any, Any]:
    return key, task.run()


def can_be_sent(statistic: Statistic) -> bool:
    """Whether another process would get the very function that we have."""
    try:
        _Inspector(io.BytesIO()).dump(statistic)
    except Exception:  # a user's objects may refuse in any way
        return False
    return True


class _Inspector(cloudpickle.Pickler):
    def persistent_id(self, part: Any) -> None:
        """Called for every part of what is pickled."""
        if any(module.partition(".")[0] not in _LIBRARIES for module in _modules_needed(part)):
            raise pickle.PicklingError


def _modules_needed(part: Any) -> list[str]:
    if isinstance(part, ModuleType):
        return [part.__name__]
    if isinstance(part, CodeType):
        imports = [op.argval for op in dis.get_instructions(part) if op.opname == "IMPORT_NAME"]
        return [*imports, *_LOOKS_OUTSIDE.intersection(part.co_names)]
    module = getattr(part, "__module__", None) if callable(part) else None
    is_nameless = module == "__main__" or module not in sys.modules
    if isinstance(part, FunctionType) and (is_nameless or "<" in part.__qualname__):
        return []  # it is sent by value, and its own parts follow
    return [module.lstrip("_")] if module else []
