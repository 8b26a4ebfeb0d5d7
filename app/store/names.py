"""Names for files and folders, from what people type."""

import itertools
import unicodedata


def safe_name(text: str, gap: str = "-") -> str:
    """Safe in any shell, and neither hidden nor like a flag. `gap` replaces what is left out."""
    runs = itertools.groupby(unicodedata.normalize("NFC", text), _is_safe)
    return "".join("".join(run) if is_safe else gap for is_safe, run in runs).strip(".-") or "run"


def _is_safe(character: str) -> bool:
    # Many scripts have accents and vowels that compose with no letter.
    is_mark = unicodedata.category(character).startswith("M")
    return character.isalnum() or is_mark or character in "_.=+-"
