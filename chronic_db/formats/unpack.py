"""Take a file out of its wrapper, and tell its format from its first bytes, whatever its name says."""

import bz2
import codecs
import gzip
import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs

LARGEST_UNPACKED = 64 * 2**30
LARGEST_RATIO = 500  # of unpacked to packed size; survey files reach about 50
_RATIO_APPLIES_FROM = 256 * 2**20
_QUICK_TO_UNPACK = 20 * 2**20  # packed bytes; a build that fails or is interrupted waits for the file in hand

_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DEFLATE64 = 9  # the method that Windows uses for large files, which zipfile lacks
_DESCRIPTION = re.compile(r"(?i)meta_?data|read_?me|licen[cs]e")
_SIGNATURES = {
    "parquet": rb"PAR1",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "sav": rb"\$FL[23]",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00\x01]",
    "r": rb"(RD[XAB][23]\n)?[XAB]\n\x00\x00\x00[\x02\x03]|RD[AB][23]\n",
    "px": rb"(?s)(\xef\xbb\xbf)?\s*(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGES?|CREATION-DATE|DECIMALS|MATRIX)\s*=[^=]*;",
    "json": rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"',
    "excel": rb"\xd0\xcf\x11\xe0|PK\x03\x04",
}
_WEB_PAGE = (
    rb"(?is)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype"
    rb" html|(html|head|body|meta|script|title|link|h1|div|p)[\s>]|!--)"
)
_REFUSED = {
    rb"\*\*COMPRESSED\*\*|LIB CONTROL": "is a SAS CPORT file, which only SAS reads, and not a transport (XPORT) file."
    " In SAS, run PROC CIMPORT and save it as sas7bdat or CSV",
    _WEB_PAGE: "is a web page, not data: probably an error or sign-in page saved in its place. Download it again",
    rb"%PDF": "is a PDF document. Get the publisher's CSV or Excel version",
    rb"7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!": "is packed, but not by gzip, bzip2, xz or zip. Unpack it first",
    rb"\Z": "is empty. Download or save it again",
}


@dataclass(frozen=True)
class Unpacked:
    """This is a file that is out of any wrapper and ready to read, with the format that its first bytes show."""

    name: str  # as the user knows it
    path: Path
    format: str
    about: tuple[str, ...] = ()  # the first lines of any description that was packed with it


@contextmanager
def unpacking_ahead(paths: Iterable[Path], inputs: Inputs) -> Iterator[None]:
    """Unpack some files on another core, in order, while the first of them are being read.

    Only small files are taken, since leaving the block waits for the one in hand. Their futures go in `inputs.ahead`,
    where `unpack` looks for them.
    """
    pool = ThreadPoolExecutor(1)
    try:
        for path in dict.fromkeys(paths):
            if path.stat().st_size < _QUICK_TO_UNPACK:
                inputs.ahead[path] = pool.submit(_unpack, path, inputs)
        yield
    finally:
        pool.shutdown(cancel_futures=True)
        inputs.ahead.clear()


def unpack(path: Path, inputs: Inputs) -> Unpacked:
    """Give a file out of its wrapper, with its format. If it is being unpacked ahead, wait for that."""
    if path in inputs.ahead:
        return inputs.ahead[path].result()
    return _unpack(path, inputs)


def _unpack(path: Path, inputs: Inputs) -> Unpacked:
    """Take off up to two wrappers, refuse what is plainly not data, and tell the format of what is left."""
    name = inputs.name(path)
    about: tuple[str, ...] = ()
    try:
        # A wrapper is gzip, bzip2, xz or zip, each known by its first bytes. Those of a zip file start with PK.
        for _ in range(2):  # a gzipped workbook is two layers deep
            if opener := next((opener for mark, opener in _OPENERS.items() if re.match(mark, _head(path))), None):
                with opener(path) as packed:
                    path = _copy_out(_blocks(packed), path, name, inputs)
            elif _head(path).startswith((b"PK\x03\x04", b"PK\x05\x06")):
                path, about = _unzip(path, name, inputs)
        head = _head(path)
    except PermissionError:
        raise InputError(f"{name}: you have no permission to read it. Ask its owner, or use a copy.") from None
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, OSError) as error:
        # An error with a number is the system's, such as a full disk. One without is a complaint about the data.
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(f"{name} cannot be unpacked: {error}. Download it again, or unpack it yourself.") from None
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell saves any text
        head = head.decode("utf-16", errors="ignore").encode()
    for pattern, cause in _REFUSED.items():
        if re.match(pattern, head):
            raise InputError(f"{name} {cause}.")
    file_format = next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, head)), "text")
    return Unpacked(name, path, file_format, about)


def is_web_page(path: Path) -> bool:
    """Say whether a file is a web page, even one that was gzipped."""
    head = _head(path)
    # The 16 tells zlib to expect gzip. A file that is not gzipped raises, and its first bytes stay as they are.
    with suppress(zlib.error):
        head = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(head, 2**12)
    return bool(re.match(_WEB_PAGE, head))


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)


def _check_size(size: int, packed: Path, name: str) -> None:
    """Refuse a file whose unpacked `size` is too large, either outright or for the size of the `packed` file."""
    if size > min(LARGEST_UNPACKED, max(_RATIO_APPLIES_FROM, LARGEST_RATIO * packed.stat().st_size)):
        raise InputError(
            f"{name} unpacks to over {LARGEST_UNPACKED // 2**30} GB, or over {LARGEST_RATIO} times its size."
            " If you trust it, unpack it yourself and name the unpacked file."
        )


def _blocks(source: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: source.read(2**22), b"")


def _copy_out(blocks: Iterable[bytes], packed: Path, name: str, inputs: Inputs) -> Path:
    """Write unpacked blocks to a scratch file, and give its path. Stop as soon as it grows too large."""
    target = inputs.scratch_file()
    with target.open("wb") as file:
        for block in blocks:
            file.write(block)
            _check_size(file.tell(), packed, name)
    return target


def _member(path: Path, archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """Yield one member of a zip file in unpacked blocks.

    Deflate64, which zipfile lacks, is unpacked and checked here.
    """
    member = archive.getinfo(name)
    if member.compress_type != _DEFLATE64:
        with archive.open(member) as packed:
            yield from _blocks(packed)
        return
    import inflate64

    inflater = inflate64.Inflater()
    left = member.compress_size
    check = 0
    with path.open("rb") as file:
        file.seek(member.header_offset + 26)  # the lengths of its name and extra field, which the data follow
        file.seek(sum(struct.unpack("<HH", file.read(4))), 1)
        while left and (packed_block := file.read(min(left, 2**14))):
            left -= len(packed_block)
            try:
                block = inflater.inflate(packed_block)
            except ValueError as error:
                raise zipfile.BadZipFile(error) from None
            check = zlib.crc32(block, check)
            yield block
    if check != member.CRC:
        raise zipfile.BadZipFile("its checksum is wrong")


def _unzip(path: Path, name: str, inputs: Inputs) -> tuple[Path, tuple[str, ...]]:
    """Unpack a zip file's one data file, and give its path with the first lines of any descriptions beside it.

    Folders and hidden files are ignored. A workbook is a zip file too, and is left as it is.
    """
    with zipfile.ZipFile(path) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()), path, name)
        if "[Content_Types].xml" in archive.namelist() or {"mimetype", "content.xml"} <= set(archive.namelist()):
            return path, ()  # a workbook
        members = [entry for entry in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.[^./]", entry)]
        descriptions = [entry for entry in members if len(members) > 1 and _DESCRIPTION.search(entry)]
        members = [entry for entry in members if entry not in descriptions]
        if len(members) != 1:
            raise InputError(
                f"{name} holds {len(members)} files ({listing(members)}), not one. Unpack it and name the one you want."
            )
        texts = [next(_member(path, archive, entry), b"").decode(errors="replace") for entry in descriptions]
        # A description may be a CSV file. Of a line such as `"Title","13100096"`, only the first field is kept.
        about = tuple(line.partition('",')[0] for text in texts for line in text.splitlines()[:2])
        return _copy_out(_member(path, archive, members[0]), path, name, inputs), about
