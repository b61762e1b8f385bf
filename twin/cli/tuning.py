"""Settings of a process that is all our own, which a library may not impose on a user's program."""

import atexit
import ctypes
import gc
import sys
from contextlib import suppress
from typing import Any

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # of glibc's `mallopt`
_MANY_MODULES = 100


def keep_freed_memory() -> None:
    """glibc gives each block's temporary arrays back to the system, and getting them again costs more than the FFT."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            for key, value in ((_TRIM_THRESHOLD, 128 << 20), (_MMAP_THRESHOLD, 32 << 20), (_ARENA_MAX, 1)):
                ctypes.CDLL(None).mallopt(key, value)


def collect_less() -> None:
    """Imports make many objects that last, so the search for garbage passes over what they have made."""
    known = len(sys.modules)

    def before(phase: str, _: object) -> None:
        nonlocal known
        if phase == "start":
            if len(sys.modules) > known + _MANY_MODULES:
                gc.freeze()
            known = len(sys.modules)

    gc.set_threshold(100_000)
    gc.callbacks.append(before)
    atexit.register(gc.freeze)  # or Python takes most of a second to collect what the system frees anyway


class _IfImported:
    """Stands for xarray's record of an array library. No array can be of its type before it has been imported.

    That is looked up at each question, so an import at any later time, or by unpickling, is seen.
    """

    def __init__(self, record: Any, name: str, module: str) -> None:
        self._record, self._name, self._module, self._real = record, name, module, None

    def __getattr__(self, attribute: str) -> Any:
        if attribute == "type" and self._module not in sys.modules:
            return ()
        if self._real is None or not self._real.available:  # a library that is half imported seems to be missing
            self._real = self._record(self._name)
        return getattr(self._real, attribute)


def spare_imports() -> None:
    """xarray imports Dask's arrays and pint only to see that NumPy's arrays are neither."""
    with suppress(ImportError):  # these names are its own affair, and may go
        from xarray.namedarray.pycompat import DuckArrayModule, _cached_duck_array_modules

        records: Any = _cached_duck_array_modules
        for name, module in (("dask", "dask.array"), ("pint", "pint")):
            records.setdefault(name, _IfImported(DuckArrayModule, name, module))
