"""The rows of one file, or of several joined, as a study's expressions see them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import permutations
from typing import Any, NamedTuple

import duckdb
from sqlglot import exp

from chronic_db.constants import SEXES
from chronic_db.errors import InputError, listing
from chronic_db.formats import numbers
from chronic_db.formats.absence import known_number, known_text
from chronic_db.formats.record_file import RecordFile, is_numeric_type
from chronic_db.formats.spelling import name_key
from chronic_db.records.join import left_join
from chronic_db.records.labels import parse_ages, sexes_among
from chronic_db.records.vocabulary import words
from chronic_db.sql_text import identifier, literal
from chronic_db.store.workspace import Workspace
from chronic_db.study.binding import Binder, NoSuchColumn, Use, fixed_texts, kind
from chronic_db.study.sources import Files, Wave

_FIRST_ROWS = 2000
_NOT_THE_INPUT = (duckdb.OperationalError, duckdb.FatalException, duckdb.InterruptException)


class Irregular(Exception):
    """This is raised when a file that went straight to DuckDB fails there, and must be read again with care."""


class _Scan(NamedTuple):
    """One file's columns in use, opened for DuckDB. Each is known by its spot in the file."""

    table: RecordFile
    sql: str  # a FROM clause, whose columns are c0, c1 and so on
    types: dict[int, str]  # as DuckDB gets them
    marks: dict[int, str]  # the decimal mark of each text column that is used as a number
    slots: dict[tuple[int, Use], str]
    keys: list[int]  # the columns to join on


class Records:
    """These are the rows of one file, or of several joined, as the study's expressions see them.

    Bind every expression first, and then ask for `source`. Binding gives each column a slot for each way that it is
    used (as a number, text or flag), and `source` selects just those slots. A column's home is the number of its file
    and its position there, which is also called its spot.
    """

    def __init__(self, workspace: Workspace, tables: list[RecordFile], section: Files, place: str) -> None:
        """Find each column's home, which is the number of its file and its position there.

        A name that an earlier file has already is not taken from a later one. `place` names the section in messages.
        Except in a survey, Sex and Gender may stand for one another. The last line makes the SQL macros that bound
        expressions call.
        """
        self.workspace, self.tables, self.section, self.place = workspace, tables, section, place
        self.name = " + ".join(table.name for table in tables)
        self.rows: dict[str, int] = {}  # of each joined file
        self._keys = section.join_on if isinstance(section, Wave) and len(tables) > 1 else []
        self._homes: dict[str, tuple[int, int]] = {}  # by column: its file's number, and its spot in that file
        self.columns: list[str] = []
        for number, table in enumerate(tables):
            earlier = set(map(name_key, self.columns))
            for position, name in enumerate(table.columns):
                if name_key(name) not in earlier:
                    self._homes.setdefault(name, (number, position))
                    self.columns.append(name)
        self._slots: dict[tuple[int, int, Use], str] = {}  # each slot's name, by file, spot and use
        self._source = ""
        wave = section if isinstance(section, Wave) else None
        owner = f'wave "{wave.name}" ({self.name})' if wave else self.name
        derive = ({} if wave else _renamed(self.columns)) | section.derive
        self._binder = Binder(self.columns, derive, self._slot, owner)
        workspace.make("number_text", "text_flag", "join_key")

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Put DuckDB's complaints about these records into the study's terms.

        Failures of the machine, and interruptions, pass through. If a file went straight to DuckDB, the fault may lie
        in its layout, so `Irregular` asks the caller to read it again row by row.
        """
        try:
            yield
        except duckdb.Error as error:
            if isinstance(error, _NOT_THE_INPUT):
                raise
            if any(table.streamed for table in self.tables):
                raise Irregular from None
            raise InputError(
                f"{self.place}: an expression fails on {self.name}: {str(error).splitlines()[0].rstrip('.')}."
                " Correct the expression or the value."
            ) from None

    def _slot(self, name: str, use: Use) -> exp.Expr:
        return exp.column(self.column(name, use))

    def expression(self, text: str | None, use: Use, place: str) -> str:
        """Give SQL over `source` that yields one of the study's expressions as a number, text or flag (`use`).

        This binds the expression: it reserves a column of `source` for each column that it reads. None gives null.
        """
        return "null" if text is None else self._binder.bind(text, use, place).sql("duckdb", copy=False)

    def column(self, name: str, use: Use) -> str:
        """Give the name under which `source` will have one of the files' columns, read for this use.

        Such a name is called a slot. The first request for a column as a number, text or flag reserves a new one.
        """
        return self._slots.setdefault((*self._homes[name], use), f"slot_{len(self._slots)}")

    def derived(self, name: str) -> str:
        """Bind a column that is defined under `derive`, and give SQL for it as text."""
        return self.expression(identifier(name), "text", f"{self.place} derive")

    def require(self, texts: Mapping[str, str | None]) -> None:
        """Raise one error that tells of every column that the files lack.

        `texts` are the expressions to look through, by their places in the study.
        """
        lacking: dict[str, str] = {}
        for place, text in texts.items():
            # Earlier complaints win, and end up last, so reversing them puts the places back in order.
            lacking = (self._binder.lacking(text, place) if text else {}) | lacking
        if lacking:
            raise NoSuchColumn("\n".join(reversed(lacking.values())))

    def seen(self, text: str) -> str:
        """Write a sentence on the commonest values of an expression's columns, for when it matches nothing."""
        query = (
            f"select {self.codes([text], self.place)} from {self.source()} group by all order by count(*) desc, 1"
            f" limit 6"
        )
        rows = self.workspace.connection.execute(query).fetchall()
        return (
            f"Its rows have {listing((f'[{row[0]}]' for row in rows), 5)}. Text must match exactly, capitals included."
        )

    def sex(self, text: str, place: str) -> Callable[[], str]:
        """Bind an expression for sex, and give a function to call once everything else is bound.

        That function gives SQL that is true for women, false for men, and otherwise null. It has to wait because it may
        look at the rows, to learn what their single letters mean.
        """
        label = f"lower({self.expression(text, 'text', place)})"
        written = {word.lower() for word in fixed_texts(self._binder.expand(text, place)) or ()}
        is_in_whole_words = bool(written) and all(len(word) > 1 for word in written)

        def look_up() -> str:
            """Give SQL that is true for women and false for men. Refuse single letters that could mean either."""
            seen = written if is_in_whole_words else self._labels_of_sex(label)
            letters = {one for one in seen if len(one) == 1 and one.isascii() and one.isalpha()}
            sex_of = sexes_among(letters)
            if unsure := letters & set("hmfv") - sex_of.keys():
                raise InputError(
                    f"{place}: in {self.name}, the letters {listing(sorted(map(str.upper, letters)))} are ambiguous: M"
                    f" may be male or mujer. Say which is which: case {text} when '{min(unsure).upper()}' then 'male'"
                    " ... end."
                )
            sex_of |= {word: sex for sex in SEXES for word in words(sex)}
            # The labels are searched in order, so those that the rows are known to have come first.
            labels = sorted(sex_of, key=lambda one: (one not in seen, one))
            return _looked_up(label, {one: sex_of[one] == "female" for one in labels if sex_of[one] in SEXES})

        return look_up

    def _labels_of_sex(self, label: str) -> set[str]:
        """Give the values of the SQL `label`. Only the first rows are read, if they show both sexes."""
        values: set[str] = set()
        for limit in (f"limit {_FIRST_ROWS}", ""):
            query = f"select distinct label from (select {label} as label from {self.source()} {limit})"
            values = {row[0] for row in self.workspace.connection.execute(query).fetchall() if row[0]}
            if set(SEXES) <= set(sexes_among(values).values()):
                break
        return values

    def codes(self, texts: Iterable[str], place: str) -> str:
        """Give SQL that spells out the values of the columns that some expressions use, as "A = 1, B = 9".

        It is for messages. Each column must have been bound already, and is shown as it was first read.
        """
        names = dict.fromkeys(name for text in texts for name in self._binder.columns_of(text, place))
        parts = []
        for name in names:
            uses = [use for (*home, use) in self._slots if tuple(home) == self._homes[name]]
            value = self.column(name, uses[0])
            shown = f"number_text({value})" if uses[0] == "number" else f"{value}::varchar"
            parts.append(f"{literal(name + ' = ')} || coalesce({shown}, 'missing')")
        return f"concat_ws(', ', {', '.join(parts)})" if parts else "null"

    @property
    def blank(self) -> str:
        """Give SQL that is true of a row with nothing in any column in use."""
        return " and ".join(f"{slot} is null" for slot in self._slots.values()) or "false"

    def age(self, text: str, place: str) -> Callable[[], tuple[str, str]]:
        """Bind an expression for age, and give a function to call once everything else is bound.

        That function gives SQL for the first and the last year of each row's age. A number is rounded down. Labels such
        as "40-44" are looked up in the rows and parsed together, which is why it has to wait.
        """
        homes = [self._homes[name] for name in self._binder.columns_of(text, place)]
        known = kind(self._binder.expand(text, place))
        if known == "number" or (not known and all(spot in self.tables[number].numeric for number, spot in homes)):
            years = f"try_cast(floor({self.expression(text, 'number', place)}) as smallint)"
            return lambda: (years, years)
        label = self.expression(text, "text", place)

        def look_up() -> tuple[str, str]:
            """Parse every age label in the rows, and give SQL that looks up each row's first and last year."""
            labels = self.workspace.connection.execute(f"select distinct {label} from {self.source()}").fetchall()
            ages = parse_ages(row[0] for row in labels if row[0] is not None)
            if not ages:
                return "null", "null"
            firsts = {text: first for text, (first, _) in ages.items()}
            lasts = {text: last for text, (_, last) in ages.items()}
            return _looked_up(label, firsts), _looked_up(label, lasts)

        return look_up

    def source(self) -> str:
        """Give a FROM clause with one column for each slot, which is a file's column read as a number, text or flag.

        The clause is made once, so no more expressions can be bound after the first call.
        """
        if not self._source:
            if self._keys:
                self._source = self._joined()
            else:
                self._source = f"({self._typed(self._scan(0, keys=[]))})"
        return self._source

    def _scan(self, number: int, keys: list[int]) -> _Scan:
        """Open the columns in use of the file with this `number`, and those at the positions in `keys`, for DuckDB.

        The reader is told which columns are wanted only as numbers. If none is in use, the first is read, so that there
        are still rows to count. A column that is stored as text but used as a number gets its decimal mark worked out.
        """
        table = self.tables[number]
        slots = {(spot, use): slot for (home, spot, use), slot in self._slots.items() if home == number}
        as_numbers = {spot for spot, use in slots if use == "number"}
        as_text = {spot for spot, use in slots if use != "number"} | set(keys)
        sql, types = table.scan(self.workspace.connection, sorted(as_numbers | as_text) or [0], as_numbers - as_text)
        written = [spot for spot in sorted(as_numbers) if not is_numeric_type(types[spot])]
        return _Scan(table, sql, types, self._decimal_marks(table, sql, written), slots, keys)

    def _typed(self, scan: _Scan, key: str | None = None) -> str:
        """Give a query that reads a file's slots, each as the type that its use needs, and the SQL `key` if given.

        A slot is the name given to one of the file's columns when it is read as a number, text or flag.
        """
        selected = [f"{self._value(scan, spot, use)} as {slot}" for (spot, use), slot in scan.slots.items()]
        if key:
            selected.append(f"{key} as key")
        return f"select {', '.join(selected) or '1'} from {scan.sql}"

    def _key_as_text(self, scan: _Scan) -> str:
        """Give SQL for a file's key columns as one text, spelt the same whichever way the file stores them.

        The macros `number_text` and `join_key` turn 7.0 and "007" alike into "7".
        """
        parts = []
        for spot in scan.keys:
            if scan.types[spot] == "DOUBLE":
                parts.append(f"number_text({self._value(scan, spot, 'number')})")
            else:
                parts.append(f"join_key({self._value(scan, spot, 'text')})")
        return " || ', ' || ".join(parts)

    def _value(self, scan: _Scan, spot: int, use: Use) -> str:
        """Give SQL that reads one column as a number, text or flag, and is null wherever its value means missing.

        `spot` is the column's position in its file. A value means missing if the study lists it under `missing`, if it
        is a usual word such as NA, or if the file declares it a code for missing. A usual word in a text, or a file's
        own code, is kept if the study's expressions compare the column with it.
        """
        table, stored, marks = scan.table, scan.types[spot], scan.marks
        if use == "number":
            value = f"c{spot}::double" if is_numeric_type(stored) else numbers.number_sql(f"c{spot}", marks[spot])
            value = known_number(f"nullif({value}, 'nan'::double)", self.section.missing)
            return self._unless_missing(table, spot, value)
        text = f"number_text(c{spot})" if stored in ("DOUBLE", "FLOAT") else f"trim(c{spot}::varchar)"
        text = known_text(text, self.section.missing, self._binder.words[table.columns[spot]])
        text = self._unless_missing(table, spot, text)
        return text if use == "text" else f"text_flag({text})"

    def _unless_missing(self, table: RecordFile, spot: int, value: str) -> str:
        """Wrap the SQL `value` so that it is null for the codes that the file declares missing in this column.

        A code that the study's expressions name is kept.
        """

        def among(ranges: Iterable[tuple[Any, Any]]) -> str:
            tests = [f"c{spot} between {_code_sql(low)} and {_code_sql(high)}" for low, high in ranges]
            return " or ".join(tests) or "false"

        if not (missing := table.own_missing.get(spot)):
            return value
        name = table.columns[spot]
        named = (
            self._binder.codes[name] if spot in table.numeric else [(word, word) for word in self._binder.words[name]]
        )
        return f"case when not ({among(missing)}) or {among(named)} then {value} end"

    def _decimal_marks(self, table: RecordFile, scan: str, spots: list[int]) -> dict[int, str]:
        """Give the decimal mark of each text column that is used as a number. Refuse a value that is no number.

        `scan` is the file's FROM clause, and `spots` are those columns' positions, by which the result is keyed. Only
        one example of each shape of value is tested, since 12.5 and 34.7 must read alike. The study's `decimal` wins
        over what the values show.
        """
        if not spots:
            return {}
        examples = self._shapes_of_values(scan, spots)
        shown = {spot: numbers.marks_shown(values) for spot, values in examples.items()}
        whole_file = [mark for marks in shown.values() for mark in marks]
        marks = {}
        for spot, values in examples.items():
            place = f"{table.name}, column {table.columns[spot]}"
            marks[spot] = self.section.decimal or numbers.decimal_mark(shown[spot], whole_file, table.delimiter, place)
            if bad := [text for text in values if numbers.parse_number(text, marks[spot]) is None]:
                query = (
                    f"select min(n) from (select row_number() over () as n, c{spot} from {scan}) where"
                    f" trim(c{spot}::varchar) = ?"
                )
                row = self.workspace.connection.execute(query, [bad[0]]).fetchall()[0][0]
                raise InputError(
                    f"{place}, data row {row}: {bad[0][:60]!r} is not a number, and the study uses this column as one."
                    f' Correct it; or, if it means "unknown", add missing = ["{bad[0][:60]}"] to {self.place}.'
                )
        return marks

    def _shapes_of_values(self, scan: str, spots: list[int]) -> dict[int, list[str]]:
        """Give one example of each shape of value in some text columns, leaving out those that mean missing.

        Values have the same shape if they differ only in their digits from 1 to 9, so the examples are few.
        """
        cells = ", ".join(f"{{'spot': {spot}, 'text': trim(c{spot}::varchar)}}" for spot in spots)
        rows = self.workspace.connection.execute(
            f"with cell as (select unnest([{cells}], recursive := true) from {scan})"
            " select spot, min(text) from (select distinct spot, text from cell)"
            " where text is not null and not list_contains(?::varchar[], text)"
            " group by spot, translate(text, '12345678', '99999999') order by all",
            [self.section.missing],
        ).fetchall()
        examples: dict[int, list[str]] = {spot: [] for spot in spots}
        for spot, text in rows:
            if not numbers.is_missing(text):
                examples[spot].append(text)
        return examples

    def _joined(self) -> str:
        """Join the files on their keys, and give a FROM clause of the slots.

        Where two files have a column of one name, the earlier file's is used, and the later file gets a note.
        """
        scans = []
        for number, table in enumerate(self.tables):
            spots = {name_key(name): spot for spot, name in enumerate(table.columns)}
            if lacking := [key for key in self._keys if name_key(key) not in spots]:
                raise InputError(f"{self.place} join_on: {table.name} has no column {lacking[0]}. Every file needs it.")
            scans.append(self._scan(number, [spots.pop(name_key(key)) for key in self._keys]))
            for name, home in self._homes.items():
                if home[0] < number and name_key(name) in spots and any(slot[:2] == home for slot in self._slots):
                    first = self.tables[home[0]].name
                    table.notes.append(f"Its column {name} was not used: {first} has one of that name.")
        is_one_number = len(self._keys) == 1 and all(scan.types[scan.keys[0]] == "DOUBLE" for scan in scans)
        if is_one_number:  # Numbers match as they stand, which is quicker than spelling them.
            parts = [self._typed(scan, self._value(scan, scan.keys[0], "number")) for scan in scans]
        else:
            parts = [self._typed(scan, self._key_as_text(scan)) for scan in scans]
        source, self.rows = left_join(self.workspace.connection, self.tables, parts, self._keys)
        return f"(select {', '.join(self._slots.values())} from {source})"


def _looked_up(text: str, meanings: Mapping[str, int]) -> str:
    """Give SQL for the number or flag that `meanings` has for the SQL `text`. It is null for any other text."""
    return f"{list(meanings.values())}[list_position([{', '.join(map(literal, meanings))}], {text})]"


def _code_sql(code: str | float) -> str:
    """Write a code as SQL. A number is cast from text, since the end of a range may be infinite."""
    return literal(code) if isinstance(code, str) else f"'{code}'::double"


def _renamed(columns: list[str]) -> dict[str, str]:
    """Give entries for `derive` that let Sex stand for a column called Gender, and Gender for one called Sex.

    Publishers of deaths have changed the one heading to the other.
    """
    keys = {name_key(name): name for name in columns}
    pairs = [
        (one + ending, other + ending) for one, other in permutations(("sex", "gender")) for ending in ("", " code")
    ]
    return {one: identifier(keys[other]) for one, other in pairs if other in keys and one not in keys}
