"""The built-in scenes and surveys. Light enough to import for shell completion."""

from pathlib import Path

FOLDER = Path(__file__).parent / "builtin"
SURVEY_FOLDER = Path(__file__).parent / "surveys"


def builtin_names() -> list[str]:
    """Series I, series II, then the others; each fiducial run leads its series."""

    def order(name: str) -> tuple[bool, str, bool, str]:
        series = name.partition("-")[0]
        return not name.startswith("I"), series, not name.endswith("FID"), name.lower()

    return sorted((path.stem for path in FOLDER.glob("*.toml")), key=order)


def builtin_path(name: str) -> Path | None:
    """The file of a built-in scene, whatever the letter case."""
    wanted = name.strip().casefold()
    return next((path for path in FOLDER.glob("*.toml") if path.stem.casefold() == wanted), None)


def builtin_scenes() -> dict[str, str]:
    return {name: _description(FOLDER / f"{name}.toml") for name in builtin_names()}


def builtin_surveys() -> dict[str, str]:
    return {path.stem: _description(path) for path in sorted(SURVEY_FOLDER.glob("*.toml"))}


def _description(path: Path) -> str:
    """The comment that opens the file."""
    return path.read_text("utf-8").partition("\n")[0].lstrip("# ")
