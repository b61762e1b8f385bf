"""Files of named arrays: NumPy's .npz, MATLAB's .mat and plain HDF5."""

import math
import warnings
import zipfile
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from twin.core import Array, InputError, choices, register, shown
from twin.io.files import as_damage, read_bytes
from twin.io.readers.array_axes import Layout
from twin.io.readers.arrays import ArrayReader, with_fields
from twin.io.readers.named_arrays import NamedArrays, Variable, last_part, require_size
from twin.io.scans.finding import Scans
from twin.io.stacks.datasets import Hdf5Dataset, unpacked
from twin.io.stacks.stored import stays_on_disk
from twin.io.tables.table import Table
from twin.measurement.tree import MIN_SAMPLES


class ContainerReader(ArrayReader):
    """A vector that is named like `opd_cm` or `wavenumber` is the axis of the arrays beside it that have its length."""

    selects = ("columns", "axes", "variable")

    @abstractmethod
    def opened(self, path: Path) -> AbstractContextManager[dict[str, Variable]]:
        """The file's arrays of numbers, by name."""

    @contextmanager
    def _arrays(self, path: Path) -> Iterator[NamedArrays]:
        with as_damage(self.format), warnings.catch_warnings(action="ignore"), self.opened(path) as variables:
            yield NamedArrays(variables, path)

    def load(self, path: Path) -> Array | Table:
        return self._load(path, as_columns=bool(self.selection.columns))

    def table(self, path: Path) -> Table:
        content = self._load(path, as_columns=True)
        return content if isinstance(content, Table) else super().table(path)

    def states_path(self, path: Path) -> bool:
        content = self.load(path)
        if isinstance(content, Table):
            return Scans.of(content, self.selection).cm is not None
        return content.ndim > 2 and self.layout(path, content).cm is not None

    def layout(self, path: Path, content: Array) -> Layout:
        with self._arrays(path) as found:
            return found.layout(self._chosen(found, as_columns=False)[0], content, self.selection.axes)

    def times(self, path: Path) -> Array | None:
        with self._arrays(path) as found:
            name = self._chosen(found, as_columns=bool(self.selection.columns))[0]
            if len(found.arrays[name].shape) != 2 or found.arrays[name].length or not found.axes:
                return None
            return found.layout(name, found.load(name), self.selection.axes).seconds

    def _load(self, path: Path, *, as_columns: bool) -> Array | Table:
        with self._arrays(path) as found:
            names = self._chosen(found, as_columns=as_columns)
            content = with_fields(found.load(names[0]))
            if isinstance(content, Table) or content.dtype.kind not in "fiuc" or content.ndim > 2:
                return content
            return found.table(names, content, self.selection.axes)

    def _chosen(self, found: NamedArrays, *, as_columns: bool) -> list[str]:
        """One variable; or with `as_columns`, several vectors of one length that have the same axes."""
        selection, arrays, axes = self.selection, found.arrays, found.axes
        if selection.variable is not None:
            wanted = selection.variable.strip("/")
            if wanted in arrays:
                return [wanted]
            fits = [name for name in arrays if last_part(name).lower() == wanted.lower()]
            if len(fits) == 1:
                return fits
            if not selection.is_inherited:
                cause = f"there is no array of numbers named {shown(wanted)}"
                raise InputError(cause, choices(wanted, arrays) if arrays else "Check the file.", keys=("variable",))
        names = [name for name in arrays if name not in axes] or axes[-1:]
        names = [name for name in names if math.prod(arrays[name].shape) >= MIN_SAMPLES] or names
        if not names:
            raise InputError("the file holds no array of numbers", "Save the signal as a plain numeric array.")
        is_table = as_columns and len({arrays[name].length for name in names}) == 1 and arrays[names[0]].length
        if is_table and len({tuple(found.axes_of(name)) for name in names}) == 1:
            return names
        taken = {*selection.taken, *selection.taken_variables}
        names = [name for name in names if not {name, last_part(name)} & taken] or names
        if len(names) > 1:
            listed = ", ".join(f"{name} {arrays[name].shape}" for name in names[:12]) + ", …" * (len(names) > 12)
            raise InputError(
                f"the file holds {len(names)} arrays: {listed}",
                "Name one with --variable NAME (in Python and YAML, `variable`). For a view: --variable VIEW=NAME.",
            )
        return names

    def describe(self, path: Path) -> dict[str, str]:
        with self._arrays(path) as found:
            listed = list(found.variables.items())[:100]
        shapes = {f"Variable {name}": " × ".join(map(str, each.shape)) or "1" for name, each in listed}
        return {"Format": self.format, **shapes}


def archive_names(path: Path) -> list[str]:
    """The members of a zip archive; none if it is damaged."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return []


@register("npz")
class NpzReader(ContainerReader):
    """NumPy's .npz archive of named arrays."""

    format = "NumPy .npz"

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        return head.startswith(b"PK\x03\x04")

    @classmethod
    def confirms(cls, path: Path) -> bool:
        names = archive_names(path)
        return bool(names) and all(name.endswith(".npy") for name in names)

    @contextmanager
    def opened(self, path: Path) -> Iterator[dict[str, Variable]]:
        form = np.lib.format

        def load(name: str) -> Array:
            with archive.open(name) as member:
                return form.read_array(member, allow_pickle=False)

        with zipfile.ZipFile(path) as archive:
            variables = {}
            for name in archive.namelist():
                with archive.open(name) as member:
                    is_first = form.read_magic(member) == (1, 0)
                    shape, _, dtype = (form.read_array_header_1_0 if is_first else form.read_array_header_2_0)(member)
                if dtype.kind in "fiuc" or (dtype.names and not dtype.hasobject):
                    variables[name.removesuffix(".npy")] = Variable(shape, partial(load, name))
            yield variables


@register("hdf5")
class Hdf5Reader(ContainerReader):
    """An HDF5 or netCDF-4 file that is not a result of fts-twin. A variable's name is a path: `scan/signal`."""

    format = "HDF5"

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        return head.startswith(b"\x89HDF")

    @classmethod
    def confirms(cls, path: Path) -> bool:
        import h5py

        try:
            with h5py.File(path, "r") as file:
                return "twin_format" not in file.attrs
        except (OSError, RuntimeError, KeyError):
            return False

    def opened(self, path: Path) -> AbstractContextManager[dict[str, Variable]]:
        return _datasets(path, is_matlab=False)


@register("matlab")
class MatlabReader(ContainerReader):
    """A MATLAB .mat file of version 5 to 7, or 7.3. A field of a structure is named like `runs(2).signal`."""

    format = "MATLAB"

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        return head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")

    @contextmanager
    def opened(self, path: Path) -> Iterator[dict[str, Variable]]:
        if read_bytes(path, 520, head=True)[512:].startswith(b"\x89HDF"):
            with _datasets(path, is_matlab=True) as variables:
                yield variables
            return
        import scipy.io

        require_size(sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(path, appendmat=False)), path)
        content = scipy.io.loadmat(path, appendmat=False, simplify_cells=True)
        yield dict(_fields({name: value for name, value in content.items() if not name.startswith("__")}, ""))


def _fields(structure: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Variable]]:
    for name, value in structure.items():
        if isinstance(value, Mapping):
            yield from _fields(value, f"{prefix}{name}.")
        elif isinstance(value, list):  # an array of structures
            yield from _fields({f"{name}({n})": each for n, each in enumerate(value, 1)}, prefix)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiuc":
            yield f"{prefix}{name}", Variable(value.shape, partial(np.asarray, value))


@contextmanager
def _datasets(path: Path, *, is_matlab: bool) -> Iterator[dict[str, Variable]]:
    """Those that lie in the file itself. MATLAB stores its axes in reverse order."""
    import h5py

    variables: dict[str, Variable] = {}

    def note(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or item.shape is None or item.external or item.is_virtual:
            return
        is_text = _text(item.attrs.get("MATLAB_class")) in ("char", "logical") or "MATLAB_object_decode" in item.attrs
        is_bare = _text(item.attrs.get("NAME")).startswith("This is a netCDF dimension")
        if (item.dtype.kind in "fiuc" or item.dtype.names) and not (is_text or is_bare or name.startswith("#")):
            shape, key = (item.shape[::-1], name.replace("/", ".")) if is_matlab else (item.shape, name)
            units = _text(item.attrs.get("units", item.attrs.get("unit")))
            dims = tuple(dim[0].name.strip("/") if len(dim) else "" for dim in item.dims)
            load, is_stack = partial(_values, item, path, is_matlab), stays_on_disk(shape, item.dtype)
            variables[key] = Variable(shape, load, units, dims if any(dims) else (), is_stack)

    with h5py.File(path, "r") as file:
        file.visititems(note)
        yield variables


def _text(attribute: object) -> str:
    if isinstance(attribute, bytes):
        return attribute.decode("utf-8", "replace")
    return attribute if isinstance(attribute, str) else ""


def _values(dataset: Any, path: Path, is_matlab: bool) -> Any:
    if not dataset.id.get_storage_size():
        raise ValueError(f"nothing was ever written to {dataset.name}")
    values = unpacked(dataset, dataset.attrs, Hdf5Dataset(path, "HDF5", dataset.name, dataset))
    return values.transpose(range(values.ndim)[::-1]) if is_matlab else values
