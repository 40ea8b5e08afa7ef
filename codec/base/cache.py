"""Where compiled kernels and encodings are kept, and the hash that tells code versions apart."""

import hashlib
import os
from pathlib import Path

import platformdirs

CACHE_VARIABLE = "SIMCTL_CACHE_DIR"


def cache_folder() -> Path:
    chosen = os.environ.get(CACHE_VARIABLE)
    return Path(chosen).absolute() if chosen else platformdirs.user_cache_path("simctl")


def source_hash(*folders: Path) -> str:
    """A hash of the Python files under `folders`, wherever they are installed."""
    digest = hashlib.sha256()
    for folder in folders:
        for name in sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*.py")):
            text = (folder / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{folder.name}/{name} {len(text)}\n".encode() + text)
    return digest.hexdigest()[:16]
