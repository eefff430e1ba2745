"""Loading a lab file. Cross-checks read the raw tables, so that one mistake hides no other."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from config.errors import InputError, nearest, suggest
from config.files import read_toml
from config.i18n import say
from config.lab import Lab, crosschecks
from config.lab.calibration import CALIBRATION_KINDS, CalibrationRecord
from config.lab.conditions import parse_condition, parse_label
from config.lab.kinds import InstrumentType, RigType
from config.lab.mistakes import Key, Mistakes
from config.lab.procedure import PROCEDURE, load_procedure, split_values
from config.lab.schema import Bus, Console, General, InfluxDb, Instrument, Rig

Table = dict[str, Any]
Entry = TypeVar("Entry")
Type = TypeVar("Type", InstrumentType, RigType)

_SECTIONS = ("lab", "console", "influxdb", "buses", "instruments", "calibrations", "rigs")
# InfluxDB drops a field named time, and the others are our tags.
_RESERVED_CHANNELS = ("time", "rig", "test")


def load_lab(
    path: Path, instrument_types: Mapping[str, InstrumentType], rig_types: Mapping[str, RigType]
) -> Lab:
    """Read and check a lab file.

    Args:
        path: The TOML file.
        instrument_types: What an instrument's `driver` may name.
        rig_types: What a rig's `kind` may name.

    Raises:
        InputError: The file cannot be read, or has mistakes. The message lists them all.
    """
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
        validate = self._mistakes.validate
        general = validate(General, self._document.get("lab", {}), "lab")
        console = validate(Console, self._document.get("console", {}), "console")
        influxdb = None
        if "influxdb" in self._document:
            influxdb = validate(InfluxDb, self._document["influxdb"], "influxdb")
        buses = _valid({name: validate(Bus, table, "buses", name) for name, table in self._buses.items()})
        instruments = _valid({name: self._instrument(name) for name in self._instruments})
        self._check_ports_are_distinct()
        self._check_bus_sharing()
        rigs = _valid({name: self._rig(name, table) for name, table in self._entries("rigs").items()})
        records = {
            name: self._calibration(name, table) for name, table in self._entries("calibrations").items()
        }
        self._crosscheck(general, rigs, instruments, records)
        if not self._document.get("rigs"):
            self._mistakes.add(["rigs"], say("lab_file.no_rig"))
        self._mistakes.raise_if_any()
        assert general is not None
        assert console is not None
        return Lab(
            path=self._path,
            general=general,
            console=console,
            influxdb=influxdb,
            buses=buses,
            instruments=instruments,
            rigs=rigs,
            rig_types=self._rig_types,
            instrument_types=self._instrument_types,
            calibrations=_valid(records),
        )

    def _crosscheck(
        self,
        general: General | None,
        rigs: Mapping[str, Rig],
        instruments: Mapping[str, Instrument],
        records: Mapping[str, CalibrationRecord | None],
    ) -> None:
        types = {name: self._instrument_type(name) for name in self._instruments}
        crosschecks.check_stop_relays(self._mistakes, rigs, types)
        crosschecks.check_controls(self._mistakes, rigs, types)
        for name, rig in rigs.items():
            key = ("rigs", name)
            crosschecks.check_calibrations(self._mistakes, key, rig, records)
            crosschecks.check_rosettes(self._mistakes, key, rig)
            crosschecks.check_limits(self._mistakes, key, rig, instruments)
            for rosette in rig.rosettes:
                self._check_name((*key, "rosettes", rosette))
            if general and not general.simulated and rig.time_scale != 1:
                self._mistakes.add((*key, "time_scale"), say("lab_file.only_simulated"))

    def _calibration(self, name: str, table: Table) -> CalibrationRecord | None:
        key = ("calibrations", name)
        kind = str(table.get("kind", ""))
        if not self._mistakes.is_one_of((*key, "kind"), kind, CALIBRATION_KINDS, "kind of calibration"):
            return None
        return self._mistakes.validate(CALIBRATION_KINDS[kind], table, *key)

    def _sections(self, document: Table) -> Table:
        """A misspelt section is checked as the one it resembles."""
        for name in [name for name in document if name not in _SECTIONS]:
            self._mistakes.add([name], say("lab_file.unknown_section", hint=suggest(name, _SECTIONS)))
            meant = nearest(name, _SECTIONS)
            if meant and isinstance(document[name], dict) and isinstance(document.get(meant, {}), dict):
                document[meant] = document[name] | document.get(meant, {})
        return document

    def _entries(self, section: str) -> dict[str, Table]:
        """The tables [section.NAME], by name. Anything else in the section is a mistake."""
        entries = self._document.get(section, {})
        if not isinstance(entries, dict):
            self._mistakes.add([section], say("lab_file.needs_tables", section=section))
            return {}
        for name, entry in entries.items():
            self._check_name((section, name))
            if not isinstance(entry, dict):
                self._mistakes.add((section, name), say("lab_file.needs_own_table", section=section))
        return _tables(entries)

    def _check_name(self, key: Key) -> None:
        # InfluxDB's line protocol cannot carry these in a name.
        if not str(key[-1]).strip() or re.search(r"[\x00-\x1f\\]", str(key[-1])):
            self._mistakes.add(key, say("lab_file.bad_name"))

    def _instrument_type(self, name: str) -> InstrumentType | None:
        return _named_or_nearest(self._instruments[name], "driver", self._instrument_types)

    def _instrument(self, name: str) -> Instrument | None:
        table = self._instruments[name]
        key = ("instruments", name)
        self._mistakes.is_one_of((*key, "driver"), table.get("driver"), self._instrument_types, "driver")
        self._mistakes.is_one_of((*key, "bus"), table.get("bus"), self._buses, "bus")
        if instrument_type := self._instrument_type(name):
            return self._mistakes.validate(instrument_type.settings, table, *key)
        return self._mistakes.validate(Instrument, _known_keys(table, Instrument), *key)

    def _check_ports_are_distinct(self) -> None:
        owners: dict[str, str] = {}
        for name, table in self._buses.items():
            port = table.get("port")
            if not isinstance(port, str) or "://" in port:
                continue
            owner = owners.setdefault(port, name)
            if owner != name:
                self._mistakes.add(("buses", name, "port"), say("lab_file.port_taken", bus=owner))

    def _check_bus_sharing(self) -> None:
        """Each instrument is checked against the earlier ones on its bus, up to its first clash."""
        earlier: list[tuple[str, Table, InstrumentType]] = []
        for name, table in self._instruments.items():
            kind = self._instrument_type(name)
            if not kind or "bus" not in table:
                continue
            address = _address(table, kind)
            for other, other_table, other_kind in earlier:
                if other_table["bus"] != table["bus"]:
                    continue
                if kind.streams or kind.needs_own_bus or kind.protocol != other_kind.protocol:
                    self._mistakes.add(("instruments", name, "bus"), say("lab_file.bus_shared", other=other))
                    break
                if address is not None and address == _address(other_table, other_kind):
                    text = say("lab_file.address_taken", other=other)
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
            self._mistakes.add(key, say("lab_file.reserved_channel"))
        if not isinstance(source, str):
            return
        key = (*key, "source")
        instrument, dot, output = source.rpartition(".")
        if not dot:
            self._mistakes.add(key, say("lab_file.source"))
            return
        if not self._mistakes.is_one_of(key, instrument, self._instruments, "instrument"):
            return
        if kind := self._instrument_type(instrument):
            self._mistakes.is_one_of(key, output, kind.outputs(self._instruments[instrument]), "output")

    def _check_roles(self, key: Key, channels: dict[str, Table], rig_type: RigType) -> None:
        for name, role in rig_type.roles.items():
            if name in channels:
                unit = channels[name].get("unit", "")
                if role.unit is not None and isinstance(unit, str):
                    crosschecks.check_unit(self._mistakes, (*key, name, "unit"), unit, role.unit)
            elif role.required:
                misspelt = nearest(name, channels, cutoff=0.8)
                if misspelt:
                    self._mistakes.add((*key, misspelt), say("lab_file.no_role", name=name))

    def _check_defaults(self, key: Key, defaults: object, rig_type: RigType) -> None:
        if not isinstance(defaults, dict):
            return
        procedure_values: dict[str, object] = {}
        # The procedure comes first, since other defaults may set its values.
        for name in sorted(defaults, key=lambda name: name != PROCEDURE):
            value = defaults[name]
            try:
                if name == PROCEDURE:
                    procedure_values = load_procedure(self._path, str(value)).values
                elif name in procedure_values and name not in rig_type.conditions:
                    split_values(value)
                elif name in rig_type.labels:
                    parse_label(name, value, rig_type.labels)
                else:
                    parse_condition(name, value, rig_type.conditions)
            except InputError as error:
                self._mistakes.add((*key, name), str(error))


def _valid(entries: Mapping[str, Entry | None]) -> dict[str, Entry]:
    """The entries that had no mistakes."""
    return {name: entry for name, entry in entries.items() if entry is not None}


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
    """The address that an instrument's table gives, or else its driver's default, if there is one."""
    if "address" in table:
        return table["address"]
    field = kind.settings.model_fields.get("address")
    if field is None or field.is_required():
        return None
    return field.default
