"""Get one file over HTTP, as RFC 9110 has it. It appears only when whole; until then it is a hidden part file."""

import gzip
import json
import shutil
import zlib
from dataclasses import asdict, dataclass
from http import HTTPStatus
from pathlib import Path
from typing import Any

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import HTTPError
from urllib3.util import Retry

from chronic_db import __version__
from chronic_db.errors import InputError
from chronic_db.fingerprint import sha256
from chronic_db.formats.unpack import is_web_page
from chronic_db.progress import progress
from chronic_db.store.publish import beside, replace

_ATTEMPTS = 3
_PATIENCE = 60  # seconds of silence
_LONGEST_WAIT = 120  # seconds that a server may ask for
_WORTH_ANOTHER_TRY = (408, 429, 500, 502, 503, 504)


class _Patient(Retry):
    """This waits as long as the server asks, or else 1, 2, ... seconds. The library's first retry would be at once."""

    def get_backoff_time(self) -> float:
        """Give the seconds to wait before the next try: 1, 2, 4 and so on, or 0 if the last try got no answer."""
        return 2.0 ** (len(self.history) - 1) if self.history and self.history[-1].status else 0

    def get_retry_after(self, response: Any) -> float | None:
        """Give the seconds that the server asks us to wait, or None if it names none that can be read.

        Refuse a long wait.
        """
        try:
            wait = super().get_retry_after(response)
        except HTTPError:
            return None
        if wait and wait > _LONGEST_WAIT:
            raise _Refusal(f"answered {response.status}, and asks for a wait of {wait:,.0f} seconds. Try again then")
        return wait


class _Refusal(Exception):
    """The server gave an answer that trying again now would not change."""


@dataclass(frozen=True)
class Version:
    """These are the facts about a server's answer that tell whether two answers are parts of one file."""

    url: str
    etag: str = ""
    modified: str = ""
    size: int | None = None
    encoding: str = ""

    @property
    def validator(self) -> str:
        """Give the value for If-Range (section 13.1.5), or "". It is a strong ETag, or the date if there is no ETag."""
        return "" if self.etag.startswith("W/") else self.etag or self.modified


def fetch(url: str, checksum: str | None, target: Path, place: str) -> None:
    """Download `url` to `target`, retrying and resuming as needed, and keep the file only if it is sound.

    `checksum` is its SHA-256, if the study gives one. `place` starts any error's message.
    """
    part, record = beside(target, "part"), beside(target, "part-version")
    # The library retries only a busy server's answers. The loop below retries broken connections, so it can resume.
    retries = _Patient(
        total=_ATTEMPTS - 1, connect=0, read=0, status_forcelist=_WORTH_ANOTHER_TRY, raise_on_status=False
    )
    with requests.Session() as session:
        session.headers.update({"User-Agent": f"chronic-db/{__version__}", "Accept-Encoding": "identity"})
        for scheme in ("http://", "https://"):  # there is no adapter for any other, so no redirect can lead to one
            session.mount(scheme, HTTPAdapter(max_retries=retries))
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                version = _transfer(session, url, bool(checksum), part, record, target.name)
                break
            except _Refusal as error:
                raise InputError(f"{place}: {url} {error}.") from None
            except (requests.RequestException, HTTPError, ConnectionError, ValueError) as error:
                if attempt == _ATTEMPTS:
                    raise InputError(f"{place}: {url} could not be fetched: {error}. Run it again to resume.") from None
    record.unlink(missing_ok=True)
    if fault := _fault(part, version, checksum, target):
        part.unlink()
        raise InputError(f"{place}: {fault}. Nothing was kept.")
    replace(part, target)


def _recorded(record: Path) -> Version | None:
    """Read the version that was saved beside a part file, or give None if there is no readable record."""
    try:
        return Version(**json.loads(record.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return None


def _transfer(session: requests.Session, url: str, checked: bool, part: Path, record: Path, label: str) -> Version:
    """Make one attempt to get the whole of `url` into the file `part`, and give the version that the server sent.

    It resumes an earlier attempt only if the server, or a checksum (`checked`), can vouch that both halves are of one
    file. Otherwise it starts again. The version is saved in the file `record`, for the next attempt.
    """
    before = _recorded(record)
    # A validator is the ETag or date by which the server can tell whether its file has changed.
    have = 0  # bytes from an earlier attempt
    headers = {}
    if before and before.url == url and part.exists() and (before.validator or checked):
        have = part.stat().st_size
        if have:
            headers["Range"] = f"bytes={have}-"
            if before.validator:
                headers["If-Range"] = before.validator
    with session.get(url, headers=headers, stream=True, timeout=_PATIENCE) as response:
        status = response.status_code
        partial = status == HTTPStatus.PARTIAL_CONTENT
        version = _version_of(url, response)
        # A server may honour Range and ignore If-Range, so what it sends is compared too.
        starts_in_place = response.headers.get("Content-Range", "").startswith(f"bytes {have}-")
        follows_on = starts_in_place and (not have or _same(version, before, checked))
        if have and (status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE or (partial and not follows_on)):
            part.unlink()
            return _transfer(session, url, checked, part, record, label)
        if status not in (HTTPStatus.OK, HTTPStatus.NON_AUTHORITATIVE_INFORMATION) and not (partial and follows_on):
            later = status in (*_WORTH_ANOTHER_TRY, HTTPStatus.ACCEPTED)
            raise _Refusal(
                f"answered {status} {response.reason}. {'Try again later' if later else 'Check the address'}"
            )
        with part.open("ab" if partial else "wb") as file, progress(label, version.size) as advance:
            # A resumed file keeps the version of its first bytes, since the answer with the rest may tell less of it.
            is_resumed = bool(have) and partial
            kept = before if is_resumed and before else version
            record.write_text(json.dumps(asdict(kept)), encoding="utf-8")
            advance(file.tell())
            while block := response.raw.read1(2**18, decode_content=False):
                advance(file.write(block))
            if version.size is not None and file.tell() != version.size:
                raise ConnectionError(f"the connection closed after {file.tell():,} of {version.size:,} bytes")
    if partial and version.size is None:
        # A part of a file of unknown length may stop short of its end (RFC 9110, 14.4), so the whole is asked for.
        part.unlink()
        if "Range" not in headers:
            raise _Refusal("sent only part of the file, though all of it was asked for. Get it with a browser")
        return _transfer(session, url, checked, part, record, label)
    return version


def _version_of(url: str, response: requests.Response) -> Version:
    """Read a file's version from an answer's headers. Its size is the whole file's, even if only a part is sent."""
    headers = response.headers
    if response.status_code == HTTPStatus.PARTIAL_CONTENT:
        # In "bytes 100-199/500", the whole size follows the slash.
        size = headers.get("Content-Range", "").rpartition("/")[2]
    else:
        size = headers.get("Content-Length", "")
    return Version(
        url,
        etag=headers.get("ETag", ""),
        modified=headers.get("Last-Modified", ""),
        size=int(size) if size.isdigit() else None,
        encoding=headers.get("Content-Encoding", "").lower(),
    )


def _same(now: Version, before: Version | None, checked: bool) -> bool:
    """Say whether two answers from a server are parts of one file.

    They must have one encoding, and agree on whatever both state. They must also share a validator (an ETag or a date
    of last change), unless a checksum will tell in the end (`checked`).
    """
    if before is None or now.encoding != before.encoding:
        return False
    if not checked and before.validator not in (now.etag, now.modified):
        return False
    pairs = zip(asdict(now).values(), asdict(before).values())
    return all(new == old for new, old in pairs if new and old)


def _fault(part: Path, version: Version, checksum: str | None, target: Path) -> str:
    """Say what is wrong with a downloaded file, or give "" if nothing is.

    If the server gzipped it only for the journey, it is first unpacked in place.
    """
    # If the checksum fits the bytes as they came, they are the file itself, and must not be unpacked.
    as_sent = bool(checksum) and sha256(part) == str(checksum).lower()
    if version.encoding not in ("", "identity", "gzip", "x-gzip"):
        return f"{version.url} came in the encoding {version.encoding}, which was not asked for. Get it with a browser"
    if "gzip" in version.encoding and not as_sent and target.suffix.lower() != ".gz":
        plain = beside(target, "part-plain")
        try:
            with gzip.open(part) as packed, plain.open("wb") as file:
                shutil.copyfileobj(packed, file)
            plain.replace(part)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            plain.unlink()
            return f"{version.url} came damaged. Try again"
    if checksum and (digest := sha256(part)) != checksum.lower():
        return f"what came has the SHA-256 {digest}, not the one listed. The publisher may have revised the file"
    if is_web_page(part) or not part.stat().st_size:
        return f"{version.url} gave a web page or nothing, not data. The file may have moved, or need a sign-in"
    return ""
