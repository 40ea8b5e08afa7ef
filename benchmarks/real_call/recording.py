"""Makes real calls, and keeps their records in a folder, so that each is made only once."""

import hashlib
import json
import os
import sys
from pathlib import Path

from harness import clip_named, output_of

from codec.video.y4m import write_y4m
from real_call.figures import figures_of
from real_call.setup import Setup

# A call in which the machine did worse than this is made again.
MOST_LATE_MS = 5
LEAST_SHARE_CAPTURED = 0.98
ATTEMPTS = 3
# `page.html` waits so long between opening the camera and calling.
LEAD_SECONDS = 3


def real_call(setup: Setup, seed: int, clip: Path, frame_rate: float, folder: Path) -> dict:
    """Returns the record of a real call, which is made unless it is in the folder."""
    text = json.dumps(setup._asdict())
    file = folder / f"{hashlib.sha256(text.encode()).hexdigest()[:12]}-{seed}.json"
    for _ in range(ATTEMPTS):
        if not file.exists():
            command = [sys.executable, "-m", "real_call", str(clip), text, str(seed)]
            file.write_bytes(output_of(["unshare", "-rn", *command]))
        record = json.loads(file.read_bytes())
        figures = figures_of(record, setup)
        kept_up = figures.captured_per_second >= LEAST_SHARE_CAPTURED * frame_rate
        if kept_up and figures.relay_late_ms_p99 <= MOST_LATE_MS:
            return record
        print(f"The machine did not keep up: {figures}", file=sys.stderr)
        file.unlink()
    raise SystemExit("The machine is too busy for a real call.")


def write_camera(clip_name: str, folder: Path) -> tuple[Path, float]:
    """Writes a minute of the clip for Chromium's camera. Returns the file and its frame rate."""
    folder.mkdir(parents=True, exist_ok=True)
    clip = clip_named(clip_name, duration="60s")
    camera = folder / "camera.y4m"
    with camera.open("wb") as file:
        write_y4m(file, clip.size, clip.frame_rate, clip.pictures)
    os.environ["PYTHONPATH"] = str(Path(__file__).parent.parent.absolute())
    return camera, float(clip.frame_rate)


def write_as_sent(clip_name: str, folder: Path, seconds: int) -> Path:
    """Writes the pictures that a call gets from that camera, which has been running before it.

    A controller meets a clip's hard scenes at the same times only if it begins at the same place.
    """
    clip = clip_named(clip_name, duration="60s")
    numbers = range(
        *(round(each * clip.frame_rate) for each in (LEAD_SECONDS, LEAD_SECONDS + seconds))
    )
    pictures = (clip.pictures[number % len(clip.pictures)] for number in numbers)
    sent = folder / "sent.y4m"
    with sent.open("wb") as file:
        write_y4m(file, clip.size, clip.frame_rate, pictures)
    return sent
