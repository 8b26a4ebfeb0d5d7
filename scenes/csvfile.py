"""Text tables as spreadsheets and scripts save them. For surveys' results and disc profiles.

Astropy reads the formats that describe their own columns. The rest are read here, as its guessing
knows no titles, decimal commas or header with a separator of its own, and gives no line numbers.
"""

import csv
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from bbh.scenes.errors import InputError
from bbh.scenes.textfile import read_text
from bbh.scenes.values import printable, read_number, unquoted

MAX_FILE_BYTES = 64 * 1024**2
MAX_LINES_ABOVE = 200
MAX_COLUMNS = 2000

BRACKETS = r"[\[(](?:[^][()]|[\[(](?:[^][()]|\([^()]*\))*[])])*[])]"

Recogniser = Callable[[str], tuple[Any, ...] | None]
"""From a column's title to its quantity, its unit and anything else; None if it is not needed."""

_ASTROPY_FORMATS = {
    "ecsv": r"\A\s*# %ECSV",
    "ipac": r"^(\|[ -]*(double|float|real|int|long|char|[dfrilc])[ -]*)+\| *$",
    "mrt": r"^Byte-by-byte Description",
    "tdat": r"^<HEADER>",
    "aastex": r"^\\startdata",
    "latex": r"^\\begin\{tabular\}",
}
_DELIMITERS = ",;\t| "
_SEPARATORS = re.compile(r'[,;|"\s]+')
_WORD = re.compile(rf'"[^"]*"|[^\s\[(]+(?:\s*{BRACKETS}[^\s\[(]*)*|{BRACKETS}')
_HASH = r"#(?!N/A|NV\b|[A-Z/0]+[!?]|#+[,;\t])"
"""Not a spreadsheet's #N/A, #DIV/0! or ####, whose row would vanish unseen."""
_COMMENT = re.compile(rf'\s*"?(```|{_HASH})')
_AROUND_HEADER = re.compile(r"^[# ]*(columns?: *)?|\s#\s.*", re.IGNORECASE)
_PROSE = re.compile(r"[,;:]|\.$| (and|of|vs\.?|versus|against) ", re.IGNORECASE)
_RULE = re.compile(r"[\s|+:=#-]*|(\d*[NS]\t)+\d*[NS]")  # the second is RDB's row of types
_UNIT = re.compile(r"^-$|\b(k?g|k?m|cm|k?pc|au|r_?[gs])\b", re.IGNORECASE)
_NUMBER = re.compile(r"[+−-]?(\d+[.,]?\d*|[.,]\d+)([ed][+−-]?\d+)?|nan", re.IGNORECASE)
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
    units: list[str]
    """Those that stand apart from the titles, as in a row under them."""
    rows: list[Line]
    counted: str = "line"
    """What the rows' numbers count."""

    def place(self, row: Line, column: int) -> str:
        name, text = printable(self.header[column], 40), printable(row.cells[column], 40)
        return f"{self.label}, {self.counted} {row.number}: {name} = {text or '(empty)'}"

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
            raise InputError(f"{self.place(row, column)} {cause}. Fix or remove it.") from None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        plain = {cell for row in self.rows for cell in row.cells if not _THOUSANDS.fullmatch(cell)}
        forms = {",": _COMMA, ".": _POINT}
        return {mark for mark, form in forms.items() if any(map(form.fullmatch, plain))}


class _Header(NamedTuple):
    number: int
    delimiter: str
    titles: list[str]
    known: list[tuple[Any, ...]]


def read_csv(path: Path, recognise: Recogniser, wanted: str) -> CsvFile:
    """A header names two or more known quantities; `wanted` describes it to the user."""
    label = printable(path)
    text = read_text(path, MAX_FILE_BYTES, f"{MAX_FILE_BYTES >> 20} MB for a table")
    if "\0" in text:
        raise InputError(f"{label} is not a text file. Save it as CSV.")
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_COLUMNS and len(_SEPARATORS.split(line, MAX_COLUMNS)) > MAX_COLUMNS:
            if _COMMENT.match(line):  # if it is a header, the rows under it are as wide
                lines[number - 1] = ""
                continue
            raise InputError(
                f"{label}, line {number} is over the limit of {MAX_COLUMNS:,} columns. Remove "
                "those that are not needed or, if each quantity is a row, transpose the table."
            )
    if (mark := text.lstrip()[:1]) in ("%", "!"):  # the comments of MATLAB and of Fortran
        lines = [re.sub(f"^ *{mark}", "# ", line) for line in lines]
    forms = (name for name, mark in _ASTROPY_FORMATS.items() if re.search(mark, text, re.M))
    try:
        if form := next(forms, None):
            file = _read_with_astropy(lines, form, label)
        elif header := _find_header(lines, recognise, label):
            file = _read_under(header, lines, recognise, label)
        else:
            raise InputError(f"{label} has no header that names {wanted}.")
    except csv.Error as error:
        raise InputError(f"{label} is not a table ({error}). Save it as CSV.") from None
    if not file.rows:
        raise InputError(f"{label} has a header, but no rows under it.")
    return file


def _read_with_astropy(lines: list[str], form: str, label: str) -> CsvFile:
    from astropy.table import Table  # half a second, so only when needed

    if not any(".mask" in line for line in lines):  # as a quantity, a blank cell would become 0
        lines = [line.replace("__serialized_columns__", "classes") for line in lines]
    try:
        with warnings.catch_warnings(action="ignore"):
            table = Table.read([x for x in lines if x.strip()], format=f"ascii.{form}", guess=False)
        values = (getattr(column, "value", column).tolist() for column in table.itercols())
        columns = [["" if x is None else str(x) for x in column] for column in values]
    except Exception as error:  # each format fails in its own ways
        raise InputError(
            f"{label} is not valid {form.upper()} ({printable(error)}). Save it as CSV."
        ) from None
    rows = [Line(number, list(cells)) for number, cells in enumerate(zip(*columns, strict=True), 1)]
    units = [str(getattr(column, "unit", None) or "") for column in table.itercols()]
    if rows and not any(units) and _holds_units(rows[0].cells):
        units = rows.pop(0).cells
    above = [str(line) for line in table.meta.get("comments", [])]
    return CsvFile(label, above, table.colnames, units, rows, "row")


def _find_header(lines: list[str], recognise: Recogniser, label: str) -> _Header | None:
    """Of the lines above the data that name columns, the one that describes them best."""
    found: list[_Header] = []
    for number, line in enumerate(lines[:MAX_LINES_ABOVE], 1):
        bare = _AROUND_HEADER.sub("", line)  # numpy.savetxt writes its header as a comment
        splits = ((mark, _titles(bare, mark, recognise)) for mark in _DELIMITERS)
        header = max(
            (_Header(number, mark, x, [*filter(None, map(recognise, x))]) for mark, x in splits),
            key=lambda header: len(header.known),
        )
        has_units = any(known[1] for known in header.known)
        is_prose = header.delimiter == " " and not has_units and _PROSE.search(bare)
        if len({known[0] for known in header.known}) > 1 and not is_prose:
            found = [*found, header] if _COMMENT.match(line) else [header]
        elif found and _holds_data(line):
            break

    def score(header: _Header) -> tuple[int, ...]:
        known, fits = len(header.known), _layout(header, lines)[1] == len(header.titles)
        is_complete = fits and known == len(header.titles)
        units = sum(bool(column[1]) for column in header.known)
        return is_complete, known, fits, units, not _COMMENT.match(lines[header.number - 1])

    best = max(reversed(found), key=score, default=None)
    for other in found:
        is_rival = best and other.known != best.known and any(x[1] for x in other.known)
        if best and is_rival and score(other) == score(best):
            raise InputError(
                f"{label}: lines {other.number} and {best.number} could both be the header, and "
                "they differ. Remove one."
            )
    return best


def _titles(line: str, delimiter: str, recognise: Recogniser) -> list[str]:
    """Between spaces, words that together name a column are one title, as in `scale height`."""
    words, titles = _cells(line, delimiter), []
    while delimiter == " " and words:
        count = next((n for n in range(6, 1, -1) if recognise(" ".join(words[:n]))), 1)
        titles.append(" ".join(words[:count]))
        del words[:count]
    return titles or words


def _layout(header: _Header, lines: list[str]) -> tuple[str, int]:
    """The delimiter of the rows, which need not be the header's, and the first row's width."""
    first = next(filter(_holds_data, lines[header.number :]), "")
    cells = {mark: _cells(first, mark) for mark in (header.delimiter, *_DELIMITERS)}
    best = max(cells, key=lambda x: (_numbers(cells[x]), len(cells[x]) == len(header.titles)))
    return best, len(cells[best])


def _read_under(header: _Header, lines: list[str], recognise: Recogniser, label: str) -> CsvFile:
    (delimiter, first_width), titles, start = _layout(header, lines), header.titles, header.number
    below = next((n for n in range(start, len(lines)) if not _RULE.fullmatch(lines[n])), start - 1)
    units = _cells(re.sub(r" */ *", "/", lines[below].lstrip("# ")), header.delimiter)
    is_remark = _COMMENT.match(lines[below]) and any(known[1] for known in header.known)
    if below >= start and _holds_units(units) and not is_remark and not any(units[len(titles) :]):
        start = below + 1
    else:
        units = []
    body = ["" if line == lines[header.number - 1] else line for line in lines[start:]]
    rows = list(_rows(body, delimiter, start, titles))
    # Where an empty cell leaves no trace, only the counts show that a title is over its column.
    is_loose = delimiter != header.delimiter or delimiter in " \t"
    if is_loose and first_width == sum(map(bool, titles)) and not units:
        titles = [title for title in titles if title]
    is_indented = lines[header.number - 1].startswith(" ")
    if is_indented and {row.cells[0] for row in rows} == {*map(str, range(len(rows)))}:
        shift = [""] * (first_width == len(titles) + 1)  # pandas gives its index no title
        titles, units = shift + titles, units and shift + units
    if delimiter == " " or delimiter != header.delimiter:
        short = [Line(below + 1, units)] * bool(units) + rows
        _require_alignment(short, [bool(recognise(title)) for title in titles], label)
    width = len(titles)
    for number, cells in rows:
        if any(cells[width:]):
            raise InputError(
                f"{label}, line {number} has {len(cells)} cells under a header of {width}. Give "
                "each column a title. With decimal commas, separate the cells by semicolons."
            )
        cells[:] = (cells + [""] * width)[:width]
    return CsvFile(label, lines[: header.number - 1], titles, (units + [""] * width)[:width], rows)


def _require_alignment(rows: list[Line], is_known: list[bool], label: str) -> None:
    """A short row is safe only if what it lacks must lie beyond the columns that are needed."""
    known_come_first = is_known == sorted(is_known, reverse=True)
    full = max((_numbers(row.cells) for row in rows), default=0)
    for number, cells in rows:
        if len(cells) < len(is_known) and (not known_come_first or 1 < _numbers(cells) < full):
            raise InputError(
                f"{label}, line {number} has {len(cells)} cells under a header of {len(is_known)}, "
                "so it is unclear which is which. Separate the titles and cells with commas, or "
                "write each title as one word and leave no cell blank."
            )


def _rows(lines: list[str], delimiter: str, before: int, titles: list[str]) -> Iterator[Line]:
    kept = ["\n" if _COMMENT.match(x) or _RULE.fullmatch(x) else x + "\n" for x in lines]
    for number, cells in _split(kept, delimiter):
        # Before the last column, a # may be part of a name.
        for index in range(len(titles) - 1, len(cells)):
            if comment := re.search(_HASH, cells[index]):
                cells[index:] = [cells[index][: comment.start()].strip()]
                break
        if any(cells) and cells != titles:
            yield Line(before + number, cells)


def _split(lines: list[str], delimiter: str) -> Iterator[Line]:
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            yield Line(number, [*map(unquoted, _WORD.findall(re.sub(rf"\s{_HASH}.*", "", line)))])
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        yield Line(reader.line_num, [*map(unquoted, cells)])


def _cells(line: str, delimiter: str) -> list[str]:
    return next(_split([line], delimiter)).cells


def _numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _holds_data(line: str) -> bool:
    return not _COMMENT.match(line) and _numbers(_SEPARATORS.split(line)) > 1


def _holds_units(cells: list[str]) -> bool:
    return _numbers(cells) == cells.count("1") and any(map(_UNIT.search, cells))
