"""Vega, Vega-Lite and Vega-Embed as one script, from the installed vl-convert.

Bundling takes two seconds and holds Python's lock throughout, so another process does it while the database builds.
The script is then kept in the user's cache, under vl-convert's version.
"""

import os
import re
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from importlib.metadata import version

from chronic_db.paths import cache_folder

_BUNDLE = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"
_WHOLE = b"\n// the end of the chart library\n"  # a kept script that lacks this was cut short


def _bundle() -> bytes:
    """Have vl-convert make the script, in a process of its own."""
    done = subprocess.run([sys.executable, "-P", "-c", _BUNDLE], capture_output=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise RuntimeError(f"vl-convert could not bundle the chart library: {done.stderr.decode()[-500:]}")
    return done.stdout


def _kept_or_bundled() -> bytes:
    """Give the script from the cache, or else make it and keep it there. An unusable cache only costs time."""
    kept = cache_folder() / f"charts-{version('vl-convert-python')}.js"
    with suppress(OSError):
        script = kept.read_bytes()
        if script.endswith(_WHOLE):
            return script.removesuffix(_WHOLE)
    script = _bundle()
    draft = kept.with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(script + _WHOLE)
            draft.replace(kept)
        finally:
            draft.unlink(missing_ok=True)
    return script


def _script() -> str:
    """Give the script, escaped so that nothing in it can end the page's <script> element."""
    return re.sub(r"(?i)<(?=/script|!--)", r"\\x3C", _kept_or_bundled().decode())


@cache
def chart_library() -> "Future[str]":
    """Start getting the script in the background. Call this early, and take its result when the page needs it."""
    pool = ThreadPoolExecutor(1)
    started = pool.submit(_script)
    pool.shutdown(wait=False)
    return started
