"""Asking each instrument for one reading."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass

from config.lab import InfluxDb, Lab
from daq.acquisition import Source, make_sources
from daq.influx import InfluxError, InfluxServer
from drivers import Block, Clock, InstrumentError, Quality


@dataclass(frozen=True)
class Probe:
    instrument: str
    is_good: bool
    lines: list[str]


def probe_lab(lab: Lab) -> list[Probe]:
    clock = Clock()
    with ThreadPoolExecutor() as pool:
        by_bus = pool.map(lambda bus: _probe_bus(lab, make_sources(lab, bus, clock)), lab.buses)
        return [probe for probes in by_bus for probe in probes]


def _probe_bus(lab: Lab, sources: list[Source]) -> list[Probe]:
    try:
        return [_probe(lab, source) for source in sources]
    finally:
        for source in sources:
            source.driver.port.close()


def _probe(lab: Lab, source: Source) -> Probe:
    try:
        while not len(block := source.read()):
            pass
    except InstrumentError as error:
        return Probe(source.name, False, [str(error)])
    limits = [
        f"{output} counts up to {hertz:g} Hz with its debounce time"
        for output, hertz in source.driver.pulse_limits.items()
    ]
    lines = [*_readings(lab, source.name, block), *limits, *source.driver.take_notices()]
    return Probe(source.name, not block.quality[-1].any(), lines)


def _readings(lab: Lab, instrument: str, block: Block) -> list[str]:
    lines = []
    for output, raw, quality in zip(block.names, block.values[-1].tolist(), block.quality[-1], strict=True):
        if quality != Quality.GOOD:
            lines.append(f"{output}: {Quality(quality).label}. Check the sensor and its wiring.")
            continue
        uses = [
            f"{rig_name}.{name} = {raw * channel.scale + channel.offset:.10g} {channel.unit}".strip()
            for rig_name, rig in lab.rigs.items()
            for name, channel in rig.channels.items()
            if channel.source == f"{instrument}.{output}"
        ]
        lines.append(
            f"{output} reads {raw:.10g}: {', '.join(uses) or 'no rig uses it, so it is not recorded'}"
        )
    return lines


def probe_influxdb(settings: InfluxDb) -> str:
    """A sentence, not a failure: recording does not depend on the server."""
    with closing(InfluxServer(settings)) as server:
        try:
            server.query("SHOW MEASUREMENTS LIMIT 1")
        except InfluxError as error:
            return f"note {error} Readings will wait in the journal."
    return f"ok   InfluxDB at {settings.url}"
