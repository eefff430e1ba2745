"""The kinds of fit, driver and rig by name: ours, and those of installed packages."""

import logging
import threading
from collections import UserDict
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from config.i18n import say

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

Kind = TypeVar("Kind")

_log = logging.getLogger(__name__)


class Registry(UserDict[str, Kind]):
    """A dict that takes in the entry points of one group when it is first used.

    It does not do so on import, since their modules import ours.
    """

    def __init__(
        self,
        group: str,
        expected: type[Kind],
        own: Mapping[str, Kind],
        complete: Callable[[Kind], Kind] = lambda kind: kind,
    ) -> None:
        """`complete` adds to a kind what all of them have."""
        self._group, self._expected, self._complete = group, expected, complete
        self._kinds = {name: complete(kind) for name, kind in own.items()}
        self._is_loaded = False
        self._lock = threading.RLock()

    @property
    def data(self) -> dict[str, Kind]:  # type: ignore[override]
        with self._lock:
            if not self._is_loaded:
                from importlib.metadata import entry_points

                self._is_loaded = True
                for entry in entry_points(group=self._group):
                    self._load(entry)
        return self._kinds

    def __or__(self, other: Any) -> Any:
        return self.data | dict(other)

    def __ror__(self, other: Any) -> Any:
        return dict(other) | self.data

    def copy(self) -> Any:
        return dict(self.data)

    def _load(self, entry: "EntryPoint") -> None:
        """One broken package must not keep the lab's other rigs from being recorded."""
        try:
            if entry.name in self._kinds:
                raise ValueError(say("plugin.taken"))
            kind = entry.load()
            if not isinstance(kind, self._expected):
                raise TypeError(say("plugin.wrong_type", expected=self._expected.__name__))
        except Exception as error:
            package = entry.dist.name if entry.dist else entry.module
            _log.warning(
                say("plugin.broken", group=self._group, name=entry.name, package=package, error=error)
            )
        else:
            self._kinds[entry.name] = self._complete(kind)
