"""Users' tables as they come: any separator, a title above the header, numbers as text."""

from __future__ import annotations

import csv
import math
import re
import statistics
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Union

from ...core.errors import InputError
from ...core.phrases import listing
from ...network.geometry import Point
from ...runtime.feedback import Feedback
from ..text_files import read_text
from .csv_writer import from_inert_text
from .written_units import UNITS, Unit, quantity_of, split_cell, split_name

SHAPEFILE_NAME_LENGTH = 10
WIDEST_PIPE_M = 5.0  # a typical diameter below this is in metres
LARGEST_NUMBER = 1e15
_NO_VALUE = {"", "null", "none", "nan", "n/a", "#n/a", "na", "-", "<null>"}
UNSTATED = set("null none na unknown unk u desconocido desconhecido inconnu unbekannt sconosciuto".split()) | {""}
_YES = set("1 -1 true t yes y x si sim s oui ja j wahr vrai verdadero verdadeiro vero".split())
_NO = set("0 false f no n nao non nein falsch faux falso".split())
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
# A cell of a row that only repeats our units under the header. Any other unit must not pass unseen.
_UNIT = re.compile(r"[\[(]?(|-|mm|m|h|[lL]/s|\D{1,3}/m|[$€£¥%]|USD|EUR|GBP)[\])]?")
_TOTAL = re.compile(r"(grand)?total(e|es)?|sum|summe|somme|suma|soma|gesamt")
_ORNAMENTS = re.compile(r"[\s'’$€£¥]")


@lru_cache(maxsize=4096)
def field_key(name: str) -> str:
    """A field name without case, accents, spaces or punctuation, so that `Diameter (mm)` is `diameter_mm`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name)).casefold()


def as_text(value: Any) -> str:
    """A cell as text. A whole number loses its `.0`, so that the ID 7 is the same in every format."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", from_inert_text(value.replace("\xa0", " ").strip()))
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return str(int(value))
    return str(value)


class Measure(str):
    """The name of a column, with the unit that its numbers are in. They are read in the unit of our tables."""

    quantity: str
    unit: Unit

    @classmethod
    def of(cls, name: str, quantity: str, unit: Unit) -> Measure:
        measure = cls(name)
        measure.quantity, measure.unit = quantity, unit
        return measure


@dataclass
class Row:
    """A line of a table or a feature of a layer. `place` names it in messages."""

    place: str
    values: dict[str, Any]
    points: tuple[Point, ...] = ()
    length_m: float | None = None
    area: Any = None  # the geometry of a polygon, for which `points` holds one point inside it

    def text(self, column: str | None) -> str:
        return as_text(self.values.get(column)) if column else ""

    def keyword(self, column: str | None) -> str:
        """A word from a short list, whatever its case or width, and without a closing full stop."""
        return unicodedata.normalize("NFKC", self.text(column)).casefold().rstrip(". ")


@dataclass
class UserTable:
    name: str
    columns: list[str]
    rows: list[Row]
    dots_may_group: bool = False  # as in files that separate by semicolons
    _marks: dict[str, str] = field(default_factory=dict, repr=False)

    def find(self, *names: str) -> str | None:
        """The column with the first of these names, in any case, cut short by a shapefile, or in another unit."""
        whole = {field_key(column): column for column in reversed(self.columns)}
        cut = {column.casefold(): column for column in self.columns if len(column) == SHAPEFILE_NAME_LENGTH}
        for name in names:
            stumps = (cut.get(form[:SHAPEFILE_NAME_LENGTH]) for form in (name.casefold(), field_key(name)))
            column = whole.get(field_key(name)) or next(filter(None, stumps), None)
            if found := self._measure(name, column) if quantity_of(name) else column:
                return found
        return None

    def _measure(self, name: str, column: str | None) -> Measure | None:
        quantity = quantity_of(name)
        stem, ours = split_name(name, quantity)
        if column and ours:
            # A shapefile leaves diameter_m of diameter_mm.
            in_metres = field_key(column) == "diameterm" and 0.01 < (self.typical(column) or 0) < WIDEST_PIPE_M
            return Measure.of(column, quantity, UNITS[quantity]["m"] if in_metres else ours)
        for other in self.columns:
            whole = {"diameter_i": "diameter_in", "cost_per_f": "cost_per_ft"}.get(other.lower(), other)
            own, unit = split_name(whole, quantity)
            if own == stem and unit and not math.isnan(unit.factor):
                return Measure.of(other, quantity, unit)
        return None

    def typical(self, column: str | None) -> float | None:
        """The median of a column's first plain numbers."""
        texts = (row.text(column).replace(",", ".") for row in self.rows[:2000])
        values = [float(text) for text in texts if _PLAIN_NUMBER.fullmatch(text)]
        return statistics.median(values) if values else None

    def find_filled(self, *names: str) -> str | None:
        """As `find`, but a column that is empty throughout gives way to one that is not."""
        columns = [column for name in names if (column := self.find(name))]
        return next(filter(self.is_filled, columns), columns[0] if columns else None)

    def is_filled(self, column: str) -> bool:
        return any(row.text(column).casefold() not in _NO_VALUE for row in self.rows)

    def renamed(self, old: str, new: str) -> UserTable:
        rows = [
            replace(row, values={new if name == old else name: value for name, value in row.values.items()})
            for row in self.rows
        ]
        return UserTable(self.name, [new if name == old else name for name in self.columns], rows, self.dots_may_group)

    def require(self, *names: str) -> str:
        if column := self.find(*names):
            return column
        raise InputError(
            f"{self.name} has no field '{names[0]}'. Its fields are: {listing(self.columns, 20) or 'none'}. "
            "Add the field, or rename the one that holds these values."
        )

    def under_header(self, *names: str) -> UserTable:
        """This sheet with the row that holds one of `names` as its header, passing over any title."""
        table = self
        for index, row in enumerate([] if self.find(*names) else self.rows[:50]):
            header = [row.text(column) for column in self.columns]
            if UserTable(self.name, header, []).find(*names):
                below = [(row.place, [row.values.get(name) for name in self.columns]) for row in self.rows[index + 1 :]]
                table = from_grid(self.name, header, below, self.dots_may_group)
                break
        filled = [row for row in table.rows if any(_says_something(cell) for cell in row.values.values())]
        if len(filled) > 1 and _is_total(filled[-1]):
            del filled[-1]
        keys = [field_key(column) for column in table.columns]
        for row in filled:
            if spilled := next((row.text(name) for name in table.columns if _is_spill(name) and row.text(name)), ""):
                if spilled.isdigit():
                    raise InputError(
                        f"{row.place} has more values than the header has names ('{spilled}'). "
                        "If a number holds a comma, put it in quotes or use a decimal point."
                    )
        if filled and all(_UNIT.fullmatch(filled[0].text(name)) for name in table.columns):
            del filled[0]
        body = [row for row in filled if [field_key(row.text(name)) for name in table.columns] != keys]
        return UserTable(table.name, table.columns, body, table.dots_may_group)

    def number(self, row: Row, column: str | None) -> float | None:
        value = row.values.get(column) if column else None
        if value is None or column is None:
            return None
        unit = column.unit if isinstance(column, Measure) else None
        if not isinstance(value, (int, float)):
            if (text := as_text(value)).casefold() in _NO_VALUE:
                return None
            text, own_unit = split_cell(text, column.quantity) if isinstance(column, Measure) else (text, None)
            value, unit = self._parse(row, column, text), own_unit or unit
        if math.isnan(value):
            return None
        if abs(value) > LARGEST_NUMBER:
            raise InputError(f"{row.place}: {column} is {value:g}, which is too large. Correct it.")
        return value * unit.factor if unit else float(value)

    def required_number(self, row: Row, column: str) -> float:
        value = self.number(row, column)
        if value is None:
            raise InputError(f"{row.place}: {column} is empty. Fill it in, or remove the row.")
        return value

    def flag(self, row: Row, column: str | None, default: bool = False) -> bool:
        if row.text(column).casefold() in _NO_VALUE or field_key(row.text(column)) in UNSTATED:
            return default
        if (answer := self.yes_or_no(row.text(column))) is None:
            raise InputError(f"{row.place}: {column} is '{row.text(column)}'. Write 1 for yes or 0 for no.")
        return answer

    @staticmethod
    def yes_or_no(text: str) -> bool | None:
        word = re.sub(r"[.,]0+$", "", text)
        word = field_key(word) if word.isalpha() else word
        return word in _YES if word in _YES | _NO else None

    def _parse(self, row: Row, column: str, text: str) -> float:
        text = _bare(text, column)
        mark = _evident_mark(text)
        if not mark and ("," in text or "." in text):
            mark = self._column_mark(column)
            if not mark and ("," in text or self.dots_may_group):
                whole, decimal = re.sub("[,.]", "", text), text.replace(",", ".")
                raise InputError(
                    f"{row.place}: {column} is '{text}', which could be {whole} or {decimal}. "
                    f"Write {whole}, or {decimal}0."
                )
        grouping = "." if mark == "," else ","
        whole = text.partition(mark or ".")[0]
        plain = text.replace(grouping, "").replace(",", ".")
        if not _PLAIN_NUMBER.fullmatch(plain) or (grouping in text and not _GROUPED[grouping].fullmatch(whole)):
            raise InputError(f"{row.place}: {column} is '{row.text(column)[:60]}', which is not a number. Correct it.")
        return float(plain)

    def _column_mark(self, column: str) -> str:
        """The decimal mark that the unambiguous numbers of a column agree on."""
        if column not in self._marks:
            cells = (row.values.get(column) for row in self.rows)
            quantity = getattr(column, "quantity", "")
            texts = (split_cell(cell.strip(), quantity)[0] for cell in cells if isinstance(cell, str))
            marks = {_evident_mark(_bare(text, column)) for text in texts} - {""}
            self._marks[column] = marks.pop() if len(marks) == 1 else ""
        return self._marks[column]


def _bare(text: str, column: str) -> str:
    """Without spaces, currency signs, or a unit that the column's name has too."""
    text = unicodedata.normalize("NFKC", text).strip()
    unit = re.split(r"[\W_]+", column.strip(" )]"))[-1].lower()
    text = text.removesuffix(unit) if unit in ("mm", "m", "h") else text
    if re.search(r"\d\s+(?!\d{3}(?!\d))\d", text):
        return text
    return _ORNAMENTS.sub("", text).replace("−", "-")


def _evident_mark(text: str) -> str:
    """The decimal mark of a number, or nothing where it cannot be told, as in 1,234."""
    if "," in text and "." in text:
        return max(",.", key=text.rindex)
    for mark, other in (",.", ".,"):
        if mark in text:
            if not _GROUPED[mark].fullmatch(text):
                return mark
            return other if text.count(mark) > 1 else ""
    return ""


def _says_something(cell: Any) -> bool:
    return bool(text := as_text(cell)) and not text.startswith("```")


def _is_total(row: Row) -> bool:
    words = [text for text in map(as_text, row.values.values()) if re.search(r"[^\W\d]", text)]
    return len(words) == 1 and not row.points and _TOTAL.fullmatch(field_key(words[0])) is not None


def _is_spill(column: str) -> bool:
    return column.startswith("unnamed column ")


def from_grid(
    name: str, header: Sequence[Any], body: Iterable[tuple[str, Sequence[Any]]], dots_may_group: bool = False
) -> UserTable:
    lines = list(body)
    width = max([len(header), *(len(cells) for _, cells in lines)])
    titles = [as_text(cell) for cell in header] + [""] * (width - len(header))
    columns: list[str] = []
    for number, title in enumerate(titles, 1):
        columns.append(f"{title} {number}" if title in columns else title or f"unnamed column {number}")
    return UserTable(name, columns, [Row(place, dict(zip(columns, cells))) for place, cells in lines], dots_may_group)


def read_user_table(path: Path, feedback: Feedback) -> UserTable:
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return _read_workbook(path)
    lines = read_text(path, feedback).lines
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines[:200] if line.strip()]
    separator = max("\t;|,", key=lambda mark: sum(mark in line for line in sample) * (1 if mark == "," else 1.5))
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        body = [(f"{path.name}, line {reader.line_num}", cells) for cells in reader if cells]
    except csv.Error as error:
        raise InputError(f"{path.name}, line {reader.line_num} is not CSV ({error}). Check its quotes.") from error
    if any(len(cells) > 2000 for _, cells in body):
        raise InputError(f"{path.name} has more than 2,000 columns. Check that it is the right file.")
    return from_grid(path.name, body[0][1] if body else [], body[1:], separator == ";")


def _is_a_table(grid: list[tuple]) -> bool:
    """Rather than a cover sheet."""
    return sum(sum(cell is not None for cell in cells) > 1 for cells in grid) > 1


def _read_workbook(path: Path) -> UserTable:
    try:
        import openpyxl

        book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        sheets = (list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets)
        grid = next(sheets)
        grid = grid if _is_a_table(grid) else next(filter(_is_a_table, sheets), grid)
        book.close()
    except Exception as error:  # openpyxl lets the errors of its ZIP and XML readers through.
        raise InputError(f"Cannot read {path.name} as a spreadsheet ({error}). Save it as CSV.") from error
    body = [(f"{path.name}, row {number}", cells) for number, cells in enumerate(grid, 1)]
    return from_grid(path.name, grid[0] if grid else [], body[1:])


TableSource = Union[UserTable, str, Path, Mapping[str, Any]]


def as_user_table(source: TableSource, name: str, feedback: Feedback) -> UserTable:
    """Take a table given as a file, or as a dictionary of columns."""
    if isinstance(source, UserTable):
        return source
    if isinstance(source, (str, Path)):
        return read_user_table(Path(source), feedback)
    columns = [source[column].tolist() if hasattr(source[column], "tolist") else source[column] for column in source]
    return from_grid(name, list(source), ((f"{name}, row {n}", cells) for n, cells in enumerate(zip(*columns), 1)))
