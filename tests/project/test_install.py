"""Installed as a user would, it runs outside the checkout."""

import os
import subprocess
import sys
import sysconfig

import pytest

from tests.support import ROOT


def run(*arguments, **options):
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(("source", "example"), [("wheel", "synthetic"), ("git", "canada")])
def test_the_demo_runs_from_an_installed_copy(tmp_path, source, example):
    pip = [sys.executable, "-m", "pip"]
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, ROOT)
    elif not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(*pip, "install", "--no-deps", "--no-build-isolation", "--target", tmp_path / "installed", package)
    # -S keeps the checkout's editable install off the path; the libraries are named instead.
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(tmp_path / "installed"), sysconfig.get_path("purelib")])
    }
    printed = run(
        sys.executable,
        "-S",
        tmp_path / "installed" / "bin" / "chronic-db",
        "demo",
        example,
        cwd=tmp_path,
        env=environment,
    )
    assert "healthy years at 20" in printed
    assert "Do not quote" not in printed
    assert (tmp_path / "demo" / example / f"{example}.html").stat().st_size > 500_000
    if example == "synthetic":
        assert "Kept 217,381" in printed
        assert "made up" in printed
