"""Processes, shards, a cluster and a sweep that is stopped all give the plain result."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray
from distributed import Client
from support import ROOT, assert_same, kept_bytes, run, wait_until

import caep_cli
from caep_cli import CaepError, read_result
from caep_cli.batch import tasks

CAEP = [sys.executable, "-m", "caep_cli"]
# Seeded cells, an input file, a name among the keys, and axes that differ from point to point
MIXED = """
diversity: {radii: radii.csv}
density: {count: 50, snapshots: 4, points: 11}
sweep: {theory: [published, corrected], seed: [1, 2], time.duration: [1 us, 3 us]}
"""
SLOW = """
density: {count: 3000, snapshots: 3, points: 11}
time: {duration: 4 us, samples: 500}
sweep: {seed: {start: 1, stop: 16, points: 16}}
"""
MANY = "domain: frequency\nfrequency: {points: 5}\nsweep: {alpha: [0.9, 1], phi: {start: 0, stop: 0.7, points: 301}}"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and a shell")


def plain(text, folder):
    (folder / "radii.csv").write_text("radius [um]\n5\n6\n9\n")
    (folder / "spec.yaml").write_text(text)
    return run(folder / "spec.yaml")


@contextmanager
def started(*command, **options):
    if os.name == "posix":  # a shell's background job inherits a deafness to Ctrl-C
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True, text=True, **options)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


@pytest.mark.parametrize("text", [MIXED, MANY], ids=["mixed", "many"])
def test_file_jobs_and_shards(text, caep, tmp_path):
    expected = plain(text, tmp_path)
    caep("run", "spec.yaml", "-o", "one.h5")
    caep("run", "spec.yaml", "-o", "two.h5", "--jobs", "2")
    shards = [json.loads(caep("run", "spec.yaml", "--shard", f"{n}/3", "--json").out)["output"] for n in (2, 0, 1)]
    merged = json.loads(caep("merge", *shards, "--json").out)["output"]
    for path in ("one.h5", "two.h5", merged):
        assert_same(read_result(path), expected)
    assert "reused" in caep("run", "spec.yaml").err and not list(tmp_path.rglob(".caep*"))
    for path, engine in zip(("two.h5", shards[0]) * 2, ["netcdf4"] * 2 + ["h5netcdf"] * 2, strict=True):
        with xarray.open_datatree(path, engine=engine) as tree:
            np.testing.assert_array_equal(tree["summary/sigma_low"], read_result(path)["summary/sigma_low"])


def test_merge_names_what_is_wrong(caep):
    for index in (0, 1, 5):
        caep("run", "dns", "--sweep", "phi=0.1,0.2", "--shard", f"{index}/7", "-o", f"{index}.h5")
    caep("run", "dns", "--sweep", "phi=0.1,0.3", "--shard", "2/7", "-o", "other.h5")
    caep("run", "dns", "-o", "whole.h5")
    errors = caep("merge", "0.h5", "1.h5", "5.h5", "1.h5", "other.h5", "whole.h5", "-o", "all.h5", code=2).err
    for words in ("missing shards 2-4,6 of 7", "1.h5: shard 1/7 is doubled", "other.h5: is from another spec"):
        assert words in errors
    assert "whole.h5: is not a shard" in errors and not Path("all.h5").exists()
    assert "--force" in caep("run", "dns", "--sweep", "phi=0.1,0.2", "--shard", "1/7", "-o", "0.h5", code=2).err
    assert "count from 0" in caep("run", "V", "--shard", "4/4", code=2).err
    assert "caep merge" in caep("plot", "0.h5", code=2).err


def test_more_shards_than_points(caep):
    for index in range(3):
        caep("run", "dns", "--sweep", "phi=0.1,0.2", "--shard", f"{index}/3", "-o", f"{index}.h5")
    caep("merge", "0.h5", "1.h5", "2.h5", "-o", "all.h5")
    assert_same(read_result("all.h5"), run("dns", sweep={"phi": [0.1, 0.2]}))
    assert len(caep("export", "2.h5", "1.h5", "0.h5", "--group", "summary").out.splitlines()) == 3


@posix
@pytest.mark.parametrize(("number", "jobs", "status"), [("SIGINT", 2, 130), ("SIGTERM", 1, 143), ("SIGKILL", 2, -9)])
def test_a_stopped_sweep_carries_on(number, jobs, status, caep, tmp_path):
    expected, arguments = plain(SLOW, tmp_path), ["run", "spec.yaml", "-o", "a.h5", "--jobs", str(jobs)]
    with started(*CAEP, *arguments, stderr=subprocess.PIPE) as process:
        wait_until(lambda: kept_bytes(tmp_path) > 500_000)
        children = psutil.Process(process.pid).children()
        (os.killpg if number == "SIGINT" else os.kill)(process.pid, getattr(signal, number))
        assert process.wait() == status and "Traceback" not in process.stderr.read()
        wait_until(lambda: not any(each.is_running() and each.status() != "zombie" for each in children))
    assert not Path("a.h5").exists()
    (log,) = tmp_path.rglob("*.log")
    log.write_bytes(log.read_bytes()[:-100])  # as if the last write had been cut short
    assert 0 < int(re.search(r"with (\d+) of 16 points already done", caep(*arguments).err)[1]) < 16
    assert_same(read_result("a.h5"), expected)
    assert not list(tmp_path.glob(".caep*"))


@posix
def test_a_killed_job_loses_nothing(tmp_path):
    expected = plain(SLOW, tmp_path)
    with started(*CAEP, "run", "spec.yaml", "-o", "a.h5", "--jobs", "2", cwd=tmp_path) as process:
        wait_until(lambda: kept_bytes(tmp_path) or process.poll() is not None)
        next(each for each in psutil.Process(process.pid).children() if "spawn_main" in " ".join(each.cmdline())).kill()
        assert process.wait() == 0
    assert_same(read_result(tmp_path / "a.h5"), expected)


def test_the_same_command_many_times_at_once(tmp_path):
    expected = plain(MIXED, tmp_path)
    processes = [subprocess.Popen([*CAEP, "run", "spec.yaml", "-q"], cwd=tmp_path) for _ in range(5)]
    assert [process.wait() for process in processes] == [0] * 5
    (path,) = (tmp_path / "runs").iterdir()
    assert_same(read_result(path), expected)


def test_a_failed_point_is_recorded_and_only_it_is_tried_again(caep, tmp_path, monkeypatch):
    expected, computed, real = plain(MIXED, tmp_path), [], tasks.run_point

    def faulty(settings, progress):
        computed.append(settings)
        if broken and (settings.theory, settings.seed) == ("corrected", 1):
            raise CaepError("no luck")
        return real(settings, progress)

    monkeypatch.setattr(tasks, "run_point", faulty)
    broken = True
    finished = caep("run", "spec.yaml", "-o", "a.h5", "--json", code=1)
    assert "theory = corrected, seed = 1, time.duration = 3e-06: no luck" in finished.err and "2 of 8" in finished.err
    assert [each["point"]["seed"] for each in json.loads(finished.out)["failed"]] == [1, 1]
    result = read_result("a.h5")
    assert np.array_equal(result["status/error"] == "no luck", np.isnan(result["summary/tmp_peak"]))
    assert np.array_equal(result["cells/pz"][0], expected["cells/pz"][0]) and np.isnan(result["cells/pz"][1, 0]).all()
    assert caep("export", "a.h5", "--group", "summary").out.count("no luck") == 2
    for engine in ("netcdf4", "h5netcdf"):
        with xarray.open_datatree("a.h5", engine=engine) as tree:
            assert tree["status/error"][1, 0, 0] == "no luck"
    for index in range(2):
        caep("run", "spec.yaml", "--shard", f"{index}/2", "-o", f"{index}.h5", code=1)
    caep("merge", "0.h5", "1.h5", "-o", "merged.h5", code=1)
    assert_same(read_result("merged.h5"), result)
    with pytest.raises(CaepError, match="no luck"):
        caep_cli.run(caep_cli.load_spec("spec.yaml"))
    broken, computed[:] = False, []
    caep("run", "spec.yaml", "-o", "a.h5")
    assert len(computed) == 2
    assert_same(read_result("a.h5"), expected)


def test_figures_leave_failed_points_out(caep, monkeypatch):
    monkeypatch.setattr("caep_cli.numerics.adaptive.MAX_PANELS", 200)
    finished = caep("run", "train", "--sweep", "pulse.count=8,1", "--set", "density.snapshots=3", "--plot", code=1)
    assert "1 of 2 points failed" in finished.err and "-density.png" in finished.out


def test_every_point_failing(caep, monkeypatch):
    monkeypatch.setattr("caep_cli.numerics.adaptive.MAX_PANELS", 3)
    assert "2 of 2 points failed" in caep("run", "dns", "--sweep", "phi=0.1,0.2", "-o", "a.h5", "--plot", code=1).err
    assert "2 points failed" in caep("show", "a.h5").err and "steps to resolve" in caep("export", "a.h5").out
    assert "nothing to draw" in caep("plot", "a.h5", code=2).err


def test_a_log_gets_plain_lines_with_the_time_left(caep, monkeypatch):
    monkeypatch.setattr("caep_cli.cli.messages._LOG_SECONDS", 0)
    errors = caep("run", "dns", "--sweep", "phi=0:0.1:20").err
    assert re.search(r"dns: \d+% done, about 0:00:\d\d left", errors) and "\x1b" not in errors and "\r" not in errors


@contextmanager
def cluster(folder):
    """A scheduler and two workers on loopback, in a folder of their own."""
    folder.mkdir()
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "s.json",
    ]
    dask, options = [sys.executable, "-m", "dask"], {"cwd": folder, "stderr": subprocess.DEVNULL}
    worker = [*dask, "worker", *common, "--nthreads", "1", "--no-nanny", "--local-directory", "."]
    with (
        started(*dask, "scheduler", *common, "--port", "0", **options) as scheduler,
        started(*worker, **options) as first,
        started(*worker, **options),
    ):
        wait_until(lambda: (folder / "s.json").exists() and (folder / "s.json").read_text().rstrip().endswith("}"))
        address = json.loads((folder / "s.json").read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, scheduler, first


def shell_examples():
    return re.findall(r"```sh\n(.*?)```", (ROOT / "docs/sweeps.md").read_text(encoding="utf-8"), re.DOTALL)


def shell(script, folder, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path} | variables
    return subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=environment, check=True, stdout=subprocess.PIPE
    ).stdout


@posix
def test_dask_with_a_worker_killed_and_no_shared_files(caep, tmp_path):
    expected = plain(SLOW.replace("3000", "100000") + "\ndiversity: {radii: radii.csv}", tmp_path)
    with cluster(tmp_path / "elsewhere") as (address, scheduler, worker):
        with started(*CAEP, "run", "spec.yaml", "-o", "a.h5", "--scheduler", address) as process:
            wait_until(lambda: kept_bytes(tmp_path) or process.poll() is not None)
            Path("radii.csv").unlink()
            worker.kill()
            assert not Path("a.h5").exists() and process.wait(240) == 0
        assert_same(read_result("a.h5"), expected)
        shell(shell_examples()[-1], tmp_path, ADDRESS=address)
        (path,) = Path("runs").iterdir()
        assert_same(read_result(path), run("dns", sweep={"phi": {"start": 0.1, "stop": 0.6, "points": 6}}))
        arguments = "run", "fokker-planck", "--sweep", "phi=0:0.3:200", "--scheduler", address
        with started(*CAEP, *arguments, stderr=subprocess.PIPE) as process:
            wait_until(lambda: kept_bytes(tmp_path) or process.poll() is not None)
            scheduler.kill()
            errors = process.stderr.read()
            assert process.wait() == 1 and "points are kept" in errors and "Traceback" not in errors
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("caep_cli.batch.cluster._CONNECT_SECONDS", 1)
            assert "no Dask scheduler answers" in caep("run", "V", "--scheduler", address, code=2).err


@posix
def test_the_manuals_shell_examples(tmp_path):
    jobs, loop, xargs, array, merge, _ = shell_examples()
    folders = [tmp_path / name for name in "abcd"]
    for folder in folders:
        folder.mkdir()
    assert b"alpha" in shell(jobs, folders[0])
    assert [line.split()[0] for line in sorted(shell(loop, folders[1]).decode().splitlines()[3:6])] == [
        "0.1",
        "0.2",
        "0.3",
    ]
    shell(xargs, folders[2])
    assert sorted(line.split(",")[0] for line in (folders[2] / "radii.csv").read_text().splitlines()[1:]) == [
        "5e-06",
        "7e-06",
        "9e-06",
    ]
    for task in range(4):
        shell(array, folders[3], SLURM_ARRAY_TASK_ID=str(task))
    shell(merge, folders[3])
    assert read_result(folders[3] / "whole.h5").shape == (6,)


@posix
def test_a_full_disk_keeps_the_finished_points(caep, tmp_path):
    import resource

    expected = plain(SLOW, tmp_path)
    finished = subprocess.run(
        [sys.executable, "-B", *CAEP[1:], "run", "spec.yaml", "-o", "a.h5"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000)),
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 1 and "points are kept" in finished.stderr and "Traceback" not in finished.stderr
    assert "carrying on" in caep("run", "spec.yaml", "-o", "a.h5").err
    assert_same(read_result("a.h5"), expected)
