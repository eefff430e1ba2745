"""The version of rigdaq, which tells commits apart however it was installed.

`0.1.0+g1a2b3c4d5.s9f8e7d6c` is the release, `g` and the commit, and `s` and a digest of the source files.
`.dirty` after the commit marks uncommitted changes. Where the commit is unknown, the digest stands alone.

Tools such as hatch-vcs fix the version when the package is installed, and need git or a tag to do so. That
serves neither a checkout that goes on changing nor the container. The build runs this file by itself
(see pyproject.toml), so it imports only the standard library.
"""

import functools
import hashlib
import os
import re
import subprocess
from pathlib import Path

RELEASE = "0.1.0"
# Only wheels and sdists have this file. hatch_build.py puts it there.
_BUILT_VERSION_FILE = "config/built_version.txt"
# `git archive` writes the commit into this file, as .gitattributes asks.
_ARCHIVED_COMMIT_FILE = "config/archived_commit.txt"
_PACKAGES = ("analysis", "config", "daq", "dashboards", "drivers")
_DEPENDENCY_FILES = ("pyproject.toml", "requirements.lock")
_GIT_TIMEOUT_S = 5.0


@functools.cache
def version() -> str:
    """Returns the version of the running code, in the form of PEP 440. It is worked out on the first call."""
    return version_of(Path(__file__).resolve().parents[1])


def version_of(root: Path) -> str:
    """Returns the version of the rigdaq whose packages lie in the folder `root`."""
    built = root / _BUILT_VERSION_FILE
    if built.is_file():
        return built.read_text(encoding="ascii").strip()
    digest = f"s{_source_digest(root)}"
    commit = _checked_out_commit(root) or _archived_commit(root)
    if commit is None:
        return f"{RELEASE}+{digest}"
    return f"{RELEASE}+g{commit}.{digest}"


def _checked_out_commit(root: Path) -> str | None:
    """Returns the short commit, with `.dirty` if files differ from it, or None if git cannot tell."""
    if not (root / ".git").exists():
        return None
    # Neither a git hook's variables nor a repository further up may lead git to another project.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    environment["GIT_CEILING_DIRECTORIES"] = str(root.parent)
    try:
        status = subprocess.run(
            [
                "git",
                "--no-optional-locks",
                "status",
                "--porcelain=v2",
                "--branch",
                "--untracked-files=normal",
            ],
            cwd=root,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_GIT_TIMEOUT_S,
            check=True,
        ).stdout.decode(errors="replace")
    except (OSError, subprocess.SubprocessError):
        return None
    commit = re.search(r"^# branch\.oid ([0-9a-f]{9})", status, re.MULTILINE)
    if commit is None:
        return None
    if any(_is_change(line) for line in status.splitlines()):
        return f"{commit[1]}.dirty"
    return commit[1]


def _is_change(status_line: str) -> bool:
    """An untracked file counts only inside a package: people keep lab files and reports beside the code."""
    if status_line.startswith("? "):
        path = status_line.removeprefix("? ").strip('"')
        return path.split("/")[0] in _PACKAGES
    return not status_line.startswith("#")


def _archived_commit(root: Path) -> str | None:
    """Returns the short commit that `git archive` noted, or None if these files are no such archive."""
    path = root / _ARCHIVED_COMMIT_FILE
    if not path.is_file():
        return None
    commit = re.match(r"[0-9a-f]{9}", path.read_text(encoding="ascii"))
    return commit[0] if commit else None


def _source_digest(root: Path) -> str:
    """Returns a short hash of the files that an installation is made from. It is the same on every system."""
    digest = hashlib.sha256()
    for name in _source_files(root):
        content = (root / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(os.fsencode(name) + b"\0" + hashlib.sha256(content).digest())
    return digest.hexdigest()[:8]


def _source_files(root: Path) -> list[str]:
    """Returns their paths from `root`, sorted. Caches and hidden files are left out."""
    names = list(_DEPENDENCY_FILES)
    for package in _PACKAGES:
        for folder, subfolders, files in os.walk(root / package):
            subfolders[:] = [name for name in subfolders if not name.startswith((".", "__pycache__"))]
            prefix = Path(folder).relative_to(root).as_posix()
            names += [f"{prefix}/{name}" for name in files if not name.startswith(".")]
    return sorted(name for name in names if name != _ARCHIVED_COMMIT_FILE and (root / name).is_file())
