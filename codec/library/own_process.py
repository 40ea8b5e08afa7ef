"""Encodes a clip in a separate process, for options that change a library's global state."""

import pickle
import subprocess
import sys

from codec.base.errors import VideoError
from codec.interface.codec import EncoderConfig
from codec.library.base import Library
from codec.library.encoder import LibraryEncoder
from codec.library.settings import LibrarySettings
from codec.model.budget import Budget
from codec.model.coded_picture import CodedPicture
from codec.video.clip import Clip


def encode_in_own_process(
    library: Library, clip: Clip, settings: LibrarySettings, config: EncoderConfig
) -> list[CodedPicture]:
    """Encodes the clip once in a new Python process, and returns its coded pictures.

    This avoids `multiprocessing`, which would run the user's script again.
    """
    # A budget's ways of counting bits need not be picklable, and a library uses only its rate.
    config = config._replace(
        budget=config.budget and Budget(config.budget.bitrate), assumptions=None
    )
    process = subprocess.run(
        [sys.executable, "-P", "-m", __name__],
        input=pickle.dumps((library, clip, settings, config)),
        capture_output=True,
        check=False,
    )
    if process.returncode:
        last_line = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise VideoError(last_line or f"The encoder crashed, with the status {process.returncode}.")
    pictures: list[CodedPicture] = pickle.loads(process.stdout)
    return pictures


def _main() -> None:
    """Reads a pickled job from standard input, and writes the coded pictures to standard output."""
    library, clip, settings, config = pickle.load(sys.stdin.buffer)
    try:
        pictures = list(LibraryEncoder(library, settings, config).encode_all(clip.pictures))
    except VideoError as refusal:
        sys.exit(str(refusal))
    pickle.dump(pictures, sys.stdout.buffer)


if __name__ == "__main__":
    _main()
