"""The report's sentences, titles and headings, which stand in the Jinja files under reports/words.

`say.budget.title()` gives the text named `title` in words/budget.jinja. It is plain text, which the page escapes
when it prints it. Facts are passed by name, as in `say.common.at_age(age=70)`.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import jinja2
from jinja2.runtime import Macro

from chronic_db.paths import PathLike
from chronic_db.reporting import words

# Jinja is told to write a words file's line breaks as carriage returns. That tells them apart from any line breaks
# in a study's own text, which are kept.
_SPACE_AROUND_LINE_BREAK = re.compile(r"\s*\r\s*")


class Wording:
    """All the words files, each as an attribute. Each text comes from the first of `folders` that defines it."""

    def __init__(self, folders: Sequence[PathLike]) -> None:
        self._environments = [self._environment(folder) for folder in folders]

    def _environment(self, folder: PathLike) -> jinja2.Environment:
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(folder),
            undefined=jinja2.StrictUndefined,
            newline_sequence="\r",
            auto_reload=False,
            optimized=False,  # Most texts are used once, so optimising them costs more than it saves.
        )
        environment.filters |= words.FILTERS
        environment.globals |= {"say": self, "years_between": words.years_between}
        return environment

    def __getattr__(self, name: str) -> "WordsFile":
        """Python calls this only for an attribute that is missing, so each file is set up once."""
        if name.startswith("_"):
            raise AttributeError(name)
        file = WordsFile(f"words/{name}.jinja", self._environments)
        setattr(self, name, file)
        return file


class WordsFile:
    """The texts of one words file, each as a method. The file is compiled when a text is first asked for."""

    def __init__(self, path: str, environments: Sequence[jinja2.Environment]) -> None:
        self._path = path
        self._environments = environments

    def __getattr__(self, name: str) -> Callable[..., str]:
        if name.startswith("_"):
            raise AttributeError(name)
        text = partial(_fill_in, self._definition(name), f"{self._path}, {name}")
        setattr(self, name, text)
        return text

    def _definition(self, name: str) -> Any:
        """Find the macro or the fixed text of this name, in the first folder whose file has it."""
        for environment in self._environments:
            with _blaming(self._path):
                try:
                    module = environment.get_template(self._path).module
                except jinja2.TemplateNotFound as error:
                    if error.name != self._path:
                        raise
                    continue
            if hasattr(module, name):
                return getattr(module, name)
        raise jinja2.TemplateRuntimeError(f"{self._path} has no text named {name}")


def _fill_in(definition: Any, place: str, /, **facts: object) -> str:
    """Give a text on one line, with the facts in their places.

    A macro gets only the facts that it names, so a user's macro still works when a later release offers more.
    """
    if isinstance(definition, Macro):
        named_facts = {name: fact for name, fact in facts.items() if name in definition.arguments}
        with _blaming(place):
            text = definition(**named_facts)
    else:
        text = str(definition)
    return _SPACE_AROUND_LINE_BREAK.sub(" ", text).strip()


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    """Turn whatever goes wrong in a words file into a template's error that names the place."""
    try:
        yield
    except jinja2.TemplateSyntaxError:
        raise  # It already names its file and line.
    except Exception as error:
        raise jinja2.TemplateRuntimeError(f"in {place}, {error}") from error
