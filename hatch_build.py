"""Puts the version into wheels and sdists, where config/version.py has no checkout to ask."""

import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BUILT_VERSION_FILE = "config/built_version.txt"


class VersionHook(BuildHookInterface[Any]):
    """Adds the file to the build without writing into the source tree."""

    _folder: tempfile.TemporaryDirectory[str] | None = None

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Runs before each build. Hatch's `version` is the kind of build: "standard" or "editable"."""
        is_from_sdist = Path(self.root, BUILT_VERSION_FILE).exists()
        if version == "editable" or is_from_sdist:
            return
        self._folder = tempfile.TemporaryDirectory()
        path = Path(self._folder.name, "version.txt")
        path.write_text(f"{self.metadata.version}\n", encoding="ascii")
        build_data["force_include"][str(path)] = BUILT_VERSION_FILE

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Runs after each build."""
        if self._folder is not None:
            self._folder.cleanup()
