"""The ranges of λ over which the result hardly changes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Along a plateau, neither the mass kept nor the mass lost changes by more than this share.
DRIFT = 0.05
MOST_PLATEAUS = 3
NARROWEST = 1.1  # The least ratio of end to start that is worth naming.


class Plateau(NamedTuple):
    """A range of λ, and a round value near its middle."""

    start: float
    end: float
    lam: float


def plateaus(starts: Sequence[float], denoised_masses: Sequence[float], doubt: float) -> list[Plateau]:
    """The widest plateaus by ratio, given the intervals of a barcode, whose F may be off by `doubt`.

    The first and last intervals are endless by ratio, and are left out. What is hardly different from
    the first, where everything that can go has gone, comes last however wide it is.

    >>> plateaus([0, 1, 2, 2.1, 20, 21], [0, 4, 7, 7.01, 9, 10], 0)
    [Plateau(start=2, end=20, lam=6.0), Plateau(start=1, end=2, lam=1.4)]
    """
    kept = np.array(denoised_masses)
    lost = kept[-1] - kept
    # The last interval of the longest plateau that each interval begins.
    reach = np.searchsorted(kept, kept + DRIFT * np.minimum(kept, lost), side="right") - 1
    logs = np.log(np.array([starts[-1] or 1.0, *starts[1:]]))
    is_free = lost > 10 * doubt * kept[-1]  # A smaller loss is hidden between the envelopes.
    flattened = min(reach[0] + 1, len(kept) - 1)
    is_free[: reach[0] + 1] = False
    found: list[Plateau] = []
    while is_free.any() and len(found) < MOST_PLATEAUS:
        first, taken = np.flatnonzero(is_free), np.flatnonzero(~is_free)
        after = np.minimum(reach[first] + 1, taken[np.searchsorted(taken, first)])
        best = np.argmax(logs[after] - logs[first])
        start, end = starts[first[best]], starts[after[best]]
        if end < NARROWEST * start:
            break
        found.append(Plateau(start, end, _round_middle(start, end)))
        is_free[first[best] : after[best]] = False
    if flattened > 1 and starts[flattened] >= NARROWEST * starts[1]:
        found.append(Plateau(starts[1], starts[flattened], _round_middle(starts[1], starts[flattened])))
    return found[:MOST_PLATEAUS]


def _round_middle(start: float, end: float) -> float:
    """The middle by ratio, with as few digits as keep it in the central half."""
    middle, leeway = math.sqrt(start) * math.sqrt(end), (end / start) ** 0.25
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 17))
    return next((lam for lam in rounded if middle / leeway < lam < middle * leeway), middle)
