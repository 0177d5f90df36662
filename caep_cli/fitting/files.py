"""From the files that `caep fit` is given to their results, whatever kind each is."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from caep_cli.errors import InputError
from caep_cli.fitting.setup import Options
from caep_cli.fitting.spectra import report
from caep_cli.fitting.spectra.fit import Model, fit_spectrum, load_model
from caep_cli.readers.files import InputFile
from caep_cli.readers.spectra.columns import Measurement
from caep_cli.readers.spectra.file import read_spectra
from caep_cli.readers.text import printable_name
from caep_cli.results.result import Result

# The result, and the files that its spec reads
Done = tuple[Result, list[str]]


@dataclass(frozen=True)
class Planner:
    options: Options
    sweep: int | None

    @cached_property
    def _model(self) -> Model:
        return load_model(self.options)

    def jobs(self, path: Path) -> list[Callable[[], Done]]:
        """One for a file of dipoles, and one for each sweep of a spectrum."""
        file, options = InputFile.open(path), self.options
        if not (sweeps := read_spectra(file, options.columns)):
            if self.sweep:
                raise InputError(f"--sweep: {file} is not a spectrum. Leave --sweep out")
            return [partial(_dipoles, file, options)]
        if options.time or options.euler_step or options.rates:
            raise InputError(
                f"{file}: is a spectrum, and --time, --euler-step and --rates are for dipoles. Leave them out"
            )
        if (self.sweep or 0) > len(sweeps):
            raise InputError(f"--sweep: {file} has {len(sweeps)}. Give a number from 1 to {len(sweeps)}")
        numbers = [self.sweep] if self.sweep else range(1, len(sweeps) + 1)
        return [partial(_spectrum, file, sweeps[n - 1], n if sweeps[1:] else None, self._model) for n in numbers]


def _dipoles(file: InputFile, options: Options) -> Done:
    from caep_cli.fitting.fit import fit_file
    from caep_cli.fitting.report import as_result

    fits = fit_file(file, options)
    return as_result(fits), fits.spec.inputs


def _spectrum(file: InputFile, data: Measurement, number: int | None, model: Model) -> Done:
    fit = fit_spectrum(data, model, f"{file}, sweep {number}" if number else file.path)
    name = printable_name(Path(file.path).stem[:150]) + (f"-{number}" if number else "")
    return report.as_result(fit, model, name, {"data": file.path, "sweep": number or 1}), model.spec.inputs
