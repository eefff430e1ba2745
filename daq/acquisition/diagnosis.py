"""Why an instrument is silent: trying other serial settings and addresses, with harmless questions only."""

from collections.abc import Iterator
from contextlib import closing
from typing import Any

from config.i18n import joined, say
from config.lab import Lab
from config.lab.schema import Bus
from daq.acquisition.bus import driver_type
from drivers import Clock, InstrumentError, PortError, Quality, make_port

_BAUDS = (9600, 19_200, 38_400, 57_600, 115_200, 230_400, 4800, 2400)
_QUICK_ADDRESSES = 32
_TRY_S, _QUICK_TRY_S = 0.15, 0.06


def diagnose(lab: Lab, name: str, is_bus_alive: bool, is_thorough: bool) -> str:
    """`is_bus_alive` says that another instrument answers there. The bus's port must be closed."""
    kind, settings = driver_type(lab, name), lab.instruments[name]
    first = next(other for other, entry in lab.instruments.items() if entry.bus == settings.bus)
    usual, bus = driver_type(lab, first).serial, lab.buses[settings.bus]
    bus = bus.model_copy(update={"baud": bus.baud or usual.baud, "parity": bus.parity or usual.parity})
    for line in _other_lines(bus):
        if _answers(lab, name, bus.model_copy(update=line | {"timeout_s": _TRY_S}), [{}]) is not None:
            found = ", ".join(f"{key} = {value!r}" for key, value in line.items())
            return say("diagnosis.line", found=found)
    taken = {
        getattr(entry, "address", None) for entry in lab.instruments.values() if entry.bus == settings.bus
    }
    addresses = [address for address in kind.addresses if address not in taken]
    tried = addresses if is_thorough else addresses[:_QUICK_ADDRESSES]
    quick = bus.model_copy(update={"timeout_s": _TRY_S if is_thorough else _QUICK_TRY_S})
    if change := _answers(lab, name, quick, [{"address": address} for address in tried]):
        return say("diagnosis.address", address=repr(change["address"]))
    cause = say("diagnosis.this_instrument" if is_bus_alive else "diagnosis.whole_bus")
    return joined([cause, say("diagnosis.scan")]) if len(tried) < len(addresses) else cause


def _other_lines(bus: Bus) -> Iterator[dict[str, Any]]:
    if "://" not in bus.port:
        yield from ({"baud": baud} for baud in _BAUDS if baud != bus.baud)
        yield from ({"parity": parity} for parity in "NEO" if parity != bus.parity)


def _answers(lab: Lab, name: str, bus: Bus, changes: list[dict[str, Any]]) -> dict[str, Any] | None:
    """The first change of the instrument's settings with which it answers."""
    kind, settings = driver_type(lab, name), lab.instruments[name]
    outputs = kind.outputs(settings.model_dump())[:1]
    with closing(make_port(bus, kind.serial)) as port:
        for change in changes:
            try:
                if not port.is_open:
                    port.open()
                kind.create(settings.model_copy(update=change), port, outputs, Clock()).ping()
            except PortError:
                return None
            except InstrumentError as error:
                if error.cause is not Quality.REFUSED:
                    continue
            return change
    return None
