"""A small table whose columns are known by their names, such as a list of peaks or the index of a labelled set."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError, InputWarning
from .refusals import refuse_known
from .source import Source, load, naming
from .text.cells import BLANK, MISSING, NUMBER, SEPARATORS, SPACES, TEXT, as_numbers, kind_of, split, thousands_mark
from .text.labels import is_unit, name_and_unit

# As people type them, and as spreadsheets in the commoner languages save them.
TRUE = ("true", "yes", "y", "t", "1", "1.0", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "истина")
FALSE = ("false", "no", "n", "f", "0", "0.0", "falsch", "faux", "falso", "onwaar", "ложь")
# What stands where a value was lost or is in doubt, unlike NA or a dash, which say that there is none: a spreadsheet's
# error in any language, a number too wide for its column, or a question mark.
SPOILT = re.compile(r"#(n/[adv]|nv|div/0!|[^\W\d]+[!?])|#{2,}|\*{2,}|\?+", re.IGNORECASE)
Lines = list[tuple[int, str]]
Rows = list[tuple[int, list[str]]]
RowChoice = Callable[[list[str], Rows], Rows]


class NamedTable(NamedTuple):
    columns: dict[str, NDArray[Any]]
    lines: list[int]  # of each row in the file, from 1, for messages
    headings: list[tuple[str, str]]  # each column's name, and its heading as written
    cells: list[list[str]]  # each row as written


def read_table(
    source: Source,
    keys: Collection[str],
    *,
    numbers: Collection[str] = (),
    flags: Collection[str] = (),
    texts: Collection[str] = (),
    extras: Collection[str] = (),
    vital: Collection[str] = (),
    choose_rows: RowChoice | None = None,
) -> NamedTable:
    """The columns by their names in lower case, under the first line that names one of the `keys`.

    The columns named in `numbers` come as floats, with NaN for an empty cell; those in `flags` as True, False or None;
    and those in `texts` as they are written. So do the `extras`, whose names a user may have taken for something else.
    Any other comes as floats if it can, and as text if not. A cell such as #REF! is refused in a `vital` column, and
    is left empty, with a warning, in the other columns of numbers and flags. `choose_rows` is given the columns' names
    and the rows as written, and returns the rows to read.
    """
    with naming(source):
        lines = numbered_lines(source)
        table = parse_table(
            lines, keys, numbers=numbers, flags=flags, texts=texts, extras=extras, vital=vital, choose_rows=choose_rows
        )
        if table is None:
            raise InputError(f"The table needs a header with a column named {' or '.join(keys)}.")
        return table


def numbered_lines(source: Source) -> Lines:
    file = load(source)
    refuse_known(file)
    return [(number, line) for number, line in enumerate(file.text.split("\n"), 1) if line.strip()]


def parse_table(
    lines: Lines,
    keys: Collection[str],
    *,
    numbers: Collection[str] = (),
    flags: Collection[str] = (),
    texts: Collection[str] = (),
    extras: Collection[str] = (),
    vital: Collection[str] = (),
    choose_rows: RowChoice | None = None,
) -> NamedTable | None:
    """As `read_table`, but None if no line is a header."""
    names, headings, rows = _header_and_rows(lines, keys, {*keys, *numbers, *flags, *texts}, numbers, extras)
    if not names:
        return None
    if choose_rows is not None:
        rows = choose_rows(names, rows)
    for number, cells in rows:
        if any(cells[len(names) :]):
            raise InputError(f"Line {number} has {len(cells)} cells, but the header has {len(names)}.")
        cells += [""] * (len(names) - len(cells))
    if rows and _gives_units(dict(zip(names, rows[0][1], strict=False)), numbers, {*flags, *texts}):
        del rows[0]
    columns: dict[str, NDArray[Any]] = {}
    for place, name in enumerate(names):
        column = [(number, cells[place]) for number, cells in rows]
        if name in (*vital, *numbers, *flags):
            column = _without_spoilt(name, column, is_vital=name in vital)
        if name in flags:
            columns[name] = np.array([as_flag(name, *cell) for cell in column], dtype=object)
        elif name in (*texts, *extras) or (name not in numbers and any(kind_of(cell) == TEXT for _, cell in column)):
            columns[name] = np.array([cell for _, cell in column], dtype=str)
        else:
            columns[name] = as_column(name, column)
    columns.pop("", None)
    named = list(zip(names, headings, strict=True))
    return NamedTable(columns, [number for number, _ in rows], named, [cells for _, cells in rows])


def _without_spoilt(name: str, column: Lines, *, is_vital: bool) -> Lines:
    spoilt = {number: cell for number, cell in column if SPOILT.fullmatch(cell)}
    if not spoilt:
        return column
    first = min(spoilt)
    fault = f"Line {first}: the {name} is {spoilt[first]!r}, which is no value."
    if is_vital:
        raise InputError(f"{fault} Correct that cell.")
    others = f", and so do {len(spoilt) - 1} more in that column" if len(spoilt) > 1 else ""
    warnings.warn(f"{fault} It counts as not given{others}.", InputWarning, stacklevel=4)
    return [(number, "" if number in spoilt else cell) for number, cell in column]


def _header_and_rows(
    lines: Lines, keys: Collection[str], known: Collection[str], numbers: Collection[str], extras: Collection[str]
) -> tuple[list[str], list[str], Rows]:
    """A title or a setting may have a key's word in it too, so the line that names the most columns is taken."""
    best: tuple[tuple[int, bool], int, str, list[str]] | None = None
    for index, (_, line) in enumerate(lines):
        if not any(key in line.lower() for key in keys):
            continue
        for separator in SEPARATORS:
            names = [_name(cell, known) for cell in split(line.lstrip("# "), separator)]
            if set(keys) & set(names) and (len(names) > 1 or separator == SPACES):
                # The most known names win. Among equals, a line that is split at spaces may be only prose.
                rank = len(set(known) & set(names)), separator != SPACES or len(names) == 1
                if best is None or rank > best[0] or (rank == best[0] and best[2] == SPACES):
                    best = rank, index, separator, names
                break
    if best is None:
        return [], [], []
    _, index, separator, names = best
    headings = split(lines[index][1].lstrip("# "), separator)
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"Two columns are named {twice[0]!r}.")
    for extra in set(extras) - set(names):
        places = [place for place, name in enumerate(names) if _name(name, extras) == extra]
        if len(places) == 1:  # of "Amount (mg)" and "Amount (mM)", neither is the amount
            names[places[0]] = extra
    if len(names) == 1 and names[0] not in numbers:  # a lone column of text may have spaces in it
        separator = "\t"
    number_places = [place for place, name in enumerate(names) if name in numbers]
    body = _with_notes_joined(lines[index + 1 :], separator, len(names), number_places)
    return names, headings, split_rows(body, separator, alone=len(names) == 1)


def _with_notes_joined(lines: Lines, separator: str, width: int, number_places: list[int]) -> Lines:
    """One line for each row, where a quoted cell has line breaks. A stray quote or a ditto mark swallows no row."""
    mark = re.escape(separator)
    opens = re.compile(rf'(?:^|{mark}) *"(?:[^"{mark}]|"")(?:[^"]|"")*$')
    closes = re.compile(rf'(?:[^"]|"")*" *(?:{mark}|$)')

    def is_row(line: str) -> bool:
        cells = split(line, separator)
        return len(cells) == width and any(kind_of(cells[place]) == NUMBER for place in number_places)

    def last_of_cell(first: int) -> int:
        """The index of the line that closes the cell, or `first` if none does."""
        for index in range(first + 1, len(lines)):
            line = lines[index][1]
            if '"' in line.replace('""', ""):
                return index if closes.match(line) and not is_row(line.partition('"')[0]) else first
            if is_row(line):
                break
        return first

    joined: Lines = []
    index = 0
    while index < len(lines):
        number, row = lines[index]
        while row.count('"') % 2 and opens.search(row) and (last := last_of_cell(index)) > index:
            row = " ".join([row, *(line for _, line in lines[index + 1 : last + 1])])
            index = last
        joined.append((number, row))
        index += 1
    return joined


def _name(cell: str, known: Collection[str]) -> str:
    """Takes "Position (nm)" for position, and "X min" for x_min."""
    bare = name_and_unit(cell)[0] if re.search(r"[(\[/]", cell) else cell
    name = re.sub(r"[\s-]+", "_", bare.lower())
    return name if name in known else cell.lower()


def split_rows(lines: Lines, separator: str, *, alone: bool) -> Rows:
    rows = [(number, split(line.rstrip(",; \t") if alone else line, separator)) for number, line in lines]
    return [(number, cells) for number, cells in rows if any(cells) and not re.match(r"#( |$)|```", cells[0])]


def _gives_units(row: dict[str, str], numbers: Collection[str], others: Collection[str]) -> bool:
    """Whether a row has no number, and a unit where one should be. A mistyped number, such as 12a, is no unit."""
    words = [cell for name, cell in row.items() if name in numbers and kind_of(cell) == TEXT]
    if not words or any(kind_of(cell) == NUMBER for cell in row.values()):
        return False
    is_unnamed = all(kind_of(cell) in (BLANK, MISSING) for name, cell in row.items() if name in others)
    return any(map(is_unit, words)) or (is_unnamed and len(words) > 1 and not any(word[0].isdigit() for word in words))


def as_column(name: str, column: list[tuple[int, str]]) -> Floats:
    """`column` has the line and the text of each cell."""
    for number, cell in column:
        if kind_of(cell) == TEXT:
            raise InputError(f"Line {number}: the {name} {cell[:60]!r} is not a number.")
    cells = [cell for _, cell in column]
    filled = [cell for cell in cells if kind_of(cell) == NUMBER]
    # A few scattered peaks, such as 1.234 and 700, cannot show that a point groups thousands.
    return as_numbers(cells, thousands_mark(filled) if any("," in cell for cell in filled) else "")


def warn_of_near_twins(column: str, names: Iterable[str]) -> None:
    """Names that differ only in case, accents' encoding or a full stop may be a slip, or as unlike as Co and CO."""
    firsts: dict[str, str] = {}
    for name in dict.fromkeys(names):
        first = firsts.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if first != name:
            message = f"{column} has both {first!r} and {name!r}, which count as different."
            warnings.warn(message, InputWarning, stacklevel=3)
            return


def as_flag(name: str, number: int, cell: str) -> bool | None:
    word = cell.lower().replace(",", ".")
    if word in TRUE or word in FALSE:
        return word in TRUE
    if kind_of(cell) in (BLANK, MISSING):
        return None
    raise InputError(f"Line {number}: {name} must be true or false, not {cell[:60]!r}.")
