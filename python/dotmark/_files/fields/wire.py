"""Messages between the caller and the helper: JSON, and after it the arrays as raw bytes."""

import json
from typing import IO, Any

import numpy as np

_ARRAY = "$array"


def dump(message: dict[str, Any], stream: IO[bytes]) -> None:
    arrays = []

    def describe(array: Any) -> object:
        if isinstance(array, np.generic):
            return array.item()
        arrays.append(np.ascontiguousarray(array))
        return {_ARRAY: [array.dtype.str, array.shape]}

    stream.write(json.dumps(message, default=describe).encode() + b"\n")
    for array in arrays:
        stream.write(array.reshape(-1).view(np.uint8).data)
    stream.flush()


def load(stream: IO[bytes]) -> dict[str, Any]:
    """Raises `EOFError` if the other side has gone."""

    def fill(entries: dict[str, Any]) -> object:
        if not isinstance(entries.get(_ARRAY), list):
            return entries
        dtype, shape = entries[_ARRAY]
        array = np.empty(shape, dtype)
        if stream.readinto(array.reshape(-1).view(np.uint8)) != array.nbytes:  # type: ignore[attr-defined]
            raise EOFError
        return array

    line = stream.readline()
    if not line.endswith(b"\n"):
        raise EOFError
    return dict(json.loads(line, object_hook=fill))
