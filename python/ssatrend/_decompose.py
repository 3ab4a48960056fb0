"""Plain SSA, for grouping components by hand."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from . import _core
from ._checks import Floats, integer
from ._containers import adapt_regular
from ._options import Rank, check_rank, check_window


class Decomposition:
    """The leading eigentriples of a series' trajectory matrix. Made by `decompose`.

    Attributes
    ----------
    window, rank : int
        The window L, and the number r of eigentriples.
    singular_values : ndarray of shape (r,)
        Largest first.
    """

    def __init__(self, x: Any, window: int | None = None, rank: Rank | None = None) -> None:
        self._container, self._timeline, values = adapt_regular(x)
        try:
            self._parts = _core.Decomposition(values, check_window(window), check_rank(rank))
        except ValueError as error:
            raise self._timeline.relabel(error) from None
        self.window = self._parts.window()
        self.singular_values = self._parts.singular_values()
        self.rank = len(self.singular_values)

    def __repr__(self) -> str:
        return f"Decomposition(points={self._timeline.length}, window={self.window}, rank={self.rank})"

    @cached_property
    def left(self) -> Floats:
        """The left singular vectors as columns, of shape (L, r)."""
        return self._parts.left().T

    @cached_property
    def right(self) -> Floats:
        """The right singular vectors as columns, of shape (N - L + 1, r)."""
        return self._parts.right().T

    def reconstruct(self, components: int | Iterable[int]) -> Any:
        """Return the series that these components, counted from 0, make up, in the container of `x`."""
        return self._container.wrap(self._timeline.pick(self._parts.reconstruct(self._indices(components))))

    def wcorr(self) -> Floats:
        """Return the signed w-correlations between the components, of shape (r, r)."""
        return self._parts.wcorr()

    def forecast(self, components: int | Iterable[int], steps: int) -> Any:
        """Return the `steps` values that follow these components' series, by their linear recurrence.

        The recurrence may grow exponentially. For a trend, `Result.forecast` is the safer choice.
        """
        values = self._parts.forecast(self._indices(components), integer("steps", steps, 0))
        return self._container.wrap_future(values, self._timeline)

    def _indices(self, components: int | Iterable[int]) -> list[int]:
        indices = []
        for component in components if np.iterable(components) else [components]:
            index = integer("components", component, -np.iinfo(np.intp).max, "integers")
            if not 0 <= index < self.rank:
                raise ValueError(f"components must be between 0 and {self.rank - 1}, got {index}")
            indices.append(index)
        return indices


def decompose(x: Any, window: int | None = None, rank: Rank | None = None) -> Decomposition:
    """Decompose a series by plain SSA, with no centring.

    Parameters
    ----------
    x : list, array, Series or DataArray
        One series without gaps.
    window : int, optional
        Between 2 and N - 1. The default is half the length, rounded up.
    rank : int or "all", optional
        How many eigentriples to compute. The default is all if there are at most 256, and else 50.
    """
    return Decomposition(x, window, rank)
