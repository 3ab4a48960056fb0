"""Indexes, calendars and spans: from the caller's times to the regular grid that the core works on."""

from .grid import timeline_of
from .timeline import Timeline
from .times import Times

__all__ = ["Timeline", "Times", "timeline_of"]
