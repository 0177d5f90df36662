"""The specs that come with caep."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the folder inside the package; a checkout keeps it beside the package.
_FOLDER = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
_PAPER = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII")


def shipped() -> dict[str, Path]:
    """By name, with the paper's configurations first."""
    paths = {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}
    return {name: paths[name] for name in (*_PAPER, *paths)}


def find_shipped(name: str) -> Path | None:
    return next((path for known, path in shipped().items() if known.lower() == name.strip().lower()), None)


def description(path: Path) -> str:
    """The comment on the first line."""
    return path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("#").strip()


def shipped_hint(name: str) -> str:
    from difflib import get_close_matches

    names = {known.lower(): known for known in shipped()}
    close = get_close_matches(Path(name[:200]).stem.lower(), names, n=1)
    return (f"Did you mean {names[close[0]]}? " if close else "") + "`caep list` shows the shipped specs"
