"""Read text files, and tell their encoding and the delimiter between their fields."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from chronic_db.errors import InputError
from chronic_db.formats import code_pages
from chronic_db.formats.unpack import Unpacked

LONGEST_LINE = 2**22
_SAMPLE_LINES = 200
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NEITHER_QUOTE_NOR_END = bytes(set(range(256)) - set(b'"\r\n'))

csv.field_size_limit(LONGEST_LINE)


def detect_encoding(file: Unpacked, declared: str | None, whole: bool = True) -> str:
    """Tell a file's encoding. Without `whole`, only the file's start is looked at.

    A byte-order mark wins, and then the encoding that the study `declared`. Failing those, it is UTF-16 if many bytes
    are zero, UTF-8 if the bytes are valid as that, and otherwise the likeliest code page.
    """
    with file.path.open("rb") as stream:
        block = stream.read(2**20)
        if marked := next((encoding for mark, encoding in _MARKS if block.startswith(mark)), None):
            return marked
        if declared:
            return _known(declared, file)
        if block.count(0) > len(block) / 4:
            return "utf-16-le" if block[1::2].count(0) > block[::2].count(0) else "utf-16-be"
        decoder = codecs.getincrementaldecoder("utf-8")()
        while block:
            try:
                decoder.decode(block, final=len(block) < 2**20)
            except UnicodeDecodeError:
                return code_pages.likeliest(block)
            block = stream.read(2**20) if whole else b""
    return "utf-8"


def _known(encoding: str, file: Unpacked) -> str:
    """Give Python's name for a declared encoding, or refuse it. Shift-JIS is read as Windows' extension of it."""
    try:
        # Decoding a byte also refuses a codec that is not for text, such as "hex", which `codecs.lookup` accepts.
        b"a".decode(encoding, "ignore")
    except LookupError:
        raise InputError(f'{file.name}: "{encoding}" is no known encoding. Try "utf-8", "cp1252" or "cp932".') from None
    return "cp932" if codecs.lookup(encoding).name == "shift_jis" else codecs.lookup(encoding).name


def lines(file: Unpacked, encoding: str) -> Iterator[str]:
    """Yield a file's lines. Refuse a line that is far too long, is binary, or is not in the encoding."""
    number = 0
    with file.path.open(encoding=encoding, errors="surrogateescape", newline="") as stream:
        try:
            while line := stream.readline(LONGEST_LINE):
                number += 1
                if len(line) == LONGEST_LINE:
                    raise InputError(
                        f"{file.name}, line {number}: over {LONGEST_LINE:,} characters long, so this is no table."
                        " Check that it is the right file."
                    )
                if "\0" in line:
                    raise InputError(
                        f"{file.name}, line {number}: this is binary data in no format that chronic-db reads."
                        " Save it as CSV, Parquet, Excel, Stata, SPSS, SAS or R data."
                    )
                line.encode()  # fails on any byte that did not decode
                if line != "\x1a":  # the end mark of DOS programs
                    yield line
        except UnicodeError:
            raise not_in_encoding(file, number or 1, encoding) from None


def not_in_encoding(file: Unpacked, line: int | None, encoding: str) -> InputError:
    place = f"{file.name}, line {line}" if line else file.name
    return InputError(f"{place}: the text is not {encoding}. Give its `encoding` in the study.")


def detect_delimiter(file: Unpacked, encoding: str) -> str:
    """Give the delimiter that splits the most of the file's first lines alike, unless "sep=" declares one.

    A space stands for any run of blanks. It is chosen only if it does over twice as well as the best of the others.
    """
    sample = [line for line in islice(lines(file, encoding), _SAMPLE_LINES) if line.strip()]
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?\s*', sample[0])):
        return declared[1]

    def agreement(delimiter: str) -> tuple[int, bool]:
        """Score a delimiter by how many lines it gives the commonest width. In a tie, the comma loses."""
        widths = Counter(len(row) for row in csv.reader(sample, delimiter=delimiter) if len(row) > 1)
        return max(widths.values(), default=0), delimiter != ","  # commas may be decimal ones

    best = max(",;\t|", key=agreement)
    widths_by_blanks = Counter(len(line.split()) for line in sample if len(line.split()) > 1)
    alike_by_blanks = max(widths_by_blanks.values(), default=0)
    alike_by_best, _ = agreement(best)
    return " " if alike_by_blanks > 2 * alike_by_best else best


def rows(file: Unpacked, encoding: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's fields, after the number of the line that it ends on. Refuse a quotation that is left open."""
    if delimiter == " ":
        yield from enumerate((line.split() for line in lines(file, encoding)), 1)
        return
    reader = csv.reader(lines(file, encoding), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for row in reader:
            if reader.line_num > start + 1 and any(_swallowed_rows(cell, delimiter) for cell in row):
                raise csv.Error
            start = reader.line_num
            yield start, row
    except csv.Error:
        raise InputError(f"{file.name}, line {start + 1}: a quotation mark opens and is not closed. Mend it.") from None


def quotes_span_lines(file: Unpacked) -> bool:
    """Say whether any line has an odd number of quotation marks. Two stray ones would swallow the rows between."""
    with file.path.open("rb") as stream:
        while block := stream.read(2**22) + stream.readline(LONGEST_LINE):
            # With all but quotation marks and line ends deleted, a mark that is left without a pair is an odd one.
            if b'"' in block and b'"' in block.translate(None, _NEITHER_QUOTE_NOR_END).replace(b'""', b""):
                return True
    return False


def _swallowed_rows(cell: str, delimiter: str) -> bool:
    """Say whether a quoted field that spans lines looks like whole rows, taken in by a stray quotation mark.

    It does if each of its inner lines holds the delimiter, and never with a blank after it as prose would. The first
    and last lines may be only parts of rows, so the last is looked at only if there is no inner line.
    """
    parts = cell.splitlines()[1:]
    return bool(parts) and all(delimiter in part and f"{delimiter} " not in part for part in parts[:-1] or parts)
