"""Finds the versions of the libraries that a codec's results depend on."""

import re
from functools import cache
from importlib import metadata

import av


@cache
def library_versions(libraries: tuple[str, ...]) -> dict[str, str]:
    """Returns the versions of PyAV, of FFmpeg and of these libraries.

    PyAV's version fixes the builds in its wheels. Beyond that, only a library's file name tells its
    version.
    """
    versions = {"av": av.__version__, "ffmpeg": av.ffmpeg_version_info}
    names = [file.name for file in metadata.files("av") or ()]
    for library in libraries:
        # Only the ABI number is kept, because it is the same on every operating system.
        pattern = rf"lib{library}(?:-[0-9a-f]{{8,}})?(?:\.so)?[.-]([0-9]+)\b"
        numbers = [found[1] for name in names if (found := re.match(pattern, name))]
        versions[library] = numbers[0] if numbers else "the system's"
    return versions
