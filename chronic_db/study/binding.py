"""Bind expressions to a file's columns.

A column's type comes from how the study uses it, never from a sample of its rows: beside a number it is a number, and
beside text it is text. One study therefore reads a survey alike in every file format.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Literal

from sqlglot import exp

from chronic_db.errors import InputError, listing, suggestion
from chronic_db.formats.numbers import is_code
from chronic_db.formats.spelling import name_key
from chronic_db.study.expressions import NUMBER_FUNCTIONS, TEXT_FUNCTIONS, function_name, parse

Use = Literal["number", "text", "flag"]

_MOST_NODES = 50_000
_COMPARISONS = (
    exp.EQ,
    exp.NEQ,
    exp.NullSafeEQ,
    exp.NullSafeNEQ,
    exp.In,
    exp.Is,
    exp.LT,
    exp.LTE,
    exp.GT,
    exp.GTE,
    exp.Between,
)
_ARITHMETIC = (exp.Add, exp.Sub, exp.Mul, exp.Div, exp.IntDiv, exp.Mod, exp.Pow, exp.Neg)
_ALTERNATIVES = (exp.Paren, exp.Coalesce, exp.Nullif, exp.Greatest, exp.Least)
_COUNTING = ("length", "strpos", "date_diff", "date_part", "date_sub", "month", "year")
_OF_DATES = ("date_diff", "date_part", "date_sub", "month", "year")
_TESTS = ("contains", "ends_with", "starts_with", "regexp_matches", "regexp_full_match")


def _results(node: exp.Expr) -> list[exp.Expr]:
    """List the parts whose value may become the node's own, such as a `case`'s branches or `coalesce`'s arguments."""
    if isinstance(node, exp.Case):
        return [branch.args["true"] for branch in node.args["ifs"]] + _present(node, "default")
    if isinstance(node, exp.If):
        return _present(node, "true", "false")
    return list(node.iter_expressions()) if isinstance(node, _ALTERNATIVES) else []


def _present(node: exp.Expr, *keys: str) -> list[exp.Expr]:
    """List the node's arguments under these keys, leaving out any that it lacks."""
    return [node.args[key] for key in keys if node.args.get(key) is not None]


def kind(node: exp.Expr) -> Use | None:
    """Say whether a node yields a number, text or a flag (true or false). Give None if a column's type decides.

    A cast to a date counts as text. A node that passes on one of its parts, as `case` does, has the kind that those
    parts can all be read as.
    """
    name = function_name(node) if not isinstance(node, exp.Case | exp.If | exp.Connector | exp.Cast) else ""
    if isinstance(node, exp.Literal):
        return "text" if node.is_string else "number"
    if isinstance(node, exp.Cast):
        if node.to.is_type(*exp.DataType.NUMERIC_TYPES):
            return "number"
        return "flag" if node.to.is_type("bool") else "text"
    if isinstance(node, (*_ARITHMETIC, exp.Extract)) or name in (*NUMBER_FUNCTIONS.split(), *_COUNTING):
        return "number"
    if isinstance(node, exp.Predicate | exp.Connector | exp.Not | exp.Boolean) or name in _TESTS:
        return "flag"
    if isinstance(node, exp.DPipe | exp.Trim) or name in TEXT_FUNCTIONS.split():
        return "text"
    return _common(_results(node))


def fixed_texts(node: exp.Expr) -> list[str] | None:
    """Give the texts that a `case`, or a lone quoted text, can yield, if all are written out. Otherwise give None."""
    results = _results(node.unnest()) if isinstance(node.unnest(), exp.Case) else [node]
    if all(result.is_string for result in results):
        return [result.name for result in results]
    return None


def _common(nodes: Iterable[exp.Expr]) -> Use | None:
    """Give the kind that some nodes can all be read as: text if any is text, else a number, else a flag, else None."""
    kinds = {kind(node) for node in nodes}
    order: tuple[Use, ...] = ("text", "number", "flag")
    return next((use for use in order if use in kinds), None)


class NoSuchColumn(InputError):
    """An expression needs a column that the file lacks. There may be several, which are best told together."""


class Binder:
    """This rewrites expressions so that they read one file's columns, each as the type that its use implies.

    `derive` has the expressions of the study's derived columns. `slot` gives the SQL for a column read in one way.
    `owner` names the file or wave in messages.
    """

    def __init__(
        self, columns: Iterable[str], derive: Mapping[str, str], slot: Callable[[str, Use], exp.Expr], owner: str
    ) -> None:
        self._columns: dict[str, list[str]] = {}
        for name in columns:
            self._columns.setdefault(name_key(name), []).append(name)
        self._derive = {name_key(name): text for name, text in derive.items()}
        self._slot = slot
        self._owner = owner
        # These are the texts, and the ranges of numbers, that each column is compared with. The study means something
        # by them, so they are not read as missing.
        self.words: dict[str, set[str]] = defaultdict(set)
        self.codes: dict[str, list[tuple[float, float]]] = defaultdict(list)

    def lacking(self, text: str, place: str) -> dict[str, str]:
        """Give a complaint about each column that an expression needs, even through `derive`, and the file lacks.

        The complaints are keyed by the column's name, less its letter case. A derived column is looked into only once,
        so that one which refers to itself cannot loop. `_find` is called only for the message that it raises.
        """
        complaints = {}
        waiting = [text]
        derived = set()
        while waiting:
            for column in parse(waiting.pop()).find_all(exp.Column):
                if (key := name_key(column.name)) in self._derive and key not in derived:
                    derived.add(key)
                    waiting.append(self._derive[key])
                elif key not in self._columns and key not in derived:
                    try:
                        self._find(column.name, place)
                    except InputError as error:
                        complaints[key] = str(error)
        return complaints

    def expand(self, text: str, place: str) -> exp.Expr:
        """Parse an expression, and rewrite it in terms of the file's own columns, with no derived ones."""
        return self._expand(parse(text), place, self._derive)

    def bind(self, text: str, use: Use, place: str) -> exp.Expr:
        """Parse an expression, and rewrite it to yield a number, text or a flag (true or false), as `use` says.

        Each column becomes its slot, which is the SQL that reads it as one of those kinds. The values that the columns
        are compared with are noted first, so that they will not be read as missing. The outer brackets give the top
        node a parent, so that it too can be replaced in place.
        """
        tree = exp.Paren(this=self.expand(text, place))
        for test in tree.find_all(*_COMPARISONS, exp.Case):
            self._note_compared(test)
        self._settle(tree.this, use)
        return tree

    def _note_compared(self, test: exp.Expr) -> None:
        """Add to `words` and `codes` the values that a comparison, or a `case`, sets against each of its columns.

        `words` gets the quoted texts. `codes` gets ranges of numbers: `X between 1 and 3` gives (1, 3), and `X = 9`
        gives (9, 9). A test such as `X < 9` or `X <> 9` picks out no code, and adds none.
        """
        if isinstance(test, exp.Case):
            operands = [test.this, *(branch.this for branch in test.args["ifs"])]
        else:
            operands = list(test.iter_expressions())
        operands = [operand for operand in operands if operand]
        columns = [operand.unnest().name for operand in operands if isinstance(operand.unnest(), exp.Column)]
        for name in columns:
            self.words[name] |= {operand.name for operand in operands if operand.is_string}
            constants = [operand for operand in operands if isinstance(operand, exp.Literal | exp.Neg)]
            written = [constant.sql(copy=False).strip("'") for constant in constants]
            numbers = [float(text) for text in written if is_code(text)]
            if isinstance(test, exp.Between) and len(numbers) == 2:
                self.codes[name].append((numbers[0], numbers[1]))
            elif isinstance(test, exp.EQ | exp.NullSafeEQ | exp.In | exp.Case):
                self.codes[name] += [(number, number) for number in numbers]

    def columns_of(self, text: str, place: str) -> list[str]:
        """List the file's columns that an expression uses, each once."""
        tree = self.expand(text, place)
        return list(dict.fromkeys(column.name for column in tree.find_all(exp.Column, bfs=False)))

    def _expand(self, tree: exp.Expr, place: str, derive: Mapping[str, str]) -> exp.Expr:
        """Put derived columns' expressions in their place, and the file's own spelling on the rest."""
        holder = exp.Paren(this=tree)
        size = 0
        for column in list(holder.find_all(exp.Column)):
            key = name_key(column.name)
            if key in derive:
                # Inside `derive`, a name that the file has means the file's column, so that two can be swapped.
                inner = {name: text for name, text in derive.items() if name != key and name not in self._columns}
                expanded = self._expand(parse(derive[key]), place, inner)
                size += sum(1 for _ in expanded.walk())
                if size > _MOST_NODES:
                    raise InputError(f"{place}: `derive` expands this past {_MOST_NODES:,} terms. Simplify it.")
                column.replace(exp.Paren(this=expanded))
            else:
                column.replace(exp.column(self._find(column.name, place), quoted=True))
        return holder.this

    def _find(self, name: str, place: str) -> str:
        """Give a column's name as the file spells it. Refuse a name that the file lacks, or has more than once."""
        spellings = self._columns.get(name_key(name), [])
        if len(spellings) == 1 or spellings.count(name) == 1:
            return name if name in spellings else spellings[0]
        if spellings:
            raise InputError(f"{place}: {self._owner} has {len(spellings)} columns called {name}. Rename all but one.")
        known = [names[0] for names in self._columns.values()]
        hint = suggestion(name, known) or f" It has {listing(known, 12)}."
        if self._owner.startswith("wave"):
            hint += " If this wave names it differently, add it under `derive`."
        if name.lower() in ("yes", "no", "male", "female", "y", "n"):
            hint = f" If it is text, put it in single quotes: '{name}'."
        raise NoSuchColumn(f"{place}: {self._owner} has no column {name}.{hint}")

    def _settle(self, node: exp.Expr, use: Use) -> None:
        """Rewrite `node` in place so that it yields `use`, and do likewise for each of its parts.

        A column becomes its slot, which is the SQL that reads it as a number, text or flag. A quoted number such as
        '01' becomes a number where one is wanted. Any other node has its arithmetic spelt out so that all engines
        agree, and is converted if it would yield another kind.
        """
        if isinstance(node, exp.Column):
            node.replace(self._slot(node.name, use))
            return
        if isinstance(node, exp.Literal) and node.is_string and use == "number" and is_code(node.name):
            node.replace(exp.Literal.number(float(node.name)))
            return
        # A node that only passes on one of its parts, as `case` does, yields whatever kind those parts are read as.
        yields = use if _results(node) else (kind(node) or use)
        for part, part_use in _parts(node, yields):
            self._settle(part, part_use)
        node = _spelt_out(node)
        if yields != use:
            _convert(node, yields, use)


def _spelt_out(node: exp.Expr) -> exp.Expr:
    """Rewrite arithmetic on which engines differ so that they agree, and give the node that is then in the tree.

    Dividing by zero gives null, functions of dates get dates, // rounds towards zero, and a cast to an integer rounds
    first. Every number here is a double.
    """
    if isinstance(node, exp.Div | exp.IntDiv | exp.Mod):
        node.set("expression", exp.Nullif(this=node.expression, expression=exp.Literal.number(0)))
    if function_name(node) in _OF_DATES:
        unit = node.args.get("unit") or (node.expressions[0] if isinstance(node, exp.Anonymous) else None)
        for part in list(node.iter_expressions()):
            if part is not unit and not (isinstance(part, exp.Cast) and part.to.is_type(*exp.DataType.TEMPORAL_TYPES)):
                part.replace(exp.Cast(this=part.copy(), to=exp.DataType.build("date")))
    if isinstance(node, exp.IntDiv):  # DuckDB's own // leaves a double's fraction on
        quotient = exp.Div(this=node.this, expression=node.expression)
        whole = exp.Mul(this=exp.Sign(this=quotient.copy()), expression=exp.Floor(this=exp.Abs(this=quotient)))
        return node.replace(exp.Paren(this=whole))
    if (
        isinstance(node, exp.Cast)
        and node.to.is_type(*exp.DataType.INTEGER_TYPES)
        and not isinstance(node, exp.TryCast)
    ):
        node.set("this", exp.Round(this=exp.cast(node.this, "double")))
    return node


def _convert(node: exp.Expr, yields: Use, use: Use) -> None:
    """Replace a node that `yields` one kind with a conversion of it to the kind `use`.

    Two of our SQL macros do the work: `number_text` writes 1.0 as "1", and `text_flag` reads text such as "yes" or "0"
    as true or false. A number becomes a flag by way of text, so that a code such as 2 is refused and not taken for
    true.
    """
    value = node.copy()
    if use == "number":
        node.replace(exp.cast(value, "double"))
        return
    text = exp.Anonymous(this="number_text", expressions=[value]) if yields == "number" else exp.cast(value, "varchar")
    node.replace(text if use == "text" else exp.Anonymous(this="text_flag", expressions=[text]))


def _compared_as(operands: list[exp.Expr]) -> Use:
    """Decide whether the operands of a comparison are read as numbers, text or flags.

    A code is a literal that looks like a number, quoted or not. Codes are compared as numbers, so that 1, '1', '01' and
    1.0 agree. The exception is where another operand is text and something is quoted, as in X in ('1', 'DK'). Bare
    columns with nothing else to go by are compared as numbers too.
    """
    codes = [node for node in operands if isinstance(node, exp.Literal) and is_code(node.name)]
    use = _common(node for node in operands if not any(node is code for code in codes))
    if use == "text" and (not codes or any(node.is_string for node in operands)):
        return "text"
    return "flag" if use == "flag" and not codes else "number"


def _parts(node: exp.Expr, yields: Use) -> list[tuple[exp.Expr, Use]]:
    """List each part of a node with the kind that it is to be read as, given the kind that the node `yields`.

    The kinds are number, text and flag (true or false). Where nothing says what a part is, it is read as text, which
    any value can be.
    """
    parts = list(node.iter_expressions())
    # These are the parts that may become the node's own value, such as the branches of a `case`.
    if results := _results(node):
        settled = [(result, yields) for result in results]
        if isinstance(node, exp.If):
            return [*settled, (node.this, "flag")]
        if isinstance(node, exp.Case):
            tests = [branch.this for branch in node.args["ifs"]] + _present(node, "this")
            # `case X when 1` compares X with each value, whereas `case when X = 1` has tests that are flags.
            use = _compared_as(tests) if node.this else "flag"
            return settled + [(test, use) for test in tests]
        return settled
    if isinstance(node, exp.Is) and isinstance(node.expression, exp.Null):
        return [(node.this, kind(node.this) or "text")]
    if isinstance(node, _COMPARISONS):
        use = _compared_as(parts)
        return [(part, use) for part in parts]
    if isinstance(node, exp.Connector | exp.Not):
        return [(part, "flag") for part in parts]
    if isinstance(node, exp.Cast):
        # A try_cast gets its value as it is, since reading a column as a number would refuse a bad value.
        lenient = isinstance(node, exp.TryCast)
        return [(node.this, (kind(node.this) or "text") if lenient else yields)]
    if isinstance(node, _ARITHMETIC) or function_name(node) in NUMBER_FUNCTIONS.split():
        return [(part, "number") for part in parts]
    # What is left is a function of text or dates. A `Var` is a bare word, such as a unit of time, and no value.
    joins_text = isinstance(node, exp.DPipe | exp.Concat)
    values = [part for part in parts if not isinstance(part, exp.Var)]
    return [(part, "text" if joins_text or part is node.this else kind(part) or "text") for part in values]
