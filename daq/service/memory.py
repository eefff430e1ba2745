"""Keeping the service's memory flat."""

import ctypes
import sys

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """For the whole process, so call it before any thread starts.

    glibc gives threads heaps of their own, and each keeps the most that it ever held. The console's threads
    take turns on them, so memory would climb for hours. Python runs one thread at a time anyway.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)
