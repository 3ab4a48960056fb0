"""Trends over HTTP. Needs fastapi and uvicorn:

uvicorn --app-dir examples web_service:app
"""

import math
from typing import Annotated

import ssatrend
from fastapi import Body, FastAPI, Request
from fastapi.responses import JSONResponse

app = FastAPI()
# One for each process. To outlive a restart, save stream.to_bytes().
stream = ssatrend.Stream(history=1000)


def for_json(value: float) -> float | None:
    return None if math.isnan(value) else value


@app.exception_handler(ValueError)
def refuse(request: Request, error: ValueError) -> JSONResponse:
    return JSONResponse({"detail": str(error)}, status_code=422)


# FastAPI runs plain functions on threads, and ssatrend releases the GIL, so requests overlap.
@app.post("/trend")
def trend(
    values: Annotated[list[float | None], Body(max_length=1_000_000)],
    scale: Annotated[float | None, Body()] = None,
) -> dict[str, list[float | None]]:
    found = ssatrend.extract(values, scale=scale)
    return {"trend": [for_json(value) for value in found.trend.tolist()], "periods": list(found.periods)}


@app.post("/live")
def live(value: Annotated[float | None, Body(embed=True)] = None) -> dict[str, float | None]:
    return {"trend": for_json(stream.update(value))}
