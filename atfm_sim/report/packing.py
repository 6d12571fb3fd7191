"""The page's data as one compact text. `assets/unpack.js` reads it back."""

import base64
import gzip
import json
from typing import Any

import numpy as np

SMALL = 2**29  # below this, a difference still fits 32 bits with its sign folded in


def pack(data: Any) -> str:
    """JSON with NumPy arrays in it, as base64 of gzip: the JSON's length, the JSON, the arrays.

    Base64 holds nothing that HTML gives a meaning to, so no name can break out of the page.
    """
    body = bytearray()

    def set_aside(array: np.ndarray) -> dict[str, Any]:
        whole = array.dtype.kind in "biu" and bool((np.abs(array.astype(float)) < SMALL).all())
        place = {"$array": "int" if whole else "float", "at": len(body), "length": array.size}
        values = _differences(array.ravel()) if whole else array.ravel().astype("<f8")
        # All first bytes, then all second bytes, and so on: the high ones are nearly constant.
        body.extend(values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes())
        return place

    head = json.dumps(data, default=set_aside, separators=(",", ":"), allow_nan=False).encode()
    packed = gzip.compress(len(head).to_bytes(4, "little") + head + body, 5, mtime=0)
    return base64.b64encode(packed).decode()


def _differences(values: np.ndarray) -> np.ndarray:
    """Each value less the one before, with the sign in the lowest bit."""
    steps = np.diff(values, prepend=0).astype(np.int64)
    return ((steps << 1) ^ (steps >> 63)).astype("<u4")
