"""A lab, as its file describes it."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from config.folders import beside
from config.lab.calibration import CalibrationRecord
from config.lab.kinds import InstrumentType, RigType
from config.lab.schema import Bus, Console, General, InfluxDb, Instrument, Rig


@dataclass(frozen=True)
class Lab:
    """A lab file without mistakes."""

    path: Path
    general: General
    console: Console
    influxdb: InfluxDb | None
    buses: Mapping[str, Bus]
    instruments: Mapping[str, Instrument]
    rigs: Mapping[str, Rig]
    rig_types: Mapping[str, RigType]
    instrument_types: Mapping[str, InstrumentType] = field(default_factory=dict)
    calibrations: Mapping[str, CalibrationRecord] = field(default_factory=dict)

    @property
    def data_dir(self) -> Path:
        """The folder of the journal."""
        return beside(self.path, self.general.data_dir)

    @property
    def reports_dir(self) -> Path:
        """The folder that reports are written to."""
        folder = self.general.reports_dir
        return beside(self.path, folder) if folder else self.data_dir / "reports"

    def outputs_in_use(self, instrument: str) -> list[str]:
        """The outputs of this instrument that any rig reads or writes, each once."""
        parts = (source.rpartition(".") for rig in self.rigs.values() for source in rig.sources)
        return list(dict.fromkeys(output for name, _, output in parts if name == instrument))

    def expired_calibrations(self, rig: str, day: datetime.date) -> list[str]:
        """A Message for each channel of the rig whose calibration in the lab file has expired by `day`.

        Calibrations made in the console are not among them: those are in the journal.
        """
        notices = []
        for name, channel in self.rigs[rig].channels.items():
            calibration = channel.calibration or ""
            record = self.calibrations.get(calibration)
            if record and record.has_expired(day):
                notices.append(record.expiry_notice(calibration, rig, name))
        return notices
