"""The options that every way of extracting a trend shares."""

import datetime
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from . import _core
from ._checks import choice, flag, integer, is_real, real
from ._timeline import Timeline

Method = Literal["adaptive", "classic"]
Missing = Literal["fill", "raise"]
Rank = int | Literal["all"]
Span = float | str | datetime.timedelta | np.timedelta64

TRUNCATED = (
    "the search for trend components stopped before it reached the noise{where}, so part of the trend "
    "may be missing (see truncation_bound); raise rank, shorten the window or use the default method"
)


@dataclass(frozen=True)
class Scan:
    """The paper's search for the threshold.

    The threshold rises from `start` to `stop` in steps of `step`. The scan stops before the first
    step at which R, the residual's low-frequency contribution over the series' own, rises by
    `jump` or more. With no such step it uses `start`.
    """

    start: float = 0.5
    stop: float = 1.0
    step: float = 0.01
    jump: float = 0.05

    def __post_init__(self) -> None:
        Settings(scan=self._numbers()).for_core()

    def _numbers(self) -> tuple[float, float, float, float]:
        start, stop, step, jump = (real(f"Scan {name}", value) for name, value in vars(self).items())
        return start, stop, step, jump


class Settings(NamedTuple):
    """Options with their types checked and their spans in samples, in the order the core takes."""

    classic: bool = False
    cutoff: float | None = None
    scale: float | None = None
    period: float | None = None
    window: int | None = None
    threshold: float | None = None
    scan: tuple[float, float, float, float] | None = None
    rank: int | str | None = None
    refuse_gaps: bool = False
    robust: bool = False
    log: bool = False

    def for_core(self) -> _core.Options:
        return _core.Options(*self)


def settle(timeline: Timeline, given: dict[str, Any]) -> Settings:
    """Checks the options among a public function's arguments."""
    named = [name for name in ("cutoff", "scale", "period") if given[name] is not None]
    if len(named) > 1:
        raise ValueError(f"give at most one of cutoff, scale and period, got {' and '.join(named)}")

    def samples(name: str) -> float | None:
        if given[name] is None:
            return None
        return real(name, given[name]) if is_real(given[name]) else timeline.samples(name, given[name])

    threshold = given["threshold"]
    is_fixed = threshold is not None and not isinstance(threshold, Scan)
    return Settings(
        choice("method", given["method"], ("adaptive", "classic")) == "classic",
        None if given["cutoff"] is None else real("cutoff", given["cutoff"]),
        samples("scale"),
        samples("period"),
        check_window(given["window"]),
        real("threshold", threshold, "a number or a Scan") if is_fixed else None,
        threshold._numbers() if isinstance(threshold, Scan) else None,
        check_rank(given["rank"]),
        choice("missing", given["missing"], ("fill", "raise")) == "raise",
        flag("robust", given["robust"]),
        flag("log", given["log"]),
    )


def check_window(window: object) -> int | None:
    # The core refuses 0 and 1, with the range that this series allows.
    if isinstance(window, int | np.integer) and window < 0:
        raise ValueError(
            "window must be between 2 and one less than the series' length, got a negative number"
        )
    return None if window is None else integer("window", window, 0, "an integer number of samples")


def check_rank(rank: object) -> int | str | None:
    if isinstance(rank, str):
        return choice("rank, if not a number,", rank, ("all",))
    return None if rank is None else integer("rank", rank, 1, "an integer or 'all'")
