"""TOML files as editors and operating systems really save them. For scenes and surveys."""

import codecs
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bbh.scenes.errors import InputError
from bbh.scenes.values import DECIMAL_COMMA, plain_word, printable

MAX_FILE_BYTES = 256 * 1024
MAX_LINE = 10_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MAX_DOTS = 32  # tomllib takes seconds over thousands
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_TOKEN = re.compile(
    r"""(?P<kept>\"\"\"(?s:.*?)(?:\"\"\"|\Z)|'''(?s:.*?)(?:'''|\Z)
        |"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|\#.*)
      |(?P<curly>[“„‘][^“”„‘’"\\\n]*[”“’])
      |(?<==)[ \t]*+(?=[\w.+−-]{1,30}?(?:[ ]+[^\s\#]|[\^×*⁰¹²³⁴-⁹⁻☉⊙]|[A-Za-z]{2}))
        (?P<quantity>[\d.][^\n\#"'=,\[\]{}\\]{1,100}+)(?=[\#\n]|\Z)
      |(?P<space>[^\S\n\t ])
      |(?<![\w./+−-])(?P<bare>[\w./+−-]++)(?=[^\S\n]*+(?:[,\]}\#\n]|\Z))""",
    re.VERBOSE,
)
_LOOSE_NUMBER = re.compile(r"[+−-]?(\d+(\.\d*)?|\.\d+)([ed][+−-]?\d+)?", re.IGNORECASE)
_HEADER = re.compile(r"\s*\[([^=,\[\]]*)\]\s*(#.*)?")


@dataclass(frozen=True)
class TomlFile:
    label: str
    text: str
    table: dict[str, Any]

    def place(self, name: str) -> str:
        """The file and, if it can be found, the line that sets the dotted key `name`."""
        table, wanted = "", _plain_path(name)
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.fullmatch(line):
                table = header[1] + "."
            elif "=" in line:
                found = _plain_path(table + line.partition("=")[0])
                if found == wanted[: len(found)]:
                    return f"{self.label}, line {number}"
        return self.label


def read_text(path: Path, max_bytes: int, limit: str) -> str:
    """With Unix line ends. Bytes of an unknown code page become U+FFFD, never a guess.

    `limit` says `max_bytes` in words.
    """
    label = printable(path)
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {label}: {getattr(error, 'strerror', error)}.") from None
    if len(data) > max_bytes:
        raise InputError(f"{label} is over the limit of {limit}.")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    text = data.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a\0")
    return re.sub(r"\r?\r\n|\r", "\n", text)


def read_toml(path: Path) -> TomlFile:
    label = printable(path)
    text = read_text(path, MAX_FILE_BYTES, f"{MAX_FILE_BYTES // 1024} kB for a TOML file")
    if "\0" in text:
        raise InputError(f"{label} is not a text file; a TOML file is needed.")
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE:
            raise InputError(f"{label}, line {number}: over the limit of {MAX_LINE} characters.")
        if line.count(".") > _MAX_DOTS and _dots_in_a_key(line) > _MAX_DOTS:
            raise InputError(f"{label}, line {number}: the key is nested too deeply.")
        if _UNDECODED in line and _UNDECODED in _without_comment(line):
            raise InputError(f"{label}, line {number}: the text is not UTF-8. Save it as UTF-8.")
    try:
        return TomlFile(label, text, _strict_or_repaired(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(str(error), lines, label)) from None
    except (RecursionError, ValueError):
        raise InputError(f"{label} holds a value that is too long or nested too deeply.") from None


def _strict_or_repaired(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_TOKEN.sub(_repaired, text))


def _repaired(token: re.Match[str]) -> str:
    """TOML for what is plainly meant: `1d-6`, `.5`, `True`, text with curly quotes or none."""
    word = token[0]
    if token["space"]:
        return " "
    if token["quantity"]:
        return f' "{token["quantity"].strip()}" '
    if token["curly"]:
        return f'"{word[1:-1]}"'
    if token["kept"] or re.fullmatch(r"[+-]?[\d_]+", word):  # 05 may be the tail of 0,05
        return word
    line_start = token.string.rfind("\n", 0, token.start()) + 1
    if re.fullmatch(r"\s*\[+\s*", token.string[line_start : token.start()][:80]):
        return word  # a table's name
    if _LOOSE_NUMBER.fullmatch(word) and not re.match(r"0\d", word):
        return repr(float(word.lower().replace("d", "e").replace("−", "-")))
    if word.lower() in ("true", "false"):
        return word.lower()
    return f'"{word}"' if word[0].isalpha() or "/" in word else word


def _without_comment(line: str) -> str:
    return _TOKEN.sub(lambda token: "" if token[0].startswith("#") else token[0], line)


def _dots_in_a_key(line: str) -> int:
    unquoted = _TOKEN.sub(lambda token: "" if token["kept"] else token[0], line)
    return max(part.count(".") for part in re.split("[=,]", unquoted))


def _syntax_message(error: str, lines: list[str], label: str) -> str:
    cause, _, where = error.partition(" (at ")
    found = re.match(r"line (\d+)", where)
    number = int(found[1]) if found else len("\n".join(lines).rstrip().split("\n"))
    line = _without_comment(lines[number - 1]).strip()
    shown = f"{label}, line {number}: {printable(line, 80)}"
    if re.search(r"=\s*[+-]?[\d.]*,\d|[\[,\s]\d+,0\d", line):
        return f"{shown} {DECIMAL_COMMA}."
    if "\\" in line:
        return f"{shown} is not valid TOML. Put text with backslashes in 'single quotes'."
    return f"{shown} is not valid TOML ({printable(cause)})."


def _plain_path(name: str) -> list[str]:
    return [plain_word(part) for part in name.split(".")]
