"""Copying the journal to InfluxDB."""

from daq.influx.forwarder import Forwarder
from daq.influx.server import InfluxError, InfluxServer

__all__ = ["Forwarder", "InfluxError", "InfluxServer"]
