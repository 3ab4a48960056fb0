"""For type checkers only: which container comes back for which. Never imported at run time."""

from typing import Any, Protocol, TypeVar

from numpy.typing import NDArray


class _Labelled(Protocol):
    """A Series, frame, table, DataArray or Dataset, known without importing its library."""

    def __getitem__(self, key: Any, /) -> Any: ...
    @property
    def equals(self) -> Any: ...


# What comes back in a container of its own type.
Kept = TypeVar("Kept", bound=_Labelled)
# What comes back as an array of floats.
Plain = NDArray[Any] | list[Any] | tuple[Any, ...] | range
