"""Running a lab's service together with its console."""

import logging
import threading
import time

from config.i18n import say
from config.lab import Lab
from daq.console.access import required_secret
from daq.console.server import serving
from daq.service.service import Service

_log = logging.getLogger(__name__)


def run_until_stopped(lab: Lab, stop: threading.Event) -> None:
    """Record the lab and serve its console, until `stop` is set or the service fails."""
    required_secret(lab)
    with Service(lab) as service, serving(service) as url:
        _log.info(say("terminal.console_at", url=url))
        wait_for_stop(service, stop)
        _log.info(say("terminal.stopping"))


def wait_for_stop(service: Service, stop: threading.Event) -> None:
    """Return once `stop` is set or the service has failed."""
    # A signal's handler sets `stop`, and could deadlock with `stop.wait` in the same thread.
    while not stop.is_set() and not service.failure:
        time.sleep(0.1)
