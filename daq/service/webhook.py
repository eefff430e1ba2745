"""Announcing failures, run-outs, alarms and reports to a URL. It follows the journal, so none is missed."""

import json
import os
import sqlite3
import threading
from typing import Self
from urllib.parse import urlsplit

import urllib3

from config import InputError
from config.i18n import Translator, say
from config.lab import Lab
from daq.journal import Event, EventKind, Journal, Outcome
from daq.journal.alarms import is_alarm
from daq.times import utc_text

# Such a URL usually holds a secret, so it stands in no file and no message.
URL_VARIABLE = "RIGDAQ_WEBHOOK_URL"
_CURSOR = "webhook"
_ANNOUNCED = (Outcome.FAILURE, Outcome.RUNOUT)
_LOOK_EVERY_S, _LONGEST_WAIT_S, _TIMEOUT_S = 0.25, 60.0, 5.0
_WORTH_RETRYING = (401, 403, 404, 408, 429)


class Webhook:
    def __init__(self, lab: Lab, url: str, journal: Journal) -> None:
        self._lab, self._url = lab, url
        self.fault: str | None = None
        if not journal.cursor(_CURSOR):  # What happened before it was set up is no news.
            journal.move_cursor(_CURSOR, journal.last_event_id() or -1)

    @classmethod
    def from_environment(cls, lab: Lab, journal: Journal) -> Self | None:
        url = os.environ.get(URL_VARIABLE, "").strip()
        if not url:
            return None
        if urlsplit(url).scheme not in ("http", "https"):
            raise InputError(say("webhook.bad_url", variable=URL_VARIABLE))
        return cls(lab, url, journal)

    def run(self, stopping: threading.Event) -> None:
        wait_s = _LOOK_EVERY_S
        with (
            Journal(self._lab.data_dir) as journal,
            urllib3.PoolManager(retries=False, timeout=_TIMEOUT_S) as pool,
        ):
            while not stopping.wait(wait_s):
                try:
                    self._send_news(journal, pool)
                    wait_s = _LOOK_EVERY_S
                except (urllib3.exceptions.HTTPError, OSError, sqlite3.Error) as error:
                    cause = error if isinstance(error, ConnectionError) else type(error).__name__
                    self.fault = say("webhook.unreached", cause=cause)
                    wait_s = min(2 * wait_s, _LONGEST_WAIT_S)

    def _send_news(self, journal: Journal, pool: urllib3.PoolManager) -> None:
        events = journal.events_after(journal.cursor(_CURSOR), 100)
        for number, event in events.items():
            if news := self._news(journal, number, event):
                headers = {"Content-Type": "application/json"}
                status = pool.request("POST", self._url, body=json.dumps(news), headers=headers).status
                if status >= 500 or status in _WORTH_RETRYING:
                    raise ConnectionError(f"HTTP {status}")
                self.fault = None if status < 300 else say("webhook.refused", status=status)
            if news or number == max(events):
                journal.move_cursor(_CURSOR, number)

    def _news(self, journal: Journal, number: int, event: Event) -> dict[str, object] | None:
        test = journal.test(event.test_id) if event.test_id else None
        if is_alarm(event):
            name = "alarm"
        elif event.kind == EventKind.REPORT:
            name = "report"
        elif event.kind == EventKind.TEST_ENDED and test and test.outcome in _ANNOUNCED:
            name = test.outcome
        else:
            return None
        return {
            "id": number,
            "event": name,
            "time": utc_text(event.time_ns),
            "lab": self._lab.general.name,
            "rig": event.rig,
            "campaign": test.campaign if test else None,
            "specimen": test.specimen if test else None,
            "text": Translator(self._lab.general.language).render(event.text),
        }
