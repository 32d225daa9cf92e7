"""Keep a page's measured tables current. The prose around them is left alone."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"


def table(rows: Sequence[Mapping[str, object]]) -> str:
    headings = list(dict.fromkeys(key for row in rows for key in row))
    lines = [headings, ["---"] * len(headings), *([_cell(row.get(key)) for key in headings] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def put(page: str, name: str, content: str | Sequence[Mapping[str, object]]) -> None:
    """Replace what stands between <!-- name --> and <!-- end -->, and print it."""
    text = content if isinstance(content, str) else table(content)
    print(f"{name}\n{text}\n", flush=True)
    updated, count = re.subn(
        rf"(?s)<!-- {name} -->.*?<!-- end -->",
        lambda _: f"<!-- {name} -->\n{text}\n<!-- end -->",
        (DOCS / page).read_text(),
    )
    if count != 1:
        raise LookupError(f"{page} needs one place marked <!-- {name} -->")
    (DOCS / page).write_text(updated)
