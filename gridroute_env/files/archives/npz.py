"""NumPy archives, read without running code and without trusting the sizes they claim."""

import math
import re
import threading
import warnings
import zipfile
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from designer import InputError
from designer.toolkit import Array
from gridroute_env.files.text.atomic import atomic
from gridroute_env.files.text.reading import PathName
from gridroute_env.grids.limits import check_memory

_BEST_COMPRESSION = 1100  # Deflate cannot pack more than 1032 to 1.
_one_at_a_time = threading.Lock()  # Two threads could leave all warnings off for good.


def read_archive(source: PathName | IO[bytes], wanted: str = ".*") -> dict[str, Array]:
    """The arrays of an .npz file whose names match `wanted`, in any letter case.

    The others are not read. Each stands as an empty array with its first two sizes and its type.
    """
    try:
        with zipfile.ZipFile(source) as archive, _one_at_a_time, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # NumPy warns of odd headers before it refuses them.
            named = {m.filename.removesuffix(".npy"): m for m in archive.infolist()}
            members = {k: m for k, m in named.items() if re.fullmatch(wanted, k, re.I | re.S)}
            sizes = [_claimed_bytes(archive, member) for member in members.values()]
            check_memory(3 * sum(sizes), "loading it")
            for member, size in zip(members.values(), sizes, strict=True):
                if size > min(member.file_size, _BEST_COMPRESSION * member.compress_size):
                    raise InputError(f"it is damaged: {member.filename!r} claims {size:,} bytes")
            return {k: (_array if k in members else _outline)(archive, m) for k, m in named.items()}
    except (InputError, FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except Exception:  # zipfile, zlib and NumPy's header parser each have errors of their own.
        raise InputError("it is truncated, damaged, or not a NumPy .npz archive") from None


def _header(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> tuple[tuple[int, ...], Any]:
    with archive.open(member) as stream:
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    return shape, dtype


def _outline(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    try:
        shape, dtype = _header(archive, member)
        return np.empty((*shape[:2], 0), dtype)
    except ValueError:  # It is some other file that was packed with the arrays.
        return np.empty(0)


def _claimed_bytes(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    shape, dtype = _header(archive, member)
    if dtype.hasobject:
        hint = "; save a sparse C as the CSR arrays C_data, C_indices and C_indptr"
        raise InputError(
            f"{member.filename!r} holds pickled objects, which are never loaded"
            + (hint if member.filename.lower() == "c.npy" else "")
        )
    return math.prod(shape) * max(dtype.itemsize, 1)


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    with archive.open(member) as stream:
        array = npy.read_array(stream, allow_pickle=False)
        if stream.read(1):  # Reading to the end is also what checks the CRC.
            raise ValueError
        return array


def write_archive(path: PathName, arrays: Mapping[str, Any], compress: bool = True) -> None:
    """Write an .npz file atomically."""
    with atomic(path) as draft, draft.open("wb") as stream:
        (np.savez_compressed if compress else np.savez)(stream, **arrays)
