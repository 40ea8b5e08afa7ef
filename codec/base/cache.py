"""Locates the cache of compiled kernels and encodings, and hashes the code that fills it."""

import hashlib
import os
from pathlib import Path

import platformdirs

CACHE_VARIABLE = "SIMCTL_CACHE_DIR"


def cache_folder() -> Path:
    """Returns the folder that `SIMCTL_CACHE_DIR` names, or else simctl's per-user cache."""
    configured = os.environ.get(CACHE_VARIABLE)
    return Path(configured).absolute() if configured else platformdirs.user_cache_path("simctl")


def source_hash(*folders: Path) -> str:
    """Returns a hash, as 16 hex digits, of the Python files under `folders`.

    It does not depend on where the files are installed, or on their line endings.
    """
    digest = hashlib.sha256()
    for folder in folders:
        for name in sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*.py")):
            text = (folder / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{folder.name}/{name} {len(text)}\n".encode() + text)
    return digest.hexdigest()[:16]
