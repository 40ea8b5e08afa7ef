"""Streams of the libraries' codecs: made by simctl, or by PyAV as a user's own would be."""

from fractions import Fraction
from functools import cache

import av
import numpy as np

from codec.library.priority import priority_kept
from codec.model.decoding import ReceivedStream
from codec.registry import CODECS
from codec.resilience.decoder_settings import DecoderSettings
from jobs.trials.encoding import prepare
from tests.support.sweeps import plan_of
from tests.support.video import QCIF, frame_of

IN_LOOP_CODECS = ("h264", "hevc", "vp8", "vp9")
SLICED = {"h264": "encoder.sync=gob", "hevc": "encoder.sync={kind: slices, count: 3}"}


def first_point(text, *changes, folder="."):
    """A sweep's first point, its encoding and its clip."""
    plan = plan_of(text, *changes, folder=folder)
    point = plan.points[0]
    clip = plan.planner.clip(point.source)
    return point, prepare(point.recipe, clip), clip


@cache
def for_concealment(codec, *changes):
    """Twelve pictures of Carphone, encoded for simctl's concealment."""
    text = """
    source: {frames: 12, skip: 2}
    encoder: {qp: 28, intra_period: 5}
    decoder: {concealment: copy}
    """
    return first_point(text, f"encoder.codec={codec}", *changes)


def picture_of_segments(bitstream):
    return np.repeat(range(len(bitstream.pictures)), list(map(len, bitstream.pictures)))


def shown(stream, arrived, method, plainly=False):
    """Each displayed picture's pixels, and the macroblocks that were concealed in it."""
    decoded = stream.decode(
        ReceivedStream(np.array([arrived])), DecoderSettings(concealment=method), plainly
    )
    pictures = [each.displayed(stream.bitstream.size) for each in decoded]
    return np.array([each.pixels for each in pictures]), [each.concealed for each in pictures]


def write_stream(path, clip, encoder, pixel_format="yuv420p", rotation=0, **options):
    """Writes a file with the encoder's own defaults, such as B pictures, but for these options."""
    if encoder == "libx265":
        options["x265-params"] = "log-level=none:" + options.get("x265-params", "")
    with av.open(str(path), "w") as container:
        stream = container.add_stream(
            encoder, rate=30, options={k: str(v) for k, v in options.items()}
        )
        stream.width, stream.height = clip.size
        stream.pix_fmt = pixel_format
        if rotation:
            stream.set_display_rotation(rotation)
        with priority_kept():
            container.start_encoding()
        for picture in clip.pictures:
            container.mux(stream.encode(frame_of(picture, clip.size).reformat(format=pixel_format)))
        container.mux(stream.encode(None))
    return path


def remuxed(path, suffix):
    """Puts a file's packets into another container, 30 a second in decoding order."""
    if suffix in ("", path.suffix):
        return path
    target = path.with_name(path.name + suffix)
    kind = {".264": "h264", ".265": "hevc"}.get(path.suffix)
    with av.open(str(path), format=kind) as source, av.open(str(target), "w") as container:
        stream = container.add_stream_from_template(source.streams.video[0])
        for number, packet in enumerate(each for each in source.demux(video=0) if each.size):
            packet.stream, packet.time_base = stream, Fraction(1, 30)
            packet.pts, packet.dts, packet.duration = number, number, 1
            container.mux(packet)
    return target


def write_broadcast(path, clip, muxrate, encoder="mpeg2video", muxer=None, **options):
    """Writes a transport stream with sound, which null packets pad to a constant `muxrate`."""
    settings = {"muxrate": str(muxrate), "max_delay": "700000"} | (muxer or {})
    with av.open(str(path), "w", "mpegts", settings) as container:
        video = container.add_stream(
            encoder, rate=25, options={k: str(v) for k, v in options.items()}
        )
        video.width, video.height = clip.size
        audio = container.add_stream("mp2", rate=48000, layout="mono")
        audio.bit_rate = 64000
        with priority_kept():
            container.start_encoding()
        for number, picture in enumerate(clip.pictures):
            container.mux(video.encode(frame_of(picture, clip.size)))
            sound = av.AudioFrame.from_ndarray(np.zeros((1, 1920), np.int16), "s16", "mono")
            sound.sample_rate, sound.pts = 48000, 1920 * number
            container.mux(audio.encode(sound))
        container.mux([*video.encode(None), *audio.encode(None)])
    return path


def written_in_place(bitstream, replacements):
    """Decodes all of a QCIF stream by PyAV alone, and overwrites some pictures in their buffers.

    `replacements` has the pixels for each by its number, or None for a copy of the one before.
    """
    context = av.CodecContext.create(CODECS[bitstream.codec].decoder_name, "r")
    context.thread_count = 1
    pictures = []
    for number, segments in enumerate(bitstream.pictures):
        [frame] = context.decode(av.Packet(b"".join(segments)))
        views = [
            np.frombuffer(p, np.uint8).reshape(p.height, -1)[:, : p.width] for p in frame.planes
        ]
        if number in replacements:
            pixels = pictures[-1] if replacements[number] is None else replacements[number]
            for view, plane in zip(views, QCIF.planes(pixels), strict=True):
                view[:] = plane
        pictures.append(np.concatenate(views, axis=None))
    return np.array(pictures)
