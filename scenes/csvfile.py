"""Tables as spreadsheets and scripts really save them. For surveys' results and discs' profiles."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from bbh.scenes.errors import InputError
from bbh.scenes.textfile import read_text
from bbh.scenes.values import printable, read_number, unquoted

MAX_FILE_BYTES = 64 * 1024**2
MOST_LINES_ABOVE = 200

_DELIMITERS = ",;\t| "
_WORD = re.compile(r"[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?")
_COMMENT = re.compile(r"\s*(```|#(?!N/A|NV\b|[A-Z/0]+[!?]|#+[,;\t]))")
"""Not a spreadsheet's #N/A, #DIV/0! or ####, whose row would vanish unseen."""
_COMMA = re.compile(r"[+−-]?\d*,\d+([ed][+−-]?\d+)?", re.IGNORECASE)
_POINT = re.compile(r"[+−-]?\d*\.\d+([ed][+−-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+−-]?[1-9]\d{0,2}([,.'’\s])\d{3}(\1\d{3})*(?!\1)([,.]\d+)?")


class Line(NamedTuple):
    number: int
    cells: list[str]


@dataclass(frozen=True)
class CsvFile:
    label: str
    above: list[str]
    """The comments and titles before the header."""
    header: list[str]
    rows: list[Line]

    def place(self, row: Line, column: int) -> str:
        name, text = printable(self.header[column], 40), printable(row.cells[column], 40)
        return f"{self.label}, line {row.number}: {name} = {text or '(empty)'}"

    def number(self, row: Line, column: int) -> float:
        """Whether 1,234 is over a thousand is judged by the file's other numbers."""
        text = row.cells[column]
        if grouped := _THOUSANDS.fullmatch(text):
            mark, marks = grouped[1], self._decimal_marks
            if grouped[2] or grouped[3] or mark not in ",." or (mark, marks) == (",", {"."}):
                text = text.replace(mark, "")
            elif marks != {mark} and "," in {mark, *marks}:
                raise InputError(
                    f"{self.place(row, column)} may have a decimal mark or one between thousands. "
                    "Write all numbers with a decimal point, and nothing between thousands."
                )
        try:
            return read_number(text.replace(",", ".") if _COMMA.fullmatch(text) else text)
        except ValueError as cause:
            raise InputError(f"{self.place(row, column)} {cause}. Mend or remove it.") from None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        plain = {cell for row in self.rows for cell in row.cells if not _THOUSANDS.fullmatch(cell)}
        forms = {",": _COMMA, ".": _POINT}
        return {mark for mark, form in forms.items() if any(map(form.fullmatch, plain))}


def read_csv(path: Path, is_header: Callable[[list[str]], bool], wanted: str) -> CsvFile:
    """The header is the first line that `is_header` knows; `wanted` describes it to the user."""
    label = printable(path)
    text = read_text(path, MAX_FILE_BYTES, f"{MAX_FILE_BYTES >> 20} MB for a table")
    if "\0" in text:
        raise InputError(f"{label} is not a text file. Save it as CSV.")
    lines = text.split("\n")
    try:
        for number, line in enumerate(lines[:MOST_LINES_ABOVE], 1):
            for delimiter in _DELIMITERS:
                # numpy.savetxt writes its header as a comment.
                header = next(_split([line.lstrip("# ")], delimiter, 0), Line(0, [])).cells
                if is_header(header) and _is_word_for_word(line, header, delimiter):
                    rows = _split(lines[number:], delimiter, number)
                    return CsvFile(label, lines[: number - 1], header, _fitted(rows, header, label))
    except csv.Error as error:
        raise InputError(f"{label} is not a table ({error}). Save it as CSV.") from None
    raise InputError(f"{label} has no header that names {wanted}.")


def _is_word_for_word(line: str, header: list[str], delimiter: str) -> bool:
    """A sentence that mentions the columns is no header."""
    return delimiter != " " or not (re.search(r"[,;:]|\.$", line) or {"and", "of"} & {*header})


def _split(lines: list[str], delimiter: str, before: int) -> Iterator[Line]:
    if delimiter == " ":
        yield from (Line(n, _WORD.findall(line)) for n, line in enumerate(lines, before + 1))
        return
    kept = ("\n" if _COMMENT.match(line) else line + "\n" for line in lines)
    reader = csv.reader(kept, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        yield Line(before + reader.line_num, [unquoted(cell) for cell in cells])


def _fitted(rows: Iterator[Line], header: list[str], label: str) -> list[Line]:
    width, kept = len(header), []
    for number, cells in rows:
        if not any(cells) or cells == header or _COMMENT.match(cells[0] + ","):
            continue
        if any(cells[width:]):
            raise InputError(
                f"{label}, line {number} has {len(cells)} cells under a header of {width}. If its "
                "numbers have decimal commas, separate the cells with semicolons."
            )
        kept.append(Line(number, (cells + [""] * width)[:width]))
    if not kept:
        raise InputError(f"{label} has a header, but no rows under it.")
    return kept
