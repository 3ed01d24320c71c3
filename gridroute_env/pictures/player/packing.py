"""Arrays as the JSON that script/packing.js reads: deflated, with like bytes together."""

import json
import zlib
from base64 import b64encode
from typing import Any

import numpy as np

_DROPPED_BITS = {5: 8, 2: 16}  # of a float32, for so many decimal digits


def packed(values: Any, digits: int = 5) -> dict[str, Any]:
    """Whole numbers from 0 up, exactly, or others to five `digits` or to two."""
    values = np.ravel(values)
    if values.dtype.kind == "f":
        largest = np.finfo(np.float32).max / 2
        words = np.clip(values.astype(float), -largest, largest).astype("<f4").view("<u4")
        dropped = _DROPPED_BITS[digits]
        words = (words + (1 << dropped - 1)) >> dropped << dropped
    else:
        words = values.astype(np.min_scalar_type(int(values.max(initial=0))).newbyteorder("<"))
    planes = words.view(np.uint8).reshape(-1, words.itemsize).T
    data = b64encode(zlib.compress(planes.tobytes())).decode()
    return {"packed": data, "bytes": words.itemsize, "real": values.dtype.kind == "f"}


def as_json(data: Any) -> str:
    """With no needless space."""
    return json.dumps(data, separators=(",", ":"))
