"""The wheel, installed read-only away from the checkout, in a student's folder."""

import os
import re
import shutil
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from support import ROOT

pytestmark = [pytest.mark.verify, pytest.mark.skipif(os.name != "posix", reason="it uses chmod")]

SOURCE = ("agents", "spaces", "abm", "visualization")
BESIDE = (
    "__init__.py",
    "__main__.py",
    "errors.py",
    "moved.py",
    "py.typed",
    "pyproject.toml",
    "README.md",
    "LICENSE",
)


def pip(*arguments):
    offline = ("--quiet", "--no-deps", "--no-index")
    subprocess.run([sys.executable, "-m", "pip", *arguments, *offline], check=True)


@pytest.fixture
def installed(tmp_path):
    for name in SOURCE:
        shutil.copytree(ROOT / name, tmp_path / "source" / name, ignore=lambda *_: ["__pycache__"])
    for name in BESIDE:
        shutil.copy(ROOT / name, tmp_path / "source")
    pip("wheel", "--no-build-isolation", "--wheel-dir", tmp_path, tmp_path / "source")
    pip("install", "--target", tmp_path / "site", *tmp_path.glob("epilanes-*.whl"))
    subprocess.run(["chmod", "-R", "a-w", tmp_path / "site"], check=True)
    yield tmp_path / "site"
    subprocess.run(["chmod", "-R", "u+w", tmp_path / "site"], check=True)


def test_run_study_and_serve_work_from_the_wheel(installed, tmp_path):
    (folder := tmp_path / "homework").mkdir()
    for name in ("agents", "model", "spaces"):
        (folder / f"{name}.py").write_text("raise SystemExit('a file of the student')")
    # Root would write to the install in spite of its mode.
    unprivileged = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
    python, before = [*unprivileged, sys.executable], set(installed.rglob("*"))
    paths = {"PYTHONPATH": installed, "XDG_CACHE_HOME": tmp_path / "cache", "NUMBA_CACHE_DIR": ""}
    options = {
        "cwd": folder,
        "text": True,
        "env": os.environ | {k: str(v) for k, v in paths.items()},
    }

    def printed(*arguments):
        return subprocess.check_output([*python, *arguments], stderr=subprocess.STDOUT, **options)

    assert printed("-c", "import epilanes; print(epilanes.__file__)").startswith(str(installed))
    assert "is compiling" in printed(installed / "bin" / "epilanes", "run", "village-mkole")
    assert (folder / "results" / "village-mkole" / "report.html").stat().st_size > 10_000
    assert "holds" in printed("-m", "epilanes", "study", "tanzania-villages", "--quick")

    command = [*python, "-m", "epilanes", "serve", "--no-open", "--port", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options
    ) as server:
        try:
            first_line = server.stdout.readline()  # so it has not compiled again
            url, web = re.search(r"is at (\S+)", first_line)[1], build_opener(ProxyHandler({}))
            assert b"epilanes" in web.open(url).read()
            assert b".epilanes" in web.open(f"{url}/static/assets/custom.css").read()
        finally:
            server.kill()
    assert set(installed.rglob("*")) == before
