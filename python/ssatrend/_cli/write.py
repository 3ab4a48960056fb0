"""The output: CSV, and files that are replaced whole or not at all."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd


def write_csv(file: IO[bytes], series: "pd.Series[float]", trend: Any, residual: Any) -> None:
    """Every cell is a number or a date written here, so no text of the input can become a formula."""
    columns = {"value": series.to_numpy(), "trend": np.asarray(trend), "residual": np.asarray(residual)}
    times = {} if isinstance(series.index, pd.RangeIndex) else {"time": _times(series.index)}
    pd.DataFrame(times | columns).to_csv(file, index=False, lineterminator="\n")


def _times(index: "pd.Index[Any]") -> Any:
    if isinstance(index, pd.TimedeltaIndex):
        seconds = index.total_seconds()
        return [
            f"{s // 3600:02.0f}:{s // 60 % 60:02.0f}:{s % 60:09.6f}".removesuffix(".000000") for s in seconds
        ]
    if index.dtype.kind == "f" and np.all(index == np.round(index)) and np.abs(index).max() < 2**53:
        return index.astype(np.int64)
    return index


@contextlib.contextmanager
def replacing(name: str) -> Iterator[IO[bytes]]:
    """A file that takes the place of `name` only if the block ends well."""
    if os.path.exists(name) and not os.path.isfile(name):
        with open(name, "wb") as device:
            yield device
        return
    target = Path(name).resolve()
    try:
        scratch = tempfile.TemporaryDirectory(dir=target.parent, prefix=".ssatrend-")
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None
    with scratch as folder:
        draft = Path(folder, "draft")
        with draft.open("wb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
