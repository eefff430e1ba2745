"""The thread of each bus, and what must be done before one that has died reads again."""

from collections.abc import Callable
from functools import partial

from config.i18n import say
from daq.acquisition.bus import Source
from daq.service.instruments import Instruments
from daq.service.threads import Job
from drivers import Block, Quality

_Deliver = Callable[[str, Block], None]


def bus_jobs(instruments: Instruments, deliver: _Deliver) -> list[Job]:
    """`deliver` takes an instrument's name and the gap that a reader's death has left."""
    jobs = []
    for reader in instruments.readers:
        sources = [instruments.sources[name] for name, bus in instruments.buses.items() if bus is reader]
        title = say("thread.bus", instruments=", ".join(source.name for source in sources))
        jobs.append(Job(title, reader.run, after_failure=partial(_start_afresh, sources, deliver)))
    return jobs


def _start_afresh(sources: list[Source], deliver: _Deliver, alarm: str) -> None:
    """Their port is closed, so each has a gap and must be set up again."""
    for source in sources:
        source.is_started, source.fault = False, alarm
        source.last_time = max(source.driver.clock.now(), source.last_time + 1)
        deliver(source.name, Block.gap(source.last_time, source.driver.outputs, Quality.SERVICE_DOWN))
