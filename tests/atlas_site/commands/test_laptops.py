"""macOS and Windows, simulated: what they lack is taken away. No real one is at hand."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from atlas_site.cli import main
from tests.eutely.pipeline.organs import as_csv, organ
from tests.live import ROOT

# As sitecustomize, so that it holds in the processes that a batch spawns too.
WINDOWS = """
import os, signal, sys
import subprocess, multiprocessing.popen_spawn_posix  # Windows has its own of these
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "grp", "termios"]))
for name in ("fork", "sched_getaffinity", "nice"):
    delattr(os, name)
for name in ("SIGHUP", "SIGALRM", "SIGCHLD", "SIGPROF", "alarm", "setitimer"):
    delattr(signal, name)
"""
NOT_LINUX = """
import sys, eutely.formats
sys.platform = "another"
from atlas_site.cli import main
sys.exit(main())
"""


@pytest.fixture
def on_windows(tmp_path):
    (tmp_path / "python").mkdir()
    (tmp_path / "python" / "sitecustomize.py").write_text(WINDOWS)
    environment = os.environ | {
        "PYTHONPATH": f"{tmp_path / 'python'}{os.pathsep}{ROOT}",
        "PYTHONIOENCODING": "cp1252",
        "EUTELY_DATA_DIR": str(tmp_path / "site"),
    }

    def run(*words):
        command = [sys.executable, "-c", NOT_LINUX, *words]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, encoding="cp1252"
        )

    return run


def test_on_windows_help_works_and_the_site_asks_for_wsl(on_windows, tmp_path):
    shown = on_windows("--help")
    assert shown.returncode == 0 and "label" in shown.stdout, shown.stderr
    for command in ("serve", "migrate"):
        refused = on_windows(command)
        (line,) = refused.stderr.splitlines()
        assert refused.returncode == 1 and "WSL" in line
    assert not (tmp_path / "site").exists()


def test_on_windows_a_batch_takes_wildcards_and_any_file_name(on_windows, tmp_path):
    (tmp_path / "day [1]").mkdir()
    for seed, stem in enumerate(["线虫", "worm", "Würmchen"]):
        (tmp_path / "day [1]" / f"{stem}.csv").write_bytes(as_csv(organ(seed)))
    for words in (
        ["train", "--out", "图谱.npz"],
        ["label", "--out", "out", "--atlas", "图谱.npz", "--jobs", "2"],
    ):
        done = on_windows(*words, "day [1]/*.csv")
        assert done.returncode == 0, done.stderr
    assert len(done.stdout.splitlines()) == 3 and "Würmchen" in done.stdout
    assert (tmp_path / "out" / "线虫.csv").exists()


def test_a_file_s_own_name_is_no_wildcard_and_one_without_a_match_is_reported(tmp_path, capsys):
    for name in ("a?.csv", "ab.csv"):
        (tmp_path / name).write_bytes(as_csv(organ(0)))
    files = [str(tmp_path / name) for name in ("a?.csv", "*.tsv")]
    assert main(["convert", *files, "--out", str(tmp_path / "out"), "--jobs", "1"]) == 1
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a?.csv"]
    assert "*.tsv" in capsys.readouterr().err


def test_a_warning_points_to_its_help(tmp_path, capsys):
    (tmp_path / "a.csv").write_bytes(as_csv(organ(0) | {"mood": organ(0)["name"]}))
    assert main(["convert", str(tmp_path / "a.csv"), "--out", str(tmp_path / "out")]) == 0
    assert "`eutely help columns-unused`" in capsys.readouterr().err


@pytest.mark.parametrize(("platform", "units_per_megabyte"), [("linux", 2**10), ("darwin", 2**20)])
def test_a_worker_is_replaced_at_the_same_size_everywhere(
    platform, units_per_megabyte, monkeypatch
):
    import runpy
    from types import SimpleNamespace

    from django_q import worker

    monkeypatch.setattr(sys, "platform", platform)
    settings = runpy.run_path(str(ROOT / "atlas_site" / "settings" / "backends.py"))
    monkeypatch.setattr(worker.Conf, "MAX_RSS", settings["Q_CLUSTER"]["max_rss"])
    for megabytes, is_replaced in ((900, False), (1500, True)):
        usage = SimpleNamespace(ru_maxrss=megabytes * units_per_megabyte)
        monkeypatch.setattr(worker.resource, "getrusage", lambda who, usage=usage: usage)
        assert worker.rss_check() == is_replaced


@pytest.mark.parametrize(("machine", "takes_newer"), [("x86_64", False), ("arm64", True)])
def test_an_intel_mac_gets_a_numba_that_has_a_wheel(machine, takes_newer):
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    wanted = [Requirement(line.partition("#")[0]) for line in lines if line.startswith("numba")]
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    bounds = [each.specifier for each in wanted if not each.marker or each.marker.evaluate(mac)]
    assert all("0.62.1" in bound for bound in bounds)
    assert all("0.63.0" in bound for bound in bounds) == takes_newer


def test_set_up_passes_over_a_python_that_lacks_a_wheel(tmp_path):
    """Two stand-ins for Python. With the newer, an install of wheels alone fails."""
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name in ("pyproject.toml", "requirements.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tools := tmp_path / "bin").mkdir()
    for name in ("bash", "cat", "cksum", "cp", "dirname", "mkdir", "rm"):
        (tools / name).symlink_to(Path(shutil.which(name)))
    for name, status in (("python3", 1), ("python3.12", 0)):
        (tools / name).write_text(
            '#!/bin/sh\ncase "$*" in\n'
            '  *venv*) mkdir -p .venv/bin; cp "$0" .venv/bin/python;;\n'
            f'  *"--only-binary :all:"*) echo {name} >> installs; exit {status};;\nesac\n'
        )
        (tools / name).chmod(0o755)
    for _ in range(2):
        subprocess.run([tmp_path / "scripts/environment"], env={"PATH": str(tools)}, check=True)
    assert (tmp_path / "installs").read_text().split() == ["python3", "python3.12"]
