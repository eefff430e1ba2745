"""All by which the service acts on a rig: its stop relay and its controllers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from config.lab import Lab
from daq.acquisition.bus import BusReader
from daq.procedures.controls import Controls
from daq.service.guard.relay import StopRelay
from daq.service.instruments import Instruments
from daq.service.logbook import Logbook

# Gives a fact of the journal by its name.
Recall = Callable[[str], Any]


@dataclass(frozen=True)
class Machines:
    """Both mappings are by rig, and hold only the rigs that have such a thing."""

    relays: dict[str, StopRelay]
    controls: dict[str, Controls]

    def stop(self, rig: str, reason: str) -> None:
        """Open the rig's stop relay, if it has one. It never blocks."""
        if rig in self.relays:
            self.relays[rig].stop(reason)

    def is_stopped(self, rig: str) -> bool:
        return rig in self.relays and self.relays[rig].reason is not None


def connect_machines(lab: Lab, recall: Recall, logbook: Logbook, instruments: Instruments) -> Machines:
    """Each relay and controller takes up the state that it was left in."""
    controls = {}
    for name, rig in lab.rigs.items():
        if rig.controls:
            fact = f"making safe {name}"
            controls[name] = Controls(
                rig,
                write=instruments.write,
                reading=partial(logbook.live.good_value, name),
                was_making_safe=bool(recall(fact)),
                remember=partial(logbook.remember, fact),
                note=partial(logbook.note_at, name),
            )
    return Machines(stop_relays(lab, recall, logbook, instruments.buses), controls)


def stop_relays(
    lab: Lab, recall: Recall, logbook: Logbook, buses: Mapping[str, BusReader]
) -> dict[str, StopRelay]:
    """By rig. `buses` are by instrument, and not yet running."""
    relays = {}
    for name, rig in lab.rigs.items():
        if rig.stop_relay:
            instrument, _, output = rig.stop_relay.rpartition(".")
            bus, fact = buses[instrument], f"machine {name}"
            relays[name] = StopRelay(
                bus,
                bus.source(instrument),
                output,
                remembered=recall(fact),
                remember=partial(logbook.remember, fact),
                note=partial(logbook.note_at, name),
            )
    return relays
