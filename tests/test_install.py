"""The package works outside the checkout. Its dependencies come from this environment, so no index is asked."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from support import ROOT
from support.eda import lint

SOURCES = ("cli", "constraints", "controller", "hdl", "sim")


def call(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["PATH"] += os.pathsep + sysconfig.get_path("scripts")  # the dependencies' programs
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def as_wheel(source):
    call(sys.executable, "-m", "build", "--no-isolation", cwd=source)  # by way of the source archive
    return next((source / "dist").glob("*.whl"))


def as_git_url(source):
    for command in ("init -q", "add .", "-c user.name=test -c user.email= -c commit.gpgsign=false commit -qm all"):
        call("git", *command.split(), cwd=source)
    return f"git+{source.as_uri()}"


def files_in(root):
    paths = (path for folder in SOURCES for path in (root / folder).rglob("*"))
    return {path.relative_to(root) for path in paths if path.is_file() and "__pycache__" not in path.parts}


@pytest.mark.slow
@pytest.mark.parametrize("packaged", [as_wheel, as_git_url])
def test_an_installed_copy_simulates_and_exports(tmp_path, packaged):
    source, home, work = (tmp_path / name for name in ("source", "venv", "work"))
    for path in files_in(ROOT) | {Path(name) for name in ("pyproject.toml", "README.md", "LICENSE")}:
        (source / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, source / path)
    venv.create(home, symlinks=True)
    packages = next(home.glob("lib/*/site-packages"))
    # A folder named in a .pth file has its own .pth files ignored, so the editable install stays out of sight.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    call(home / "bin/python", "-m", "pip", "install", *options, packaged(source), cwd=tmp_path)
    shutil.rmtree(source)
    assert files_in(packages / "gridbar") == files_in(ROOT)

    for own in ("hdl", "sim"):  # a user's folders of the same names must not get in the way
        (work / own).mkdir(parents=True)
    (work / "trace.csv").write_text("time,src,dst\n0,0,3\n1,1,3\n")
    where = call(home / "bin/python", "-c", "import gridbar.sim; print(gridbar.sim.__file__)", cwd=work)
    assert where.startswith(str(packages))
    flags = ("--network", "crossbar:4", "--json")
    if packaged is as_wheel:  # both have the same files, and a new copy compiles all its loops again
        summary = json.loads(call(home / "bin/gridbar", "run", "trace.csv", "--backend", "cocotb", *flags, cwd=work))
        assert (summary["delivered"], summary["checked"]) == (2, "registers")
    written = json.loads(call(home / "bin/gridbar", "export", "-o", "hdl", *flags, cwd=work))
    assert "module gridbar(" in (work / written["files"][0]).read_text()

    switch = ("--interface", "switch", "--network", "crossbar:2x1", "--width", "1", "--depth", "2", "--json")
    written = json.loads(call(home / "bin/gridbar", "export", "-o", "hdl", "--name", "hub", *switch, cwd=work))
    assert (written["inputs"], written["outputs"]) == (2, 1)
    lint(work, *written["files"])
    assert '"proved"' in call(home / "bin/gridbar", "prove", *switch, cwd=work)  # it exits with 0 only if all are
