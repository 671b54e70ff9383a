"""Refuse an `out` whose writing could change the input, through memory, a file or a store."""

import os
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .containers import is_file, is_from
from .frames import columns_of, has_index, is_series, is_table


class _Extent(NamedTuple):
    """Part of a file or a store."""

    home: Any
    start: float = 0
    stop: float = np.inf

    def meets(self, other: "_Extent") -> bool:
        return self.home == other.home and self.start < other.stop and other.start < self.stop


def _file(path: Any) -> Any:
    """The same for every name and link of a file."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _mapped_extents(array: np.ndarray) -> Iterator[_Extent]:
    whole: Any = array
    while isinstance(whole.base, np.ndarray):
        whole = whole.base
    if isinstance(whole, np.memmap) and whole.filename:
        start = array.ctypes.data - whole.ctypes.data + whole.offset
        spans = np.multiply(array.strides, np.subtract(array.shape, 1))
        stop = start + spans.clip(0).sum() + array.itemsize
        yield _Extent(_file(whole.filename), start + spans.clip(max=0).sum(), stop)


def _hdf5_extents(dataset: Any) -> Iterator[_Extent]:
    path = Path(dataset.file.filename)
    # The address of its header names a dataset, under any link.
    yield _Extent((_file(path), sys.modules["h5py"].h5o.get_info(dataset.id).addr))
    if (offset := dataset.id.get_offset()) is not None:
        yield _Extent(_file(path), offset, offset + dataset.id.get_storage_size())
    for source in dataset.virtual_sources() if dataset.is_virtual else ():
        other = path if source.file_name == "." else path.parent / source.file_name
        yield _Extent((_file(other), "/" + source.dset_name.lstrip("/")))
    yield _Extent((_file(path), dataset.name))


def _extents(array: Any) -> list[_Extent]:
    if not is_from("zarr", array, "Array"):
        return [*(_mapped_extents if isinstance(array, np.ndarray) else _hdf5_extents)(array)]
    folder = getattr(array.store, "root", None) or getattr(array.store, "path", None)
    if isinstance(folder, str | Path):
        return [_Extent(_file(Path(folder) / array.path))]
    # Zarr 3 gives every store an address, which its read-only views share.
    return [_Extent((str(getattr(array, "store_path", id(array.store))), array.path))]


def _arrays_within(value: Any) -> list[Any]:
    """Return the arrays and stores that an object holds, such as those in a Dask graph.

    Pickling visits them all. Each is noted in place of being written, so nothing is copied.
    """
    found = []
    # Dask's graphs hold functions, which only its own pickler can look into.
    base: Any = sys.modules.get("cloudpickle", pickle).Pickler

    class Finder(base):
        def persistent_id(self, item: Any) -> int | None:
            if isinstance(item, np.ndarray) or is_file(item):
                found.append(item)
            elif (is_table(item) or is_series(item)) and not has_index(item):
                found.extend(columns_of(item))
            # Open files and locks cannot be pickled, and hold no array.
            elif not (is_from("h5py", item, "Group") or hasattr(type(item), "acquire")):
                return None
            return 0

    with open(os.devnull, "wb") as nowhere:
        try:
            Finder(nowhere).dump(value)
        except (TypeError, pickle.PicklingError) as error:
            raise ValueError(
                f"out might be what the input is read from, which cannot be checked: {error}. "
                "Call without out=, and store the result yourself."
            ) from error
    return found


def _overlaps(out: Any, array: Any) -> bool:
    if isinstance(array, np.ndarray) and isinstance(out, np.ndarray):
        if np.shares_memory(out, array):
            return True
        if array.base is not None and array.base is out.base:
            return False  # Interleaved views of one map.
    return any(its.meets(mine) for its in _extents(array) for mine in _extents(out))


def check_out(out: Any, inputs: Any) -> None:
    """Refuse an `out` that cannot be written to, or that any of the `inputs` is read from."""
    if not (is_file(out) or (isinstance(out, np.ndarray) and out.flags.writeable)):
        raise ValueError("out must be a writeable NumPy, h5py or Zarr array of floats.")
    if any(_overlaps(out, array) for array in _arrays_within(inputs)):
        raise ValueError("out shares memory or a file with the input. Pass a separate array.")
