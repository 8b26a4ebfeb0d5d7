"""Tables that a spreadsheet opens as they are meant."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from bbh.store.control import writing
from bbh.store.files import write_whole


def write_table(
    path: Path, rows: Sequence[Mapping[str, object]], leading: Sequence[str] = ()
) -> None:
    columns = list(dict.fromkeys([*leading, *(column for row in rows for column in row)]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    with writing(path.parent):
        write_whole(path, text.getvalue().encode())


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float():
            return f"{value:z.10g}" if math.isfinite(value) else ""
        case tuple():
            return " ".join(map(_cell, value))
        case str() if value.lstrip().startswith(("=", "+", "-", "@")):
            return f"'{value}"  # or a spreadsheet would take it for a formula
    return str(value)
