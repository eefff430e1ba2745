"""Loading a lab file. Cross-checks read the raw tables, so that one mistake hides no other."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from config.errors import InputError, nearest, suggest
from config.files import read_toml
from config.lab import Lab, crosschecks
from config.lab.calibration import CALIBRATION_KINDS, CalibrationRecord
from config.lab.conditions import parse_condition, parse_label
from config.lab.kinds import InstrumentType, RigType
from config.lab.mistakes import Key, Mistakes
from config.lab.procedure import PROCEDURE, load_procedure, split_values
from config.lab.schema import Bus, Console, General, InfluxDb, Instrument, Rig

Table = dict[str, Any]
Type = TypeVar("Type", InstrumentType, RigType)

_SECTIONS = ("lab", "console", "influxdb", "buses", "instruments", "calibrations", "rigs")
# InfluxDB drops a field named time, and the others are our tags.
_RESERVED_CHANNELS = ("time", "rig", "test")


def load_lab(
    path: Path, instrument_types: Mapping[str, InstrumentType], rig_types: Mapping[str, RigType]
) -> Lab:
    """Raises InputError with all the file's mistakes."""
    return _Loader(path, instrument_types, rig_types).load()


class _Loader:
    def __init__(
        self, path: Path, instrument_types: Mapping[str, InstrumentType], rig_types: Mapping[str, RigType]
    ) -> None:
        self._path = path
        self._instrument_types = instrument_types
        self._rig_types = rig_types
        self._mistakes = Mistakes(path)
        self._document = self._sections(read_toml(path))
        self._buses = self._entries("buses")
        self._instruments = self._entries("instruments")

    def load(self) -> Lab:
        validate, document = self._mistakes.validate, self._document
        general = validate(General, document.get("lab", {}), "lab")
        console = validate(Console, document.get("console", {}), "console")
        influxdb = validate(InfluxDb, document["influxdb"], "influxdb") if "influxdb" in document else None
        buses = {
            name: bus for name, table in self._buses.items() if (bus := validate(Bus, table, "buses", name))
        }
        instruments = {name: found for name in self._instruments if (found := self._instrument(name))}
        self._check_ports_are_distinct()
        self._check_bus_sharing()
        rigs = {name: rig for name, table in self._entries("rigs").items() if (rig := self._rig(name, table))}
        records = {
            name: self._calibration(name, table) for name, table in self._entries("calibrations").items()
        }
        types = {name: self._instrument_type(name) for name in self._instruments}
        crosschecks.check_stop_relays(self._mistakes, rigs, types)
        crosschecks.check_controls(self._mistakes, rigs, types)
        for name, rig in rigs.items():
            crosschecks.check_calibrations(self._mistakes, ("rigs", name), rig, records)
            crosschecks.check_rosettes(self._mistakes, ("rigs", name), rig)
            crosschecks.check_limits(self._mistakes, ("rigs", name), rig, instruments)
            for rosette in rig.rosettes:
                self._check_name(("rigs", name, "rosettes", rosette))
            if general and not general.simulated and rig.time_scale != 1:
                self._mistakes.add(("rigs", name, "time_scale"), "is for a simulated lab only. Remove it.")
        if not document.get("rigs"):
            self._mistakes.add(
                ["rigs"], "there is no rig. Add a table such as [rigs.urs20] with its channels."
            )
        self._mistakes.raise_if_any()
        assert general is not None
        assert console is not None
        calibrations = {name: record for name, record in records.items() if record}
        tables = (general, console, influxdb, buses, instruments, rigs)
        return Lab(self._path, *tables, self._rig_types, self._instrument_types, calibrations)

    def _calibration(self, name: str, table: Table) -> CalibrationRecord | None:
        key, kind = ("calibrations", name), str(table.get("kind", ""))
        if not self._mistakes.is_one_of((*key, "kind"), kind, CALIBRATION_KINDS, "kind of calibration"):
            return None
        return self._mistakes.validate(CALIBRATION_KINDS[kind], table, *key)

    def _sections(self, document: Table) -> Table:
        """A misspelt section is checked as the one it resembles."""
        for name in [name for name in document if name not in _SECTIONS]:
            self._mistakes.add([name], f"unknown section. {suggest(name, _SECTIONS)}")
            meant = nearest(name, _SECTIONS)
            if meant and isinstance(document[name], dict) and isinstance(document.get(meant, {}), dict):
                document[meant] = document[name] | document.get(meant, {})
        return document

    def _entries(self, section: str) -> dict[str, Table]:
        entries = self._document.get(section, {})
        if not isinstance(entries, dict):
            self._mistakes.add([section], f"must hold tables, as in [{section}.NAME].")
            return {}
        for name, entry in entries.items():
            self._check_name((section, name))
            if not isinstance(entry, dict):
                self._mistakes.add((section, name), f"must be inside a table of its own: [{section}.NAME].")
        return _tables(entries)

    def _check_name(self, key: Key) -> None:
        # InfluxDB's line protocol cannot carry these in a name.
        if not str(key[-1]).strip() or re.search(r"[\x00-\x1f\\]", str(key[-1])):
            self._mistakes.add(key, "a name cannot be blank or hold a backslash or a line break. Rename it.")

    def _instrument_type(self, name: str) -> InstrumentType | None:
        return _named_or_nearest(self._instruments[name], "driver", self._instrument_types)

    def _instrument(self, name: str) -> Instrument | None:
        table, key = self._instruments[name], ("instruments", name)
        self._mistakes.is_one_of((*key, "driver"), table.get("driver"), self._instrument_types, "driver")
        self._mistakes.is_one_of((*key, "bus"), table.get("bus"), self._buses, "bus")
        if instrument_type := self._instrument_type(name):
            return self._mistakes.validate(instrument_type.settings, table, *key)
        return self._mistakes.validate(Instrument, _known_keys(table, Instrument), *key)

    def _check_ports_are_distinct(self) -> None:
        owners: dict[str, str] = {}
        for name, table in self._buses.items():
            port = table.get("port")
            if isinstance(port, str) and "://" not in port and owners.setdefault(port, name) != name:
                self._mistakes.add(
                    ("buses", name, "port"),
                    f'is also the port of bus "{owners[port]}". Put their instruments on one bus.',
                )

    def _check_bus_sharing(self) -> None:
        earlier: list[tuple[str, Table, InstrumentType]] = []
        for name, table in self._instruments.items():
            if not (kind := self._instrument_type(name)) or "bus" not in table:
                continue
            for other, other_table, other_kind in (
                entry for entry in earlier if entry[1]["bus"] == table["bus"]
            ):
                if kind.streams or kind.needs_own_bus or kind.protocol != other_kind.protocol:
                    text = f'cannot share a bus with "{other}". Give each a bus of its own.'
                    self._mistakes.add(("instruments", name, "bus"), text)
                    break
                if _address(table, kind) == _address(other_table, other_kind) is not None:
                    text = f'is also the address of "{other}" on that bus. Give each its own.'
                    self._mistakes.add(("instruments", name, "address"), text)
                    break
            earlier.append((name, table, kind))

    def _rig(self, name: str, table: Table) -> Rig | None:
        key = ("rigs", name)
        self._mistakes.is_one_of((*key, "kind"), table.get("kind"), self._rig_types, "kind of rig")
        rig_type = _named_or_nearest(table, "kind", self._rig_types)
        if rig_type:
            rig = self._mistakes.validate(rig_type.settings, table, *key)
        else:
            rig = self._mistakes.validate(Rig, _known_keys(table, Rig), *key)
        channels = _tables(table.get("channels"))
        for channel, settings in channels.items():
            self._check_channel((*key, "channels", channel), settings.get("source"))
        if rig_type:
            self._check_roles((*key, "channels"), channels, rig_type)
            self._check_defaults((*key, "defaults"), table.get("defaults"), rig_type)
        return rig

    def _check_channel(self, key: Key, source: object) -> None:
        self._check_name(key)
        if key[-1] in _RESERVED_CHANNELS:
            self._mistakes.add(key, "this name is reserved. Rename the channel.")
        if not isinstance(source, str):
            return
        key = (*key, "source")
        instrument, dot, output = source.rpartition(".")
        if not dot:
            self._mistakes.add(key, 'must name an instrument and its output, as in "counter.count1".')
        elif self._mistakes.is_one_of(key, instrument, self._instruments, "instrument") and (
            kind := self._instrument_type(instrument)
        ):
            self._mistakes.is_one_of(key, output, kind.outputs(self._instruments[instrument]), "output")

    def _check_roles(self, key: Key, channels: dict[str, Table], rig_type: RigType) -> None:
        for name, role in rig_type.roles.items():
            if name not in channels:
                if role.required and (misspelt := nearest(name, channels, cutoff=0.8)):
                    self._mistakes.add(
                        (*key, misspelt), f'has no role under this name. Did you mean "{name}"?'
                    )
            elif role.unit is not None and isinstance(unit := channels[name].get("unit", ""), str):
                crosschecks.check_unit(self._mistakes, (*key, name, "unit"), unit, role.unit)

    def _check_defaults(self, key: Key, defaults: object, rig_type: RigType) -> None:
        values: dict[str, object] = {}
        for name, value in (
            sorted(defaults.items(), key=lambda entry: entry[0] != PROCEDURE)
            if isinstance(defaults, dict)
            else ()
        ):
            try:
                if name == PROCEDURE:
                    values = load_procedure(self._path, str(value)).values
                elif name in values and name not in rig_type.conditions:
                    split_values(value)
                elif name in rig_type.labels:
                    parse_label(name, value, rig_type.labels)
                else:
                    parse_condition(name, value, rig_type.conditions)
            except InputError as error:
                self._mistakes.add((*key, name), str(error))


def _tables(entries: object) -> dict[str, Table]:
    if not isinstance(entries, dict):
        return {}
    return {name: entry for name, entry in entries.items() if isinstance(entry, dict)}


def _named_or_nearest(table: Table, key: str, types: Mapping[str, Type]) -> Type | None:
    """The type that a table names, read through misspellings, which are reported elsewhere."""
    name = str(table.get(nearest(key, table) or key, ""))
    return types.get(nearest(name, types) or "")


def _known_keys(table: Table, model: type[Instrument | Rig]) -> Table:
    """Without its driver or kind, nobody can say which further keys a table may have."""
    return {key: value for key, value in table.items() if nearest(key, model.model_fields)}


def _address(table: Table, kind: InstrumentType) -> object:
    field = kind.settings.model_fields.get("address")
    return table.get("address", None if field is None or field.is_required() else field.default)
