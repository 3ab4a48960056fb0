"""The command's series: values beside a Polars Series of times, which spares it the import of pandas."""

import sys
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

from .._checks import Floats
from .._time import Timeline, timeline_of
from .._time.future import future
from .._time.spans import DAY
from .base import Container
from .polars import times_of


@dataclass(frozen=True)
class Timed:
    values: Floats
    # Dates, time spans or numbers, oldest first. None if the rows are merely in order.
    times: Any
    name: str


class Adapter(Container):
    def __init__(self, x: Timed, axis: int, dim: Hashable) -> None:
        self.x, self.data, self.name = x, x.values, x.name

    def timeline(self, step: object = None) -> Timeline:
        return timeline_of(None if self.x.times is None else times_of(self.x.times), len(self.data), step)

    def wrap(self, values: Any) -> Timed:
        return replace(self.x, values=values)

    def wrap_future(self, values: Floats, timeline: Timeline) -> Timed:
        times = self.x.times
        if times is None:
            return self.wrap(values)
        ahead = sys.modules["polars"].Series(times.name, future(timeline, len(values)))
        zone = getattr(times.dtype, "time_zone", None)
        # Steps of a day or more keep the time of day through a clock change, and shorter ones their length.
        if zone is not None:
            exact = ahead - times[-1:].dt.replace_time_zone(None) + times[-1:]
            on_the_wall = ahead.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
            ahead = on_the_wall.fill_null(exact) if timeline.step >= 0.9 * DAY else exact
        return Timed(values, ahead, self.x.name)

    def label(self, row: int) -> Any:
        return None if self.x.times is None else self.x.times[row]
