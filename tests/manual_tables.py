"""The manual's table of keys. `python tests/manual_tables.py docs/scenes.md` renews it."""

import re
import sys
from pathlib import Path

from bbh.scenes.keys import Key
from bbh.scenes.problems import BUILT_IN
from bbh.scenes.values import toml_value

_KEYS_TABLE = re.compile(r"^\| Key \| Default \|.*\n(\|.*\n)*", re.MULTILINE)


def with_current_keys(page: str) -> str:
    rows = ["| Key | Default | Allowed | Unit | Meaning |", "| --- " * 5 + "|"]
    keys = {
        name: key for ours in reversed(BUILT_IN.values()) for name, key in ours.schema().items()
    }
    rows += (_row(keys[name]) for name in dict.fromkeys([*BUILT_IN["binary"].schema(), *keys]))
    return _KEYS_TABLE.sub(lambda _: "\n".join(rows) + "\n", page)


def _row(key: Key) -> str:
    kinds = [kind for kind, ours in BUILT_IN.items() if key.name in ours.schema()]
    only = f" ({' and '.join(kinds)} scenes)" if len(kinds) < len(BUILT_IN) else ""
    default = f"`{toml_value(key.default)}`" if key.default != "" else ""
    allowed = "text" if key.form == "text" else key.allowed
    return f"| `{key.name}` | {default} | {allowed} | {key.unit} | {key.help}{only} |"


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(with_current_keys(path.read_text("utf-8")), "utf-8")
