"""Makes the report's video, which is short and small enough to be part of the page."""

from collections.abc import Iterator, Sequence
from io import BytesIO

from matplotlib.image import imsave

from codec.base.arrays import Bytes
from codec.video.clip import Clip
from codec.video.mp4 import as_rgb, write_mp4
from jobs.analysis.same_trial import Followed, most_different
from simctl.report.section import Video
from simctl.side_by_side.grid import Frame, Grid

_WIDTH = 1040
_MAX_SECONDS = 10
_MAX_PICTURES = 600
_MAX_BITS = 8 * 2_800_000


def video_of(trials: Sequence[Followed], command: str) -> tuple[Video, Frame]:
    """Returns the video, and its picture in which the trials differ most. It names `command`."""
    grid = Grid(trials, _WIDTH)
    whole = max(each.seconds for each in trials)
    seconds = min(whole, _MAX_SECONDS, float(_MAX_PICTURES / grid.frame_rate))
    seconds = max(seconds, float(1 / grid.frame_rate))
    start, moment = most_different(trials, seconds)
    posters: list[Frame] = []

    def pictures() -> Iterator[Bytes]:
        for frame in grid.frames(start, seconds):
            if not posters or frame.seconds < moment + 0.5 / grid.frame_rate:
                posters[:] = [frame]
            yield frame.pixels

    # The encoder can spend no more than its buffer, of one second, and its rate for the whole time.
    bitrate = str(round(_MAX_BITS / (seconds + 1)))
    options = {"crf": "20", "preset": "superfast", "maxrate": bitrate, "bufsize": bitrate}
    write_mp4(mp4 := BytesIO(), grid.size, grid.frame_rate, grid.display, pictures(), options)
    [poster] = posters
    clip = Clip(grid.size, grid.frame_rate, poster.pixels[None], grid.display)
    imsave(jpeg := BytesIO(), as_rgb(poster.pixels, clip), format="jpeg")
    caption = f"What each viewer saw, in this order: {'; '.join(each.label for each in trials)}."
    if seconds < whole:
        caption += f" These are the {seconds:.3g} s in which they differ most, from {start:.1f} s."
    caption += " A red frame marks a frozen picture."
    if any(each.timeline for each in trials):
        caption += " The clock is the sender's: each viewer's usual delay is taken out."
    caption += " The video is compressed again for this page."
    return Video(mp4.getvalue(), jpeg.getvalue(), caption, command), poster
