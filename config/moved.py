"""The import paths of earlier releases. Programs that use them keep working through this one table."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.abc import InspectLoader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

MOVED = {
    "analysis.anova": "analysis.stats.anova",
    "analysis.censored": "analysis.stats.censored",
    "analysis.clustered": "analysis.stats.clustered",
    "analysis.laws": "analysis.stats.laws",
    "analysis.levels": "analysis.stats.levels",
    "analysis.likelihood": "analysis.stats.likelihood",
    "analysis.pivots": "analysis.stats.pivots",
    "analysis.probit": "analysis.stats.probit",
    "analysis.scatter": "analysis.stats.scatter",
    "analysis.uncertainty": "analysis.stats.uncertainty",
    "config.calibration": "config.lab.calibration",
    "config.conditions": "config.lab.conditions",
    "config.crosschecks": "config.lab.crosschecks",
    "config.gas": "config.physics.gas",
    "config.kinds": "config.lab.kinds",
    "config.lab": "config.lab.model",
    "config.loader": "config.lab.loader",
    "config.mistakes": "config.lab.mistakes",
    "config.phrases": "config.i18n.phrases",
    "config.procedure": "config.lab.procedure",
    "config.rosette": "config.lab.rosette",
    "config.schema": "config.lab.schema",
    "config.strain": "config.physics.strain",
    "config.units": "config.physics.units",
    "daq.acquisition": "daq.acquisition.bus",
    "daq.alarms": "daq.journal.alarms",
    "daq.amend": "daq.campaigns.amend",
    "daq.api": "daq.console.server",
    "daq.backup": "daq.reports.backup",
    "daq.campaigns": "daq.campaigns.datasets",
    "daq.continuity": "daq.acquisition.continuity",
    "daq.diagnosis": "daq.acquisition.diagnosis",
    "daq.export": "daq.reports.export",
    "daq.feeds": "daq.journal.feeds",
    "daq.folder_lock": "daq.service.folder_lock",
    "daq.guard": "daq.service.guard",
    "daq.guard.guard": "daq.service.guard.guard",
    "daq.guard.limits": "daq.service.guard.limits",
    "daq.guard.relay": "daq.service.guard.relay",
    "daq.housekeeping": "daq.service.housekeeping",
    "daq.imports": "daq.campaigns.imports",
    "daq.jobs": "daq.reports.jobs",
    "daq.labfile": "daq.rigs.labfile",
    "daq.memory": "daq.service.memory",
    "daq.names": "daq.campaigns.names",
    "daq.overview": "daq.journal.overview",
    "daq.probe": "daq.service.probe",
    "daq.provenance": "daq.campaigns.provenance",
    "daq.recorder": "daq.service.recorder",
    "daq.rig_status": "daq.service.rig_status",
    "daq.sensors": "daq.service.sensors",
    "daq.service": "daq.service.service",
    "daq.supervisor": "daq.service.supervisor",
    "daq.traces": "daq.reports.traces",
    "daq.webhook": "daq.service.webhook",
    "drivers.alicat": "drivers.devices.alicat",
    "drivers.ascii": "drivers.devices.ascii",
    "drivers.base": "drivers.core.driver",
    "drivers.block": "drivers.core.block",
    "drivers.clock": "drivers.core.clock",
    "drivers.crc": "drivers.core.crc",
    "drivers.gsv2": "drivers.devices.gsv2",
    "drivers.gsv8": "drivers.devices.gsv8",
    "drivers.gsv8_frames": "drivers.devices.gsv8_frames",
    "drivers.lines": "drivers.core.lines",
    "drivers.mt_sics": "drivers.devices.mt_sics",
    "drivers.pacing": "drivers.core.pacing",
    "drivers.port": "drivers.core.port",
    "drivers.propar": "drivers.devices.propar",
    "drivers.propar_frames": "drivers.devices.propar_frames",
    "drivers.si30": "drivers.devices.si30",
    "drivers.stream": "drivers.core.stream",
    "drivers.usb": "drivers.core.usb",
}


def names_of_former_module(package: str) -> Callable[[str], Any]:
    """The `__getattr__` for a package that has taken the name of a released module.

    That module is imported only when one of its names is asked for, so the package stays quick to import.
    """

    def find(name: str) -> Any:
        # `from PACKAGE import MODULE` asks here first, and imports the module when it is refused.
        if name.startswith("__") or importlib.util.find_spec(f"{package}.{name}"):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(MOVED[package]), name)

    return find


class _MovedModules(MetaPathFinder, InspectLoader):
    """Makes an old path a second name of the very same module."""

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        is_now_a_package = MOVED.get(fullname, "").startswith(f"{fullname}.")
        if fullname not in MOVED or is_now_a_package:
            return None
        return ModuleSpec(fullname, self)

    def exec_module(self, module: ModuleType) -> None:
        # An import gives whatever stands in `sys.modules` once this returns.
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])

    def get_source(self, fullname: str) -> str:
        """What `python -m OLD.PATH` runs."""
        return f"import runpy; runpy.run_module({MOVED[fullname]!r}, run_name='__main__')"

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_source(fullname), f"<{fullname}>", "exec")


def serve_old_paths() -> None:
    """Called once, when `config` is imported. Every other package of ours imports that first."""
    sys.meta_path.insert(0, _MovedModules())
