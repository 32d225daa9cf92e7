"""The command line: a thin layer over the Python API.

It uses argparse and imports each command's code only when that runs, because cron and `--help` should not wait for
libraries that they do not use.
"""

import gc
import os
import sys
from collections.abc import Sequence

from chronic_db.cli.parser import make_parser
from chronic_db.errors import ChronicDbError

# Loading the libraries makes many objects that last. By default, Python would search them for rubbish at every 700th.
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit status. A failure is told in a message, with no traceback."""
    options = make_parser().parse_args(arguments)
    from chronic_db.cli.output import print_json, tell

    try:
        from chronic_db.cli import handlers  # only now, so that `--help` does not wait for it

        getattr(handlers, options.command)(options)
        sys.stdout.flush()
    except BrokenPipeError:  # as when piped into `head`
        # Python flushes the output again as it exits, which must not fail a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        tell("Interrupted. Nothing half-written was left in place.")
        return 130
    except Exception as error:
        if os.environ.get("CHRONIC_DB_TRACEBACK"):
            raise
        status, message = _explained(error)
        tell(f"error: {message}")
        if getattr(options, "json", False):
            print_json({"status": "failed", "exit_status": status, "error": message})
        return status
    return 0


def _explained(error: Exception) -> tuple[int, str]:
    """Give the exit status and the message for an error."""
    if isinstance(error, ChronicDbError):
        return error.status, str(error)
    if isinstance(error, OSError) and error.filename:
        return 2, f"{error.filename}: {error.strerror}. Check the path and its permissions."
    return 1, (
        f"{type(error).__name__}: {error}\nThis is a fault in chronic-db. Please report it, with the output that you"
        " get when CHRONIC_DB_TRACEBACK=1 is set."
    )


def run() -> None:
    """Run the program as the command `chronic-db`. It has the process to itself, and so may tune it."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Our matrices are small, and NumPy's idle threads spin.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    status = main()
    gc.freeze()  # Every file is closed by now, and a last search for rubbish would take a tenth of a small build.
    sys.exit(status)
