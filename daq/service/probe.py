"""Asking each instrument for one reading."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from config.lab import Lab
from config.lab.schema import Channel, InfluxDb
from config.physics.units import parse_quantity
from daq.acquisition.bus import Source, make_sources
from daq.acquisition.diagnosis import diagnose
from daq.influx import InfluxError, InfluxServer
from daq.journal import Calibration
from drivers import Block, Clock, InstrumentError, Quality
from drivers.core.driver import longest_debounce_ms
from drivers.core.lines import UnexpectedLineError


@dataclass(frozen=True)
class Probe:
    instrument: str
    is_good: bool
    lines: list[str]
    is_silent: bool = False


def probe_lab(lab: Lab, is_thorough: bool = False) -> list[Probe]:
    clock = Clock()
    with ThreadPoolExecutor(len(lab.buses) or 1) as pool:
        by_bus = pool.map(lambda bus: _probe_bus(lab, make_sources(lab, bus, clock), is_thorough), lab.buses)
        return [probe for probes in by_bus for probe in probes]


def _probe_bus(lab: Lab, sources: list[Source], is_thorough: bool) -> list[Probe]:
    try:
        probes = [_probe(lab, source) for source in sources]
    finally:
        for source in sources:
            source.driver.port.close()
    is_bus_alive = not all(probe.is_silent for probe in probes)
    for probe in (probe for probe in probes if probe.is_silent):
        probe.lines.append(diagnose(lab, probe.instrument, is_bus_alive, is_thorough))
    return probes


def _probe(lab: Lab, source: Source) -> Probe:
    try:
        while not len(block := source.read()):
            pass
    except InstrumentError as error:
        # A line that we can quote came at the right settings.
        is_silent = error.cause in (Quality.NO_ANSWER, Quality.BAD_REPLY, Quality.FRAMES_LOST) and not (
            isinstance(error, UnexpectedLineError) and error.line.isascii()
        )
        return Probe(source.name, False, [str(error), *source.driver.take_notices()], is_silent)
    limits = [
        f"{output} counts up to {hertz:g} Hz as it is set"
        for output, hertz in source.driver.pulse_limits.items()
        if hertz < math.inf
    ]
    serial = [f"serial number {number}"] if (number := source.continuity.known.get("serial")) else []
    lines = [
        *serial,
        *_readings(lab, source.name, block),
        *limits,
        *_too_slow(lab, source),
        *source.driver.take_notices(),
    ]
    return Probe(source.name, not block.quality[-1].any(), lines)


def _too_slow(lab: Lab, source: Source) -> Iterator[str]:
    """A counter that would refuse its rig's usual test."""
    for name, rig in lab.rigs.items():
        channel, usual = rig.channels.get("cycles"), rig.defaults.get("frequency")
        if channel and usual and channel.instrument == source.name:
            pulses = parse_quantity(str(usual), "Hz") / channel.scale
            if pulses > source.driver.pulse_limits.get(channel.output, math.inf):
                yield (
                    f"WARNING {name} usually gives {pulses:g} pulses a second, so its tests will be refused. "
                    f"Set the debounce time below {longest_debounce_ms(pulses):.2g} ms "
                    f"with the maker's program, and check max_hz."
                )


def _readings(lab: Lab, instrument: str, block: Block) -> list[str]:
    lines = []
    for output, raw, quality in zip(block.names, block.values[-1].tolist(), block.quality[-1], strict=True):
        if quality != Quality.GOOD:
            lines.append(f"{output}: {Quality(quality).label}. Check the sensor and its wiring.")
            continue
        source = f"{instrument}.{output}"
        uses = [
            f"{rig_name}.{name} = {_value(lab, channel, raw):.10g} {channel.unit}".strip()
            for rig_name, rig in lab.rigs.items()
            for name, channel in rig.channels.items()
            if channel.source == source
        ]
        uses += [f"the stop relay of {name}" for name, rig in lab.rigs.items() if rig.stop_relay == source]
        lines.append(
            f"{output} reads {raw:.10g}: {', '.join(uses) or 'no rig uses it, so it is not recorded'}"
        )
    return lines


def _value(lab: Lab, channel: Channel, raw: float) -> float:
    """Before any tare."""
    record = lab.calibrations.get(channel.calibration or "")
    calibration = Calibration(
        0, "", channel.source, channel.unit, channel.scale, channel.offset, record=record
    )
    return float(calibration.apply(np.array([raw]))[0])


def probe_influxdb(settings: InfluxDb) -> str:
    """A sentence, not a failure: recording does not depend on the server."""
    with closing(InfluxServer(settings)) as server:
        try:
            server.query("SHOW MEASUREMENTS LIMIT 1")
        except InfluxError as error:
            return f"note {error} Readings will wait in the journal."
    return f"ok   InfluxDB at {settings.url}"
