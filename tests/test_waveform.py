import numpy as np
import pytest
import slow
from pymittagleffler import mittag_leffler
from support import error, load, real_data, run

from caep_cli import InputError


@pytest.fixture
def table(tmp_path):
    def written(text):
        (tmp_path / "pulse.csv").write_text(text, encoding="utf-8")
        return {"shape": "file", "path": tmp_path / "pulse.csv"}

    return written


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("t [us],E [kV/m]\n0,0\n0.1,40\n1,40\n1.1,0\n", {}),
        ("TIME,CH1\n-1e-7,0\n0,40\n5e-7,40\n9e-7,40\n1e-6,0\n", {}),
        (
            "Time;Channel A;Channel B\n(ns);(V);(mV)\n0;1;0\n100;1;400\n1000;1;400\n1100;1;0\n",
            {"column": "channel b", "scale": 100},
        ),
        ("x-axis,1\nsecond,Volt\n0,0\n1e-7,40\n1e-6,40\n1.1e-6,0\n", {}),
        ("0 0\n1e-7 4e4\n1e-6 4e4\n1.1e-6 0\n", {}),
        ("0 0\n1e-7 40\n1e-6 40\n1.1e-6 0\n", {"column": "2 [V]"}),
    ],
)
@pytest.mark.parametrize("alpha", [1, 0.8])
def test_a_trapezoid_from_a_file_is_the_square_pulse(text, keys, alpha, table):
    common = {"alpha": alpha, "fractional_time": "auto", "time": {"duration": 2e-6, "samples": 41}}
    measured = run(pulse=table(text) | keys, **common)
    formula = run(pulse={"shape": "square", "width": 1e-6, "rise": 1e-7}, **common)
    for name in ("E_ext", "p_mean", "p_var"):
        assert error(measured[f"time/{name}"], formula[f"time/{name}"]) < 1e-6


@pytest.mark.parametrize("alpha", [0.3, 0.8, 1, 1.4])
@pytest.mark.parametrize("spacing", [1e-9, 1e-7, 1e-4])
def test_a_noisy_record_is_a_sum_of_ramps(alpha, spacing, table):
    times, field = spacing * np.arange(60), 4e4 * np.random.default_rng(1).uniform(-1, 1, 60)
    pulse = table("t,E\n" + "".join(f"{t!r},{e!r}\n" for t, e in zip(times.tolist(), field.tolist(), strict=True)))
    result = run(pulse=pulse, alpha=alpha, fractional_time="auto", time={"duration": times[-1], "samples": 4001})
    model, t = slow.Model(), result["time/t"][::7]
    lags = np.maximum(t[:, None] - times[:-1], 0)
    z = (model.rate * lags) ** alpha
    ramps = lags * z * mittag_leffler(-z.ravel() - 1e-300, alpha, alpha + 2).real.reshape(z.shape)
    expected = (
        field[0] * slow.step_response(model.rate**alpha, alpha, t)
        + ramps @ np.diff(np.diff(field), prepend=0) / spacing
    )
    assert error(result["time/p_mean"][::7], model.plateau * expected) < 1e-6


def test_a_jump_the_default_duration_and_the_notes(tmp_path, table):
    table("t [us],U\n0.5,10\n1,10\n1,-20\n2,-20\n")
    (tmp_path / "spec.yaml").write_text("pulse: {path: pulse.csv}\nelectrodes: {gap: 2 mm}\ntime: {samples: 9}")
    result = run(tmp_path / "spec.yaml")
    assert result["time/t"][-1] == 2e-6
    np.testing.assert_allclose(result["time/E_ext"], [0, 0, 5e3, 5e3, -1e4, -1e4, -1e4, -1e4, -1e4])
    (note,) = load(tmp_path / "spec.yaml", time__duration=5e-6).notes
    assert "read in V" in note and "electrodes.gap" in note and "still on" in note


def test_an_oscilloscopes_export():
    path = real_data("scope/rigol_DS1054Z.csv")
    volts = np.loadtxt(path, delimiter=",", skiprows=2, usecols=3)
    result = run(
        pulse={"shape": "file", "path": path, "column": "CH3"}, time={"duration": 1199 * 5e-10, "samples": 1200}
    )
    assert error(result["time/E_ext"], volts * 1e3) < 1e-7
    with pytest.raises(InputError, match=r"pulse\.column.*CH4"):
        load(pulse={"shape": "file", "path": path})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,E\n0,1\n2,1\n1,1\n", "line 4: time goes back"),
        ("E\n1\n2\n", "needs a column of times"),
        ("t,I [A]\n0,1\n1,1\n", "neither a voltage nor a field"),
        ("t,E\n0,1\n", "share one time"),
    ],
)
def test_bad_records(text, message, table):
    with pytest.raises(InputError, match=message):
        load(pulse=table(text))


def test_a_file_pulse_needs_a_path():
    with pytest.raises(InputError, match=r"Give pulse\.path"):
        load(pulse="file")
