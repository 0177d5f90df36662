"""What the name of a spectrum's column means."""

import re
import unicodedata
from dataclasses import dataclass, replace

from caep_cli.readers.roles import is_dipole
from caep_cli.readers.table import Column, split_header

_RE, _IM = "(?:realpart|realteil|real|re|rea)(?:of)?", "(?:imaginarypart|imaginärteil|imaginary|imag|img|im)(?:of)?"
_ABS, _ARG = "(?:magnitude|modulus|betrag|mag|mod|abs)", "(?:phaseangle|phase|phz|angle|ang|arg|theta|θ|phi|φ|ph)"
_OF = {
    "z": "(?:z|impedance)",
    "y": "(?:y|admittance)",
    "e": "(?:epsilon|eps|ε|e|permittivity)r?",
    "s": "(?:sigma|σ|conductivity)",
}


def _parts(kind: str, word: str, *more: str) -> str:
    return "|".join([f"{word}{_OF[kind]}", f"{_OF[kind]}{word}", *more])


_PATTERNS = {
    "f": "f|freq|frq|frequency|frequencies|frequenz|fréquence|frecuencia|hz|appliedfrequency",
    "omega": "omega|ω|w|angularfrequency",
    "re": _parts("z", _RE, _RE, "z'|zr|z1|zprime|r|rs|resistance"),
    "im": _parts("z", _IM, _IM, "z''|zi|zj|z2|zdoubleprime|x|xs|reactance"),
    "abs": _parts("z", _ABS, _ABS, _OF["z"]),
    "phase": _parts("z", _ARG, _ARG),
    "g": _parts("y", _RE, "y'|g|conductance"),
    "b": _parts("y", _IM, "y''|b|susceptance"),
    "y_abs": _parts("y", _ABS, _OF["y"]),
    "y_phase": _parts("y", _ARG),
    "cp": "cp",
    "cs": "cs",
    "ls": "ls",
    "rp": "rp",
    "d": "d|tand|tandelta|tanδ",
    "eps": _parts("e", _RE, f"(?:relative|rel)?{_OF['e']}'?", "dielectricconstant"),
    "eps_loss": _parts("e", _IM, f"(?:relative)?{_OF['e']}''", "lossfactor"),
    "sigma": _parts("s", _RE, f"{_OF['s']}'?", "cond|kappa|κ"),
    "sigma_im": _parts("s", _IM, f"{_OF['s']}''"),
    "trace_re": f"(?:data|trace)+{_RE}",
    "trace_im": f"(?:data|trace)+{_IM}",
    "sweep": "sweep|sweepnumber|cycle|cyclenumber|scan|run|repeat|spectrum",
}
_COMPILED = {kind: re.compile(pattern) for kind, pattern in _PATTERNS.items()}
_TIDY = str.maketrans({"′": "'", "’": "'", "`": "'", '"': "''", "”": "''", "−": "-", "–": "-", "ϑ": "θ", "ϕ": "φ"})
_SUFFIX = re.compile(r"(?i)(.+?)[\s_/]+([kmg]?hz|[kmg]?ohms?|deg|rad)")  # in any case
_NOT_UNITS = ("z", "y", "eps", "ε", "sigma", "σ")


@dataclass(frozen=True)
class Meaning:
    """The kind is empty for a column that a spectrum has no use for."""

    kind: str
    sign: int
    column: Column
    primed: bool  # named with primes, whose sign differs between authors


def meaning(column: Column) -> Meaning:
    if column.unit is None:
        column = Column(*split_header(re.sub(r"(?i)[-_ ]data$", "", column.name)), column.values)
    if column.unit is None and (match := _SUFFIX.fullmatch(column.name)):
        column = Column(match[1], match[2], column.values)
    unit = (column.unit or "").strip().lower()
    if unit in _NOT_UNITS:  # Re(Z)
        column = replace(column, name=f"{column.name}({column.unit})", unit=None)
    elif unit in ("a", "b", "1"):  # ZPlot's channels
        column = replace(column, unit=None)
    name = re.sub(r"[\s_|()\[\]{}.,*]", "", unicodedata.normalize("NFKC", column.name).lower().translate(_TIDY))
    bare = re.sub(r"^(?:-|minus|negative|neg)|neg$", "", name)
    if not bare and unit.endswith("hz"):
        bare = name = "f"
    forms = (bare.replace("-", ""), re.sub(r"-?#?[0-9]+$", "", bare))  # the second has lost a sweep's number
    kind = next((kind for form in forms for kind, pattern in _COMPILED.items() if pattern.fullmatch(form)), "")
    return Meaning(kind, 1 if bare == name else -1, column, "''" in bare and bare == name)


def is_known(name: str) -> bool:
    """Dipoles' names count too, so that their header is found, and shows that the file is no spectrum."""
    return is_dipole(name) or any(pattern.fullmatch(name) for pattern in _COMPILED.values())
