"""The silence before a request. It grows by itself for a device that is deaf just after answering."""

import math
import time

from config.i18n import say

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.05, 0.4
_SAME_GAP_S = 0.01


class Pacing:
    """One port's pause between an answer and the next request. An `asker` is an instrument's name."""

    def __init__(self, pause_s: float) -> None:
        self.pause_s = pause_s
        self.notice: str | None = None
        self._heard_at = -math.inf
        self._heard_from: str | None = None
        # How soon after the same device's answer this request went out, and the last one that it missed.
        self._gap_s = math.inf
        self._missed_gap_s: float | None = None

    def wait(self, asker: str | None) -> None:
        """Sleep for what is left of the pause, before a request to this instrument."""
        if (wait := self._heard_at + self.pause_s - time.monotonic()) > 0:
            time.sleep(wait)
        is_same = asker is not None and asker == self._heard_from
        self._gap_s = time.monotonic() - self._heard_at if is_same else math.inf
        self._heard_from = None

    def hear(self, asker: str | None) -> None:
        """Note that bytes came from this instrument. `asker` is None for what may be our own echo."""
        self._heard_at = time.monotonic()
        self._heard_from = asker
        if asker and self._missed_gap_s is not None and self._gap_s < self._missed_gap_s + _SAME_GAP_S:
            self._missed_gap_s = None  # So that miss was chance.

    def miss(self) -> None:
        """Note an unanswered request. The second that closely followed an answer lengthens the pause."""
        if self._gap_s >= _LONGEST_PAUSE_S:
            return
        if self._missed_gap_s is None:
            self._missed_gap_s = self._gap_s
            return
        self.pause_s = min(max(2 * self._gap_s, _FIRST_PAUSE_S), _LONGEST_PAUSE_S)
        self._missed_gap_s = None
        # As text, so that it keeps the decimal point that the lab file needs in every language.
        self.notice = say("port.now_pauses", pause_s=f"{self.pause_s:.2f}")
