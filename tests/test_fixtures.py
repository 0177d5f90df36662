"""Results written by earlier releases, one of each kind. Later releases must open them as they are."""

import csv
import io
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import ROOT

import caep_cli

FIXTURES = sorted((ROOT / "tests/fixtures").glob("*/*.h5"))
each_fixture = pytest.mark.parametrize("path", FIXTURES, ids=lambda path: f"{path.parent.name}/{path.stem}")


@each_fixture
def test_it_opens_whole(path):
    result, stored = caep_cli.read_result(path), []
    with h5py.File(path) as file:
        file.visititems(lambda name, member: stored.append(name) if isinstance(member, h5py.Dataset) else None)
        assert sorted(stored) == sorted(result)
        for name in (name for name in stored if result[name].dtype.kind == "f"):
            np.testing.assert_array_equal(result[name], file[name][()])


@each_fixture
def test_its_spec_still_runs(path, tmp_path):
    """And gives the same summary, if it is a whole run's."""
    stored = caep_cli.read_result(path)
    (tmp_path / "spec.yaml").write_text(stored.spec, encoding="utf-8")
    again = caep_cli.run(caep_cli.load_spec(tmp_path / "spec.yaml")).summary
    assert np.isfinite(again.get("tmp_peak", again.get("sigma_low"))).all()
    for name, values in stored.summary.items() if not (stored.fit or "shard" in stored.batch) else ():
        np.testing.assert_allclose(
            again[name], values, rtol=5e-3, atol=1e-3 * (name == "resolution_error"), err_msg=name
        )


@each_fixture
def test_show_export_and_plot(path, caep, small_figures):
    shutil.copy(path, "a.h5")
    assert max(map(len, caep("show", "a.h5").out.splitlines())) <= 80
    assert json.loads(caep("show", "a.h5", "--json").out)["output"] == "a.h5"
    for group in caep_cli.read_result(path).groups:
        header, *rows = csv.reader(io.StringIO(caep("export", "a.h5", "--group", group).out))
        assert rows and {len(row) for row in rows} == {len(header)}
    if path.stem.startswith("shard"):
        assert "caep merge" in caep("plot", "a.h5", code=2).err
    else:
        assert all(Path(name).stat().st_size for name in caep("plot", "a.h5").out.split())


def test_shards_merge(caep):
    caep("merge", *(path for path in FIXTURES if path.match("format-1/shard-*")), "-o", "a.h5")
    assert caep_cli.read_result("a.h5").shape == (2,)
