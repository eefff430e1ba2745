"""Watching one limit."""

import math
import time

import numpy as np

from config.i18n import say
from config.lab.schema import Limit
from drivers import Block, Quality
from drivers.core.clock import SECOND

# A cycling load crosses a limit at every peak. That is one alarm, which ends after this long within it.
_CLEARS_AFTER_S = 5.0
_OFF_SCALE = (Quality.OVER_RANGE, Quality.UNDER_RANGE)


class LimitWatch:
    def __init__(self, limit: Limit, unit: str) -> None:
        self.limit, self._unit = limit, f" {unit}".rstrip()
        self._above = math.inf if limit.above is None else limit.above
        self._below = -math.inf if limit.below is None else limit.below
        self._beyond_since: int | None = None
        self._crossed_at = -math.inf
        self._heard_at = time.monotonic()
        # What is wrong as of the latest readings, and what the alarm says while it lasts.
        self.breach: str | None = None
        self.alarm: str | None = None

    def take(self, block: Block) -> None:
        column = block.names.index(self.limit.channel)
        values, quality = block.values[:, column], block.quality[:, column]
        is_good = quality == Quality.GOOD
        # A reading off the instrument's scale cannot be shown to be within the limit.
        is_off_scale = np.isin(quality, _OFF_SCALE) if not is_good.all() else ~is_good
        is_off_scale &= self._above < math.inf or self._below > -math.inf
        is_known = is_good | is_off_scale
        if not is_known.any():
            return
        if is_good.any():
            self._heard_at = time.monotonic()
        is_beyond = (is_off_scale | (values > self._above) | (values < self._below))[is_known]
        row = self._first_lasting(block.times[is_known], is_beyond)
        self.breach = None if row is None else self._describe(values[is_known][row], is_good[is_known][row])

    def _first_lasting(self, times: np.ndarray, is_beyond: np.ndarray) -> int | None:
        if not is_beyond.any():
            self._beyond_since = None
            return None
        if self._beyond_since is not None:  # The date may have been put back since.
            self._beyond_since = min(self._beyond_since, int(times[0]))
        begins = is_beyond & ~np.concatenate([[self._beyond_since is not None], is_beyond[:-1]])
        since = np.maximum.accumulate(np.where(begins, times, self._beyond_since or 0))
        self._beyond_since = int(since[-1]) if is_beyond[-1] else None
        lasting = is_beyond & (times - since >= self.limit.for_s * SECOND)
        return int(lasting.argmax()) if lasting.any() else None

    def _describe(self, value: float, is_good: bool) -> str:
        if not is_good:
            return say("limit.off_scale", channel=self.limit.channel)
        if value > self._above:
            code, bound = "limit.above", self._above
        else:
            code, bound = "limit.below", self._below
        return say(code, channel=self.limit.channel, value=float(value), bound=bound, unit=self._unit)

    def fault(self) -> str | None:
        """Why the limit acts now."""
        if self.breach:
            return self.breach
        if self.limit.silent_s and time.monotonic() - self._heard_at > self.limit.silent_s:
            return say("limit.silent", channel=self.limit.channel, seconds=self.limit.silent_s)
        return None

    def update_alarm(self, fault: str | None) -> bool:
        """Whether the alarm began or ended."""
        was_on = self.alarm is not None
        if fault:
            self.alarm, self._crossed_at = self.alarm or fault, time.monotonic()
        elif time.monotonic() - self._crossed_at > _CLEARS_AFTER_S:
            self.alarm = None
        return was_on != (self.alarm is not None)
