"""Example files as earlier releases copied them. A copy that nobody changed can be brought up to date."""

import hashlib
from pathlib import Path

_DIGITS = 16  # of a SHA-256
RELEASED = {
    # 0.1.0
    "00e4c21a5d9f476f",  # canada/canada.toml
    "386d1f4b18f2d22f",  # cchs/cchs.toml
    "8376931b008c3d5b",  # nhanes/README.md
    "07bf4d5067a8debe",  # nhanes/nhanes.toml
    "c8ecc7e78d4b94ad",  # nhanes/nhanes_cohort.toml
    "5c0571f0d39473b8",  # synthetic/README.md
    "42818f60a08daa04",  # synthetic/synthetic.toml
    # 0.2.0
    "38af1c38c6ecd1bf",  # nhanes/README.md
    "049886c1bf9c8f12",  # synthetic/synthetic.toml
}


def checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:_DIGITS]


def is_as_released(path: Path) -> bool:
    """Say whether a file is an example just as an earlier release wrote it, so that replacing it loses no edits."""
    return checksum(path) in RELEASED
