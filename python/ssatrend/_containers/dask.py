"""Dask DataFrames and Series. Dask arrays need no adapter of their own."""

from collections.abc import Callable
from typing import Any

from . import pandas


def defer(x: Any, function: Callable[[Any], Any]) -> Any:
    """A lazy frame of `function` of the whole frame, which one task has to hold."""
    empty = (pandas.Series if x.ndim == 1 else pandas.Frame)(x._meta, 0, None)
    # Dask's optimiser would move a later filter, slice or repartition in front of `map_partitions`.
    (whole,) = x.repartition(npartitions=1).to_delayed()
    from dask import dataframe
    from dask.delayed import delayed

    ends = (x.divisions[0], x.divisions[-1]) if x.known_divisions else None
    result = dataframe.from_delayed(
        [delayed(function)(whole)], empty.wrap(empty.data), ends, verify_meta=False
    )
    return result.repartition(divisions=list(x.divisions)) if x.known_divisions else result
