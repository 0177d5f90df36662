import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from support import run

from caep_cli import __version__, read_result
from caep_cli.spec.shipped import shipped


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_run_prints_a_table_and_notes_apart(caep):
    finished = caep("run", "ii")
    assert "156.1 ns" in finished.out and "288.2 mV" in finished.out and "Maxwell–Wagner" in finished.out
    assert "theory: corrected" in finished.err and "\x1b" not in finished.out + finished.err
    (path,) = Path("runs").iterdir()
    assert path.name.startswith("II-") and str(path) in finished.out
    assert caep("show", path).out == finished.out


def test_json(caep):
    record = strict_json(caep("run", "II", "--set", "pulse.amplitude=200 V/cm", "--json", "--quiet").out)
    assert record["summary"]["tmp_peak"] == pytest.approx(run().summary["tmp_peak"] / 2)
    assert strict_json(caep("show", record["output"], "--json").out) == record
    assert [each["name"] for each in strict_json(caep("run", "I", "III", "--json").out)] == ["I", "III"]


def test_json_has_null_for_what_is_not_finite(caep):
    record = strict_json(caep("run", "II", "--set", "domain=frequency", "--set", "alpha=0.001", "--json").out)
    assert record["summary"]["relaxation_frequency"] is None


def test_a_finished_result_is_reused_and_a_damaged_one_is_not(caep):
    path = Path(strict_json(caep("run", "II", "--json").out)["output"])
    written = path.stat().st_ino
    assert "reused" in caep("run", "II").err and path.stat().st_ino == written
    assert "reused" not in caep("run", "II", "--force").err
    path.write_bytes(path.read_bytes()[:3000])
    assert "reused" not in caep("run", "II").err
    assert read_result(path).name == "II"
    caep("run", "II", "--set", "phi=0.1")
    assert len(list(Path("runs").iterdir())) == 2


def test_output_replaces_another_file_only_by_force_and_an_input_never(caep):
    Path("mine.yaml").write_text("phi: 0.1")
    caep("run", "I", "-o", "out/a.h5")
    assert "--force" in caep("run", "II", "-o", "out/a.h5", code=2).err
    assert read_result("out/a.h5").name == "I"
    caep("run", "II", "-o", "out/a.h5", "--force")
    assert read_result("out/a.h5").name == "II"
    assert "is an input" in caep("run", "mine.yaml", "-o", "mine.yaml", "--force", code=2).err
    assert Path("mine.yaml").read_text() == "phi: 0.1"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "II", "nowhere.yaml"], "neither a file nor a shipped spec"),
        (["run", "II", "--set", "phi"], "KEY=VALUE"),
        (["run", "II", "--set", "phi=2"], "phi: 2 is outside"),
        (["run", "I", "II", "-o", "a.h5"], "names one file"),
        (["run", "II", "-o", "."], "is a folder"),
        (["run", "."], "is a folder"),
        (["run"], "Missing argument"),
        (["validate", "gausian"], "Did you mean gaussian?"),
        (["init", "IX"], "caep list"),
        (["show", "a.h5"], "cannot be read"),
        (["export", "a.h5"], "cannot be read"),
        (["plot", "a.h5", "--format", "bmp"], "png, pdf, svg"),
    ],
)
def test_bad_usage_writes_nothing(caep, arguments, message):
    finished = caep(*arguments, code=2)
    assert message in finished.err and not finished.out and not os.listdir()


def test_a_failed_computation_exits_with_one(caep, monkeypatch):
    monkeypatch.setattr("caep_cli.numerics.adaptive.MAX_PANELS", 10)
    assert "steps to resolve" in caep("run", "train", code=1).err
    assert not os.listdir()


def test_validate_prints_a_spec_and_writes_nothing(caep):
    text = caep("validate", "VII", "--set", "radius=8um").out
    assert "10 points" in text and yaml.safe_load(text)["radius"] == 8e-6 and not os.listdir()


def test_the_stored_spec_runs_again(caep):
    first = strict_json(caep("run", "V", "--json", "--set", "frequency.paper_fft=false").out)
    Path("again.yaml").write_text(caep("show", first["output"], "--spec").out)
    assert strict_json(caep("run", "again.yaml", "--json", "--force").out) == first


def test_init_and_list(caep):
    caep("init", "-o", "mine.yaml")
    assert Path("mine.yaml").read_text() == caep("init").out
    assert "156.1 ns" in caep("run", "mine.yaml").out
    caep("init", "dns", "-o", "mine.yaml", code=2)
    lines = caep("list").out.splitlines()
    assert {line.split()[0] for line in lines[2:-1]} == set(shipped()) and max(map(len, lines)) <= 80


def test_the_schema_takes_every_shipped_spec_and_no_unknown_key(caep):
    validator = jsonschema.Draft202012Validator(strict_json(caep("schema").out))
    validator.check_schema(validator.schema)
    for path in shipped().values():
        validator.validate(yaml.safe_load(path.read_text(encoding="utf-8")))
    for wrong in ({"S_L": 1}, {"pulse": {"shape": "saw"}}, {"phi": 1}, {"sweep": {"nope": [1]}}):
        assert not validator.is_valid(wrong)


def test_export_is_tidy_and_exact(caep):
    caep("run", "dns", "--set", "sweep={phi: [0.1, 0.2], time.samples: [3, 5]}", "-o", "a.h5")
    rows = list(csv.DictReader(io.StringIO(caep("export", "a.h5").out)))
    expected = run("dns", phi=0.2, time__samples=5)
    assert len(rows) == 16 and rows[-1]["phi"] == "0.2" and rows[-1]["resistance [ohm]"] == ""
    np.testing.assert_array_equal([float(row["p_mean [A/m^2]"]) for row in rows[-5:]], expected["time/p_mean"])
    assert len(caep("export", "a.h5", "--group", "summary").out.splitlines()) == 5
    assert "summary" in caep("export", "a.h5", "--group", "frequency", code=2).err


def test_export_chooses_among_a_groups_axes(caep):
    caep("run", "pearson", "--set", "density={snapshots: 3, points: 11}", "-o", "a.h5")
    whole = caep("export", "a.h5", "--group", "density")
    assert len(whole.out.splitlines()) == 34 and "W_tmp" in whole.err
    assert caep("export", "a.h5", "--group", "density", "--dataset", "W_tmp").out.count("W_tmp [1/V]") == 1
    assert len(caep("export", "a.h5", "--group", "density", "--dataset", "fraction_beyond").out.splitlines()) == 4


def test_a_name_stays_text(caep):
    name = "=[bold]../$x_{$ 5%"
    finished = caep("run", "II", "--set", f"name={name}", "--plot")
    (path,) = Path("runs").glob("*.h5")
    assert name in finished.out and os.listdir() == ["runs"]
    caep("run", "I", "-o", "other.h5")
    assert caep("export", path, "other.h5", "--group", "summary").out.splitlines()[1].startswith(f"'{name}")


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_plot_formats(caep, suffix, start):
    caep("run", "II", "-o", "a.h5")
    caep("plot", "a.h5", "-o", f"figure.{suffix}")
    assert Path(f"figure.{suffix}").read_bytes().startswith(start)
    caep("plot", "a.h5", "-o", f"figure.{suffix}", code=2)


def test_module_entry_and_start_up(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "caep_cli"]
    assert subprocess.check_output([*command[:1], *command[3:], "--version"], text=True) == f"caep {__version__}\n"
    imports = subprocess.run([*command, "run", "II"], cwd=tmp_path, capture_output=True, check=True).stderr.decode()
    assert "h5py" in imports and "scipy" not in imports and "matplotlib" not in imports


def test_a_closed_pipe_is_no_error(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "caep_cli", "run", "II"]
    assert subprocess.run(command, cwd=tmp_path, stdout=writer, stderr=writer).returncode == 0
    os.close(writer)
