"""Turn b and C of a .mat file into an .npz on standard output.

It runs as a process of its own, because SciPy's reader can crash on a damaged file.
"""

import io
import math
import sys
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat

REFUSED = 3


def _convert(path: str, room: float) -> bytes:
    variables = whosmat(path, appendmat=False)
    listed = [entry for entry in variables if entry[0].lower() in ("b", "c")]
    for name, shape, kind in listed:
        needed = 24 * (max(shape) if kind == "sparse" else math.prod(map(int, shape)))
        if needed > room:
            raise MemoryError(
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
    except (MemoryError, NotImplementedError) as error:
        newer = "MATLAB's version 7.3 is not read; save it with -v7"
        print(error if isinstance(error, MemoryError) else newer)
        sys.exit(REFUSED)
