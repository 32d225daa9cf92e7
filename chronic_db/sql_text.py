"""Quoting, for the few places where SQL cannot take a parameter."""


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def kind_in_sql(kind: str) -> str:
    """Give the words for a kind of object in `drop` and `comment on`, which call a table macro a macro table."""
    return kind.replace("table macro", "macro table")
