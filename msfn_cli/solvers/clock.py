"""When a solve has to stop."""

import math
import threading
import time


class Clock:
    """Runs out at a time limit, or when another thread sets `cancelled`."""

    def __init__(self, limit: float | None, cancelled: threading.Event):
        self.cancelled = cancelled
        self._start = time.perf_counter()
        self._limit = math.inf if limit is None else limit

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return self._limit - self.elapsed

    @property
    def expired(self) -> bool:
        return self.cancelled.is_set() or self.remaining <= 0

    @property
    def overdue(self) -> bool:
        """Whether a solver that was told the limit has also had its time to hand in what it found."""
        return self.cancelled.is_set() or self.remaining <= -(1 + self._limit / 10)
