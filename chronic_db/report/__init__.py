"""The HTML report, made from a database alone."""

import sys
from pathlib import Path
from types import ModuleType

from chronic_db.report.stamp import check_replaceable
from chronic_db.study.request import PathLike


def report(db: PathLike, out: PathLike | None = None, templates: PathLike | None = None) -> Path:
    """Write the report, by default beside the database. Files in `templates` replace ours of the same name."""
    from chronic_db.report.page import render
    from chronic_db.store.publish import staged

    target = Path(out or Path(db).with_suffix(".html"))
    check_replaceable(target)
    page = render(Path(db), templates)
    with staged(target) as draft:
        draft.write_text(page, encoding="utf-8")
    return target


class _Callable(ModuleType):
    """`chronic_db.report` names both this package and the function that mirrors the command."""

    __call__ = staticmethod(report)


sys.modules[__name__].__class__ = _Callable
