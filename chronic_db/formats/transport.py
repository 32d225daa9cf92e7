"""Read the records of a SAS transport file. They have a fixed width, so NumPy reads them far faster than a loop.

The layout is that of SAS's technical paper TS-140.
"""

import mmap
from collections.abc import Mapping

import numpy as np

from chronic_db.errors import InputError
from chronic_db.formats.unpack import Unpacked

_CARD = 80  # bytes: headers are this long, and the file is padded with blanks to a multiple of it
_LONGEST_HEADER = 2**24
_FRACTION_BITS = 56


def _start(file: Unpacked) -> int:
    """Give the byte at which the records begin, which is just after the 80-byte header line marked OBS.

    If that line is not found, `find` gives -1, and so the result is less than `_CARD`, the length of a line.
    """
    with file.path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content.find(b"HEADER RECORD*******OBS", 0, _LONGEST_HEADER) + _CARD


def check_whole(file: Unpacked, width: int) -> None:
    """Refuse a file that does not end with a whole record of `width` bytes and its padding.

    A transport file states no row count, so one that was cut short would otherwise read as a smaller survey.
    """
    size, start = file.path.stat().st_size, _start(file)
    with file.path.open("rb") as stream:
        after_last_record = (size - start) % max(width, 1)
        stream.seek(size - after_last_record)
        if size % _CARD or start < _CARD or stream.read().strip(b" \0"):
            raise InputError(f"{file.name} ends in the middle of a record: it was cut short. Download it again.")


def numbers(file: Unpacked, widths: Mapping[str, int], names: list[str]) -> dict[str, np.ndarray]:
    """Read the numeric columns called `names`. `widths` gives every column's width in bytes, in the file's order."""
    width = sum(widths.values())
    body = np.memmap(file.path, np.uint8, "r")[_start(file) :]
    records = body[: len(body) // width * width].reshape(-1, width)
    while len(records) and (records[-1] == ord(" ")).all():  # The padding may be as long as some records.
        records = records[:-1]
    ends = dict(zip(widths, np.cumsum(list(widths.values()))))
    return {name: _from_ibm(records[:, ends[name] - widths[name] : ends[name]]) for name in names}


def _from_ibm(fields: np.ndarray) -> np.ndarray:
    """Convert IBM floating-point numbers to doubles. Each row of `fields` holds up to eight bytes of one number.

        value = sign * fraction * 16**(exponent - 64)

    The first byte holds the sign in its top bit, and the exponent in the other seven. The remaining 56 bits are the
    fraction, from 0 to 1. A missing value has a code in the first byte and no fraction, and becomes NaN.
    """
    padded = np.zeros((len(fields), 8), np.uint8)
    padded[:, : fields.shape[1]] = fields
    first_byte = padded[:, 0].astype(np.int32)
    sign = np.where(first_byte >= 128, -1, 1)
    exponent = first_byte % 128
    fraction_bits = padded.view(">u8")[:, 0] % 2**_FRACTION_BITS
    power_of_two = 4 * (exponent - 64) - _FRACTION_BITS
    values = sign * np.ldexp(fraction_bits.astype(float), power_of_two)
    is_missing = (fraction_bits == 0) & (exponent != 0)
    return np.where(is_missing, np.nan, values)
