"""What differs on Windows and macOS, imitated as far as any system allows."""

import errno
import os
import stat
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numba
import pytest
from packaging.requirements import Requirement

from epilanes import abm
from epilanes.abm.common.output_folders import check_folder, text_writer, unused, write_folder
from epilanes.agents.cache_folder import writable_cache
from support import ROOT


@pytest.mark.parametrize(
    ("system", "machine"),
    [("win32", "AMD64"), ("darwin", "x86_64"), ("darwin", "arm64"), ("linux", "x86_64")],
)
def test_each_system_has_exactly_one_requirement_for_each_package(system, machine):
    """Given two, pip starts to build the newest release that the first allows."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    here = {"sys_platform": system, "platform_machine": machine}
    for lines in (project["dependencies"], *project["optional-dependencies"].values()):
        every = [Requirement(line) for line in lines]
        used = [each.name for each in every if not each.marker or each.marker.evaluate(here)]
        assert sorted(used) == sorted({each.name for each in every})


@pytest.fixture
def closed(tmp_path, monkeypatch):
    """A folder as Windows protects one: `os.access` says yes, and nothing can be made in it."""
    (folder := tmp_path / "closed").mkdir()

    def refusing(make):
        def refuse(path, *arguments, **options):
            if folder in Path(path).parents and not Path(path).exists():
                raise PermissionError(errno.EACCES, "Access is denied")
            return make(path, *arguments, **options)

        return refuse

    def not_in_closed(make):
        def check(*arguments, dir=None, **options):
            if dir and Path(dir).is_relative_to(folder):
                pytest.fail("On Windows, tempfile would try two billion names here.")
            return make(*arguments, dir=dir, **options)

        return check

    for name in ("mkdir", "open"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    for name in ("TemporaryFile", "TemporaryDirectory", "mkdtemp", "mkstemp"):
        monkeypatch.setattr(tempfile, name, not_in_closed(getattr(tempfile, name)))
    return folder


def test_a_closed_folder_is_refused_before_any_work(closed):
    for folder in (closed, closed / "results" / "village"):
        with pytest.raises(abm.InputError, match="cannot be written to: Access is denied"):
            check_folder(folder, ["a"], force=False)
    with pytest.raises(abm.InputError, match="Access is denied"):
        abm.EpidemicModel().save(closed / "day-0.epilanes")


def test_a_name_that_the_system_does_not_allow_is_refused_before_any_work(tmp_path):
    with pytest.raises(abm.InputError, match="cannot be written to"):
        check_folder(unused(tmp_path / ("x" * 300)), ["a"], force=False)
    with pytest.raises(abm.InputError, match="cannot be written to"):
        check_folder(tmp_path / "new", ["x" * 300], force=False)
    check_folder(tmp_path / "new" / "out", ["a"], force=False)
    assert list(tmp_path.iterdir()) == []


def test_a_drive_that_is_not_there_is_named(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(abm.InputError, match="drive"):
        patch.setattr(os.path, "exists", lambda _: False)
        check_folder(tmp_path, ["a"], force=False)


def test_a_file_that_excel_has_open_is_refused_before_any_work(tmp_path, monkeypatch):
    def in_use(source, target):
        error = PermissionError(errno.EACCES, "It is being used by another process")
        error.winerror = 32
        raise error

    (tmp_path / "tables.xlsx").touch()
    check_folder(tmp_path, ["tables.xlsx"], force=True)
    monkeypatch.setattr(Path, "rename", in_use)
    with pytest.raises(abm.InputError, match=r'tables.xlsx" is open in another program'):
        check_folder(tmp_path, ["tables.xlsx"], force=True)


@pytest.mark.skipif(os.name != "posix", reason="Windows does not show its permissions as a mode")
def test_files_are_not_written_in_a_private_folder(tmp_path):
    """On Windows they would keep its permissions when they are moved out of it."""
    modes = []

    def write(path):
        modes.append(stat.S_IMODE(path.parent.stat().st_mode))
        text_writer("a")(path)

    before = os.umask(0o022)
    try:
        write_folder(tmp_path / "out", {"a": write})
    finally:
        os.umask(before)
    assert modes == [0o755]
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a"]


def test_numba_is_kept_out_of_an_install_that_is_closed(closed, tmp_path, monkeypatch):
    def cache_of(folder):
        # As pip leaves a package: with a __pycache__ folder.
        (made := tmp_path / "made" / "__pycache__").mkdir(parents=True)
        (made.parent / "rule.py").write_text(code := "def rule(): return 1")
        source, names = made.parent.rename(folder) / "rule.py", {"__name__": __name__}
        exec(compile(code, source, "exec"), names)
        with writable_cache(source):
            return Path(numba.njit(cache=True)(names["rule"]).stats.cache_path)

    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr("numba.misc.appdirs.AppDirs.user_cache_dir", str(tmp_path / "user"))
    assert cache_of(tmp_path / "open") == tmp_path / "open" / "__pycache__"
    assert cache_of(closed / "site").parent == tmp_path / "user"
    assert numba.config.CACHE_DIR == ""


@pytest.mark.verify
def test_accents_survive_a_system_whose_encoding_is_not_utf_8(tmp_path):
    scenario = 'based_on = "village-mkole"\ntitle = "Ségou 北京"\ndays = 5\n[strategies."été"]\n[strategies.b]\n'
    (tmp_path / "s.toml").write_text(scenario, encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [sys.executable, "-m", "epilanes", "compare", "s.toml", "--replicates=2", "--out=o"],
        cwd=tmp_path,
        env=os.environ | ascii_only,
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    for name in ("compare.csv", "scenario.toml", "about.json", "report.html"):
        assert "été" in (tmp_path / "o" / name).read_text(encoding="utf-8")
