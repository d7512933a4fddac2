"""BOPTEST's envelope around a payload."""

import json
from collections.abc import Iterator

import numpy as np
from starlette.responses import Response, StreamingResponse

from ...core.arrays import Floats

JSON = "application/json"
PIECE_VALUES = 20_000
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=np.ndarray.tolist).encode


def plain_json(content: object, status: int = 200) -> Response:
    return Response(_encode(content), status, media_type=JSON)


def envelope(message: str, payload: object = None, status: int = 200) -> Response:
    """Long series go out in pieces, so that they neither fill the memory nor hold up other tests."""
    if isinstance(payload, dict) and np.size(payload.get("time", ())) * len(payload) > PIECE_VALUES:
        return StreamingResponse(_pieces(message, payload), media_type=JSON)
    return plain_json({"status": status, "message": message, "payload": payload}, status)


def _pieces(message: str, series: dict[str, Floats]) -> Iterator[str]:
    opening = f'{{"status":200,"message":{_encode(message)},"payload":{{'
    for name, values in series.items():
        opening += f"{_encode(name)}:["
        for first in range(0, len(values), PIECE_VALUES):
            yield opening + _encode(values[first : first + PIECE_VALUES])[1:-1]
            opening = ","
        opening = "],"
    yield "]}}"
