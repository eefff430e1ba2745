"""The version tells commits apart, in every way that rigdaq gets onto a PC."""

import io
import os
import re
import shutil
import subprocess
import sys
import tarfile
import time
import zipfile

import pytest
from packaging.version import Version

import config.version
from config.version import RELEASE, version, version_of
from tests.support.tools import ROOT

DIGEST = r"s[0-9a-f]{8}"


def git(folder, *arguments):
    if not shutil.which("git"):
        pytest.skip("git is not installed (on Debian: apt-get install git)")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    environment |= {"GIT_CONFIG_GLOBAL": os.devnull}
    identity = ["-c", "user.name=A", "-c", "user.email=a@example.org"]
    return subprocess.check_output(["git", *identity, *arguments], cwd=folder, env=environment)


def commit(folder):
    git(folder, "add", ".")
    git(folder, "commit", "--quiet", "--allow-empty", "--message", "A change")
    return git(folder, "rev-parse", "HEAD").decode()[:9]


def built(folder, target="wheel"):
    """Builds as pip does, and returns the file."""
    out = folder.with_name(f"{folder.name}-{target}")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", target, "-d", out], cwd=folder, check=True
    )
    (path,) = out.iterdir()
    return path


def installed_version(wheel):
    """What the wheel's code says when it runs, which must be what pip lists."""
    site = wheel.with_name("site")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    program = "from config.version import version; print(version())"
    running = subprocess.check_output([sys.executable, "-S", "-c", program], cwd=site, text=True).strip()
    assert wheel.name == f"rigdaq-{running}-py3-none-any.whl"
    return running


@pytest.fixture
def project(tmp_path):
    """A plain copy of the files that make the version, with every package empty."""
    folder = tmp_path / "rigdaq"
    for package in ("analysis", "config", "daq", "dashboards", "drivers"):
        (folder / package).mkdir(parents=True)
        (folder / package / "__init__.py").touch()
    names = ["pyproject.toml", "requirements.lock", "hatch_build.py", "README.md", "config/version.py"]
    for name in [*names, ".gitattributes", ".gitignore"]:
        shutil.copy(ROOT / name, folder / name)
    (folder / "config/archived_commit.txt").write_text("$Format:%H$\n")
    return folder


@pytest.fixture
def checkout(project):
    git(project, "init", "--quiet")
    commit(project)
    return project


def test_the_command_prints_it_in_the_form_that_pip_knows(rigdaq):
    assert rigdaq("--version").out == f"rigdaq {version()}\n"
    assert str(Version(version())) == version()
    assert Version(version()).public == RELEASE
    assert Version(version()).local


def test_a_checkout_follows_its_commits(checkout):
    first = version_of(checkout)
    second_commit = commit(checkout)
    assert re.fullmatch(rf"{RELEASE}\+g{second_commit}\.{DIGEST}", version_of(checkout))
    assert version_of(checkout) != first


@pytest.mark.parametrize("changed", ["daq/__init__.py", "daq/new.py"])
def test_uncommitted_changes_are_marked_and_told_apart(checkout, changed):
    seen = set()
    for content in ("a = 1", "a = 2"):
        (checkout / changed).write_text(content)
        assert re.fullmatch(rf"{RELEASE}\+g[0-9a-f]{{9}}\.dirty\.{DIGEST}", version_of(checkout))
        seen.add(version_of(checkout))
    assert len(seen) == 2


def test_a_lab_file_beside_the_code_is_no_change(checkout):
    before = version_of(checkout)
    (checkout / "lab.toml").touch()
    assert version_of(checkout) == before


def test_a_plain_copy_is_known_by_its_source(project):
    before = version_of(project)
    assert re.fullmatch(rf"{RELEASE}\+{DIGEST}", before)
    (project / "daq/__pycache__").mkdir()
    (project / "daq/__pycache__/a.pyc").touch()
    source = project / "config/version.py"
    source.write_bytes(source.read_bytes().replace(b"\n", b"\r\n"))
    assert version_of(project) == before
    (project / "daq/__init__.py").write_text("a = 1")
    assert version_of(project) != before


@pytest.mark.parametrize("has_empty_git_folder", [False, True])
def test_another_repository_around_it_is_not_asked(project, monkeypatch, has_empty_git_folder):
    alone = version_of(project)
    git(project.parent, "init", "--quiet")
    commit(project.parent)
    monkeypatch.setenv("GIT_DIR", str(project.parent / ".git"))
    if has_empty_git_folder:
        (project / ".git").mkdir()
    assert version_of(project) == alone


def test_a_checkout_without_the_git_program_gives_the_digest(project, monkeypatch):
    plain = version_of(project)
    (project / ".git").mkdir()
    monkeypatch.setenv("PATH", str(project))
    assert version_of(project) == plain


@pytest.mark.skipif(sys.platform == "win32", reason="needs a script as a program")
def test_a_git_that_hangs_is_given_up(project, tmp_path, monkeypatch):
    plain = version_of(project)
    (project / ".git").mkdir()
    (tmp_path / "git").write_text(f"#!{sys.executable}\nimport time; time.sleep(60)")
    (tmp_path / "git").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(config.version, "_GIT_TIMEOUT_S", 0.2)
    began = time.monotonic()
    assert version_of(project) == plain
    assert time.monotonic() - began < 30


def test_an_archive_keeps_the_version(checkout, tmp_path):
    with zipfile.ZipFile(io.BytesIO(git(checkout, "archive", "--format=zip", "HEAD"))) as archive:
        archive.extractall(tmp_path / "archive")
    assert version_of(tmp_path / "archive") == version_of(checkout)
    assert installed_version(built(tmp_path / "archive")) == version_of(checkout)


def test_a_wheel_keeps_the_version_and_leaves_the_checkout_clean(checkout):
    assert installed_version(built(checkout)) == version_of(checkout)
    assert git(checkout, "status", "--porcelain") == b""


def test_an_sdist_keeps_the_version(checkout, tmp_path):
    with tarfile.open(built(checkout, "sdist")) as archive:
        archive.extractall(tmp_path / "unpacked", filter="data")
    (source,) = (tmp_path / "unpacked").iterdir()
    assert installed_version(built(source)) == version_of(checkout)


def test_a_git_url_keeps_the_version(checkout, tmp_path):
    offline = [
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--no-cache-dir",
        "--disable-pip-version-check",
    ]
    url = f"git+{checkout.as_uri()}"
    subprocess.run([sys.executable, "-m", "pip", "wheel", *offline, "-w", tmp_path / "out", url], check=True)
    (wheel,) = (tmp_path / "out").iterdir()
    assert installed_version(wheel) == version_of(checkout)


def test_an_editable_install_does_not_freeze_the_version(project, tmp_path):
    program = "import sys; from hatchling.build import build_editable; print(build_editable(sys.argv[1]))"
    name = subprocess.check_output([sys.executable, "-c", program, tmp_path], cwd=project, text=True).strip()
    with zipfile.ZipFile(tmp_path / name) as wheel:
        assert [name for name in wheel.namelist() if name.startswith("config")] == []
    assert not (project / "config/built_version.txt").exists()


def test_the_files_that_the_container_copies_give_the_digest(project, tmp_path, monkeypatch):
    """The build as in the image, which has neither .git nor git."""
    source = tmp_path / "src"
    source.mkdir()
    let_in = (ROOT / ".dockerignore").read_text().split()
    for line in re.findall(r"^COPY (.*) /src", (ROOT / "Dockerfile").read_text(), re.MULTILINE):
        for name in line.split():
            assert f"!{name}" in let_in
            copy = shutil.copytree if (project / name).is_dir() else shutil.copy
            copy(project / name, source / name)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert installed_version(built(source)) == version_of(project)
