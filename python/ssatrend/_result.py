"""What `extract` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._checks import Floats, flag, integer
from ._containers import adapt, adapt_series
from ._options import Method, Settings, Span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Pickles name this module and `Result`, and hold only its fields as built-ins, arrays and the
# caller's containers. Changing the fields makes a new version, which must still read the old.
_PICKLE_VERSION = 1
_LISTED = 6

_Values = TypeVar("_Values", covariant=True)


class ScanTrace(NamedTuple):
    """The thresholds that a scan tried, R at each, and whether R jumped."""

    thresholds: Floats
    ratios: Floats
    found: bool


@dataclass(frozen=True, eq=False, repr=False)
class Result(Generic[_Values]):
    """A trend, and the choices that led to it.

    Attributes
    ----------
    trend, residual
        In the container of `x`, which they sum to. The trend is NaN before the first observed value
        and after the last. The residual is missing wherever `x` is.
    method, window, cutoff, threshold
        As given or as chosen. `cutoff` is in cycles per sample.
    periods : tuple of float
        The cycles found, in samples, strongest first. Harmonics count as cycles.
    components : array of int
        Which of the examined components make up the trend, counting from 0.
    contributions, singular_values : array of float
        One for each examined component, in order of singular value.
    truncation_bound : float
        The most that unexamined components could add to the trend, as a weighted RMS.
    scan : ScanTrace or None
        None unless the threshold came from a scan.
    filled, outliers : array of bool
        The gaps inside the observed span, and the values that `robust=True` set aside.
    """

    trend: _Values
    residual: _Values
    method: Method
    window: int
    cutoff: float
    threshold: float
    periods: tuple[float, ...]
    components: NDArray[np.intp]
    contributions: Floats
    singular_values: Floats
    truncation_bound: float
    scan: ScanTrace | None
    filled: NDArray[np.bool_]
    outliers: NDArray[np.bool_]
    # The trend oldest first and with absent rows, and the options that gave it.
    _on_grid: Floats
    _settings: Settings
    _step: Span | None = None

    @property
    def rank(self) -> int:
        """How many components were examined."""
        return len(self.singular_values)

    def __repr__(self) -> str:
        return (
            f"Result(method={self.method!r}, points={len(self.filled)}, window={self.window}, "
            f"cutoff={self.cutoff:.4g}, threshold={self.threshold:.4g}, "
            f"components=[{_listed([str(index) for index in self.components])}], "
            f"periods=[{_listed([f'{period:.4g}' for period in self.periods])}])"
        )

    def summary(self) -> str:
        """Describe the choices made, in the units of the time index."""
        container, residual = adapt_series(self.residual)
        timeline = container.timeline(self._step)
        scale = timeline.describe(1 / self.cutoff) if self.cutoff else "the whole series"
        source = "" if self.scan is None else " by scan" if self.scan.found else ", as the scan found no jump"
        threshold = f"threshold {self.threshold:.4g}{source}"
        residual = residual[~np.isnan(residual)]
        unit = np.abs(residual).max() or 1.0
        is_even = timeline.places is None
        gaps = np.count_nonzero(~np.isnan(self._on_grid)) - len(residual) if is_even else self.filled.sum()
        rows = {
            "grid": timeline.averaging(),
            "scale": f"{scale}; cutoff {self.cutoff:.4g}",
            "cycles": _listed([timeline.describe(period) for period in self.periods]),
            "window": timeline.describe(self.window),
            "components": f"{len(self.components)} of {self.rank} kept, at {threshold}",
            "residual": f"RMS {unit * np.sqrt(np.mean((residual / unit) ** 2)):.4g}",
            "gaps filled": gaps,
            "outliers": np.count_nonzero(self.outliers),
        }
        scaled = " on a log scale" if self._settings.log else ""
        lines = [f"Trend of {len(self.filled)} points by the {self.method} method{scaled}"]
        return "\n".join(lines + [f"  {name:<12} {text}" for name, text in rows.items() if text])

    def plot(self, *, diagnostics: bool = False) -> "Figure":
        """Draw the series with its trend, and the residual. Needs matplotlib.

        Parameters
        ----------
        diagnostics : bool
            Add the periodogram with the cutoff and cycles, the components, and the threshold scan.
        """
        from ._plot import draw

        return draw(self, flag("diagnostics", diagnostics))

    def forecast(self, steps: int) -> _Values:
        """Continue the trend, and its time index, for `steps` samples after the end of `x`.

        The slope starts as the trend's last and relaxes to its average. Cycles are not included.
        """
        values = _core.continue_trend(
            self._on_grid, self.cutoff, self._settings.log, integer("steps", steps, 0)
        )
        container = adapt(self.trend)
        ahead: _Values = container.wrap_future(values, container.timeline(self._step))
        return ahead

    def __getstate__(self) -> dict[str, Any]:
        plain = {"scan": self.scan and tuple(self.scan), "_settings": self._settings._asdict()}
        return {"version": _PICKLE_VERSION, **vars(self), **plain}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.pop("version")
        if version > _PICKLE_VERSION:
            raise ValueError(
                f"the saved result has format version {version}, newer than this release's "
                f"{_PICKLE_VERSION}; upgrade ssatrend"
            )
        scan = state["scan"] and ScanTrace(*state["scan"])
        vars(self).update(state, scan=scan, _settings=Settings(**state["_settings"]))


def _listed(items: list[str]) -> str:
    more = [f"and {len(items) - _LISTED} more"] if len(items) > _LISTED else []
    return ", ".join(items[:_LISTED] + more)
