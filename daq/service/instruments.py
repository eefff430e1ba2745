"""The instruments that the lab's rigs use, and the readers of their buses."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from config.lab import Lab
from daq.acquisition.bus import BusReader, Source, make_sources
from daq.acquisition.continuity import Known
from daq.journal import Journal
from daq.service.logbook import Logbook
from drivers import Block, Clock


def instrument_fact(name: str) -> str:
    """The name of the fact that holds its serial number and uptime."""
    return f"instrument {name}"


class Instruments:
    def __init__(
        self,
        lab: Lab,
        journal: Journal,
        clock: Clock,
        logbook: Logbook,
        deliver: Callable[[str, Block], None],
    ) -> None:
        """No port is opened, and `deliver` is not called, before the `readers` run."""
        self._lab, self._live = lab, logbook.live
        self.readers: list[BusReader] = []
        # Both by instrument.
        self.sources: dict[str, Source] = {}
        self.buses: dict[str, BusReader] = {}
        for bus in lab.buses:
            sources = [source for source in make_sources(lab, bus, clock) if lab.outputs_in_use(source.name)]
            if not sources:
                continue
            reader = BusReader(sources, deliver, logbook.note)
            self.readers.append(reader)
            for source in sources:
                fact = instrument_fact(source.name)
                source.continuity = replace(
                    source.continuity,
                    known=journal.fact(fact) or Known(),
                    remember=partial(logbook.remember, fact),
                    may_change=partial(self.is_idle, source.name),
                )
                self.sources[source.name] = source
                self.buses[source.name] = reader

    def is_idle(self, instrument: str) -> bool:
        """Whether no running test depends on it."""
        rigs = [self._lab.rigs[test.rig] for test in self._live.running_tests()]
        return all(source.rpartition(".")[0] != instrument for rig in rigs for source in rig.sources)

    def write(self, target: str, value: float) -> None:
        """Set INSTRUMENT.OUTPUT, and wait until it has taken. Raises ServiceError if it has not."""
        instrument, _, output = target.rpartition(".")
        source = self.sources[instrument]
        self.buses[instrument].ask(source, partial(source.driver.write, output, value))

    def zero(self, instrument: str, output: str) -> None:
        """Have it take its present reading for zero. Raises ServiceError if it cannot."""
        source = self.sources[instrument]
        self.buses[instrument].ask(source, partial(source.driver.zero, output))
