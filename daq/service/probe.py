"""Asking each instrument for one reading."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from config.i18n import joined, say
from config.lab import Lab
from config.lab.schema import Channel, InfluxDb
from daq.acquisition.bus import Source, make_sources
from daq.acquisition.diagnosis import diagnose
from daq.influx import InfluxError, InfluxServer
from daq.journal import Calibration
from daq.rigs import RIG_KINDS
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
        block = source.read()
        while not len(block):  # A stream takes a moment to begin.
            block = source.read()
    except InstrumentError as error:
        # A line that we can quote came at the right settings.
        is_silent = error.cause in (Quality.NO_ANSWER, Quality.BAD_REPLY, Quality.FRAMES_LOST) and not (
            isinstance(error, UnexpectedLineError) and error.line.isascii()
        )
        return Probe(source.name, False, [str(error), *source.driver.take_notices()], is_silent)
    limits = [
        say("probe.pulse_limit", output=output, hertz=hertz)
        for output, hertz in source.driver.pulse_limits.items()
        if hertz < math.inf
    ]
    serial = [say("probe.serial", number=number)] if (number := source.continuity.known.get("serial")) else []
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
        for channel, pulses in RIG_KINDS[rig.kind].usual_pulses(rig).items():
            entry = rig.channels[channel]
            if entry.instrument == source.name and pulses > source.driver.pulse_limits.get(
                entry.output, math.inf
            ):
                yield (say("probe.too_slow", rig=name, pulses=pulses, debounce=longest_debounce_ms(pulses)))


def _readings(lab: Lab, instrument: str, block: Block) -> list[str]:
    lines: list[str] = []
    for output, raw, quality in zip(block.names, block.values[-1].tolist(), block.quality[-1], strict=True):
        if quality != Quality.GOOD:
            cause = say(f"quality.{Quality(quality).label}")
            lines.append(say("probe.bad_reading", output=output, cause=cause))
            continue
        source = f"{instrument}.{output}"
        uses = [
            say(
                "probe.use",
                rig=rig_name,
                channel=name,
                value=_value(lab, channel, raw),
                unit=f" {channel.unit}".rstrip(),
            )
            for rig_name, rig in lab.rigs.items()
            for name, channel in rig.channels.items()
            if channel.source == source
        ]
        uses += [say("probe.relay", rig=name) for name, rig in lab.rigs.items() if rig.stop_relay == source]
        lines.append(
            say("probe.reads", output=output, raw=raw, uses=joined(uses, ", ") or say("probe.unused"))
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
            return say("probe.influxdb_fault", error=error)
    return say("probe.influxdb_ok", url=settings.url)
