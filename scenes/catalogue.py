"""The built-in scenes. Light enough to import for shell completion."""

import re
from pathlib import Path

FOLDER = Path(__file__).parent / "builtin"


def builtin_names() -> list[str]:
    """Series I, series II, then BHL; each fiducial run leads its series."""

    def order(name: str) -> tuple[bool, str, bool, str]:
        return "-" not in name, re.sub("-.*", "", name), not name.endswith("FID"), name.lower()

    return sorted((path.stem for path in FOLDER.glob("*.toml")), key=order)


def builtin_path(name: str) -> Path | None:
    """The file of a built-in scene, whatever the letter case."""
    wanted = name.strip().casefold()
    return next((path for path in FOLDER.glob("*.toml") if path.stem.casefold() == wanted), None)


def builtin_scenes() -> dict[str, str]:
    """Each name with its description, which is the comment that opens its file."""
    texts = {name: (FOLDER / f"{name}.toml").read_text("utf-8") for name in builtin_names()}
    return {name: text.partition("\n")[0].lstrip("# ") for name, text in texts.items()}
