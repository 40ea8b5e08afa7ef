"""Writes the video of a replayed trial to a file."""

from pathlib import Path

from codec.base.arrays import Bytes
from codec.model.decoding import DisplayedPicture
from codec.video.mp4 import outlined, write_side_by_side
from codec.video.y4m import write_y4m
from jobs.analysis.replay import Replay
from simctl.files import check_output, whole_file


def marked(replay: Replay, shown: DisplayedPicture) -> Bytes:
    """Returns a copy of a picture in which what was concealed is outlined."""
    return outlined(shown.pixels, replay.source.size, replay.holes(shown.concealed))


def write_video(replay: Replay, path: Path, mark: bool, scored: bool = False) -> float:
    """Writes the trial's video, and returns the mean luma PSNR in dB of its scored pictures.

    A Y4M file has just what the viewer saw, and an MP4 has the source beside it. With `mark`,
    concealed macroblocks are outlined. Under `playout: wait` the video has the stalls as they were
    seen, unless the `scored` pictures are asked for.
    """
    check_output(path, (".y4m", ".mp4"), *replay.inputs)
    source = replay.source
    meter = replay.new_meter()
    seen = replay.watched(meter, scored)
    pictures = (marked(replay, shown) if mark else shown.pixels for shown in seen)
    with whole_file(path) as file:
        if path.suffix.lower() == ".mp4":
            write_side_by_side(file, source, pictures)
        else:
            write_y4m(file, source.size, source.frame_rate, pictures, source.display)
    return meter.mean_psnr
