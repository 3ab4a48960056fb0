"""The paper's periodogram and low-frequency contribution."""

from typing import Any

import numpy as np

from . import _core
from ._checks import Floats, real
from ._containers import adapt_regular


def periodogram(x: Any) -> tuple[Floats, Floats]:
    """Return the periodogram of a series without gaps, as the paper defines it.

    Returns
    -------
    frequencies : ndarray
        k / N for k from 0 to N // 2, in cycles per sample.
    power : ndarray
        Sums to ``x @ x``. The mean is not removed.
    """
    values = adapt_regular(x)[2]
    power = _core.periodogram(values)
    return np.arange(len(power)) / len(values), power


def contribution(x: Any, cutoff: float) -> float:
    """Return the share of a series' energy at frequencies up to and including `cutoff`.

    `cutoff` is in cycles per sample, from 0 to 0.5. A series of zeros has contribution 0.
    """
    return _core.contribution(adapt_regular(x)[2], real("cutoff", cutoff))
