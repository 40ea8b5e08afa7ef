"""Which libraries a codec's results depend on."""

import re
from functools import cache
from importlib import metadata

import av


@cache
def library_versions(libraries: tuple[str, ...]) -> dict[str, str]:
    """PyAV's version fixes the builds in its wheels. Of those, only a file's name tells more."""
    versions = {"av": av.__version__, "ffmpeg": av.ffmpeg_version_info}
    names = [file.name for file in metadata.files("av") or ()]
    for library in libraries:
        # The interface's number alone, for it is the same on every operating system.
        pattern = rf"lib{library}(?:-[0-9a-f]{{8,}})?(?:\.so)?[.-]([0-9]+)\b"
        numbers = [found[1] for name in names if (found := re.match(pattern, name))]
        versions[library] = numbers[0] if numbers else "the system's"
    return versions
