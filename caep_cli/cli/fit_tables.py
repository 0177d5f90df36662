"""A fit's record as tables."""

from math import floor, log10
from typing import Any

from caep_cli.cli.tables import print_table
from caep_cli.results.display import display_unit, display_value

_MARKS = {"on a bound": "†", "not determined": "?"}
_ORDER = ("rate", "plateau", "alpha")


def print_fit(record: dict[str, Any]) -> None:
    for axis, fits in record.get("pearson", {}).items():
        _print_component(record, axis, fits)
    if "models" in record:
        _print_models(record)
    print("± is one standard error.")


def _print_component(record: dict[str, Any], axis: str, fits: dict[str, Any]) -> None:
    hidden = ("c", "lambda") if axis != "z" else ()
    if fits["likelihood"]["family"] == fits["moments"]["family"] == fits["gaussian"]["family"]:
        fits = {"gaussian": fits["gaussian"]}
    names = [name for name in next(iter(fits.values()))["stderr"] if name not in hidden]
    rows = [["family", *(fit["family"] for fit in fits.values())]]
    rows += parameter_rows(names, [(fit, fit["stderr"], {}) for fit in fits.values()], record["units"])
    rows.append(["KS distance", *(_plain(fit["ks"], ".2g") for fit in fits.values())])
    base = fits["gaussian"]["log_likelihood"]
    gains = [None if fit["log_likelihood"] is None else fit["log_likelihood"] - base for fit in fits.values()]
    rows += [["ln L − Gaussian's", *(_plain(gain, ".1f") for gain in gains)]] * (len(fits) > 1)
    when = "" if record["time"] is None else f" at {display_value(record['time'], 's')}"
    print_table([f"p{axis}{when}\n{record['cells']:,} cells", *fits], rows)


def _print_models(record: dict[str, Any]) -> None:
    models = record["models"]
    names = list(dict.fromkeys([*_ORDER, *(name for fit in models.values() for name in fit["parameters"])]))
    rows = [
        [f"RMS error of the {label}", *(f"{100 * fit[key]:.3g} %" for fit in models.values())]
        for key, label in (("rms_mean", "mean"), ("rms_var", "variance"))
    ]
    rows += parameter_rows(
        names, [(fit["parameters"], fit["stderr"], fit["flags"]) for fit in models.values()], record["units"]
    )
    print_table(["Over time, the best first", *models], rows)
    costs = {name: fit["rms_mean"] ** 2 + fit["rms_var"] ** 2 for name, fit in models.items()}
    if models["fractional"]["rank"] > models["noise"]["rank"] and costs["fractional"] < 0.99 * costs["noise"]:
        print("fractional ranks after noise, since its alpha is within two errors of 1.")
    print_legend(
        {flag for fit in models.values() for flag in fit["flags"].values()}, "; the other errors take it as fixed"
    )


def print_legend(flags: set[str], on_bounds: str) -> None:
    if "on a bound" in flags:
        print(f"† is on a bound{on_bounds}.")
    if "not determined" in flags:
        print("? is not determined by the data.")


def parameter_rows(
    names: list[str], columns: list[tuple[dict[str, Any], ...]], units: dict[str, str]
) -> list[list[str]]:
    rows = []
    for name in names:
        if sizes := [abs(values[name]) for values, *_ in columns if values.get(name) is not None]:
            scale, unit = display_unit(units[name], max(sizes))
            cells = [
                f"{_measured(values.get(name), errors.get(name), scale)} {_MARKS.get(flags.get(name, ''), '')}".strip()
                for values, errors, flags in columns
            ]
            rows.append([f"{name} ({unit})" if unit else name, *cells])
    return rows


def _measured(value: float | None, error: float | None, scale: float) -> str:
    """The error to two digits, and the value to match."""
    if value is None or error is None:
        return _plain(value and value / scale, ".4g")
    value, error = value / scale, error / scale
    places = 1 - floor(log10(error))
    if not -3 <= places <= 6 or error > 10 * abs(value):
        return f"{value:.{6 if error < abs(value) / 1e3 else 3}g} ± {error:.1g}"
    return f"{round(value, places) + 0.0:.{max(places, 0)}f} ± {round(error, places):.{max(places, 0)}f}"


def _plain(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)
