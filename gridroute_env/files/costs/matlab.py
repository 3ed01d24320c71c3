"""Turn b, C, waits and turns of a .mat file into an .npz on standard output.

It runs as a process of its own, because SciPy's reader can crash on a damaged file.
"""

import io
import math
import struct
import sys
import zlib
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat
from scipy.io.matlab import matfile_version, varmats_from_mat

REFUSED = 3
_COMPRESSED = 15
_NEEDED = ("b", "c", "waits", "turns")


class _Refusal(Exception):
    pass


def _variables(path: str) -> list[tuple[str, tuple[int, ...], str]]:
    """The name, shape and class of each variable that is an array."""
    with open(path, "rb") as file:
        start = file.read(128)
        if start.startswith((b"# Created by Octave", b"# name:", b"Octave-1", b"\x89HDF")):
            raise _Refusal("Octave's own formats and HDF5 are not read; save it with -v7")
        version = matfile_version(file)[0]
        if version == 2:
            raise _Refusal("MATLAB's version 7.3 is not read; save it with -v7")
        try:
            return whosmat(file)
        except TypeError:  # SciPy cannot list a file with a string, a table or another object.
            parts = varmats_from_mat(file)
    variables = []
    for _, part in parts:
        try:
            variables += whosmat(part)
        except TypeError:
            if (name := _object_name(part.getvalue())).lower() in _NEEDED:
                raise _Refusal(
                    f"{name} is a string, a table or another object; save it as numbers"
                ) from None
    return variables


def _object_name(data: bytes) -> str:
    """The name of the one object in a file: the element after its tag and its flags."""
    order = "<" if data[126:128] == b"IM" else ">"
    element = data[128:]
    if struct.unpack_from(f"{order}I", element)[0] == _COMPRESSED:
        element = zlib.decompressobj().decompress(element[8:], 200)
    tag, length = struct.unpack_from(f"{order}II", element, 24)
    # A name of up to four letters has its length in the tag.
    return (element[28:][: tag >> 16] if tag >> 16 else element[32:][:length]).decode("latin-1")


def _convert(path: str, room: float) -> bytes:
    variables = _variables(path)
    listed = [entry for entry in variables if entry[0].lower() in _NEEDED]
    for name, shape, kind in listed:
        needed = 24 * (max(shape) if kind == "sparse" else math.prod(map(int, shape)))
        if needed > room:
            raise _Refusal(
                f"{name} of shape {shape} needs about {needed / 1e9:,.1f} GB of memory, "
                f"and {room / 1e9:,.1f} GB would fit"
            )
    names = [entry[0] for entry in listed]
    # Other variables go along as a shape with no content, so that a misnamed C is noticed.
    arrays: dict[str, Any] = {
        f"{name} ": np.empty((*shape[:2], 0)) for name, shape, _ in variables if name not in names
    }
    loaded = loadmat(path, variable_names=names, appendmat=False)
    for name in names:
        value = loaded[name]
        if sparse.issparse(value):
            if value.format != "coo":  # Version 4 gives that, and it is checked as it is made.
                value.check_format()
            if name.lower() == "c":
                rows = sparse.csr_array(value)
                arrays.update(C_data=rows.data, C_indices=rows.indices, C_indptr=rows.indptr)
                continue
            value = value.toarray()
        arrays[name] = np.array("not numbers") if value.dtype.hasobject else value
    result = io.BytesIO()
    np.savez(result, **arrays)
    return result.getvalue()


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(_convert(sys.argv[1], float(sys.argv[2])))
    except (_Refusal, MemoryError) as error:
        print(str(error) or "it needs more memory than is free")
        sys.exit(REFUSED)
