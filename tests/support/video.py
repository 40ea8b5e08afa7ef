"""Clips for the tests, and FFmpeg, through PyAV, as the other side."""

import io
from fractions import Fraction
from functools import cache

import av
import numpy as np
from matplotlib.image import imsave
from scipy.ndimage import gaussian_filter

from codec.base.arrays import frozen
from codec.h263.decoder.parsed_stream import format_of
from codec.h263.decoder.parser import Parser
from codec.h263.decoder.plain import decode_plainly
from codec.h263.encoder.encoder import H263Encoder
from codec.h263.syntax.formats import Format
from codec.interface.codec import EncoderConfig
from codec.resilience.decoder_settings import DecoderSettings
from codec.settings import EncoderSettings
from codec.streams import encode_clip
from codec.video.builtin import built_in_path
from codec.video.clip import Clip
from codec.video.size import NAMED_SIZES
from codec.video.source import SourceSettings, load_clip

QCIF = NAMED_SIZES["qcif"]
BASELINE = Format(QCIF)


@cache
def built_in(name="carphone", **selection):
    return load_clip(built_in_path(name), SourceSettings(**selection))


def clip_of(pictures, size=QCIF, rate=10):
    return Clip(size, Fraction(rate), frozen(np.ascontiguousarray(pictures, np.uint8)))


def panning(dx, dy, count):
    """A smooth texture whose content comes from (dx, dy) whole pixels away in the last picture."""
    texture = gaussian_filter(np.random.default_rng(3).random((400, 400)), 3)
    texture = np.interp(texture, (texture.min(), texture.max()), (16, 240)).astype(np.uint8)
    pictures = np.full((count, QCIF.picture_bytes), 128, np.uint8)
    for index, picture in enumerate(pictures):
        left, top = 100 + index * dx, 100 + index * dy
        QCIF.planes(picture)[0][:] = texture[top : top + 144, left : left + 176]
    return clip_of(pictures)


def encode(clip, **settings):
    return encode_clip(clip, EncoderSettings(**settings))


def coded_and_shown(clip, **settings):
    """Each picture's bytes, the encoder's own reconstruction, and the format."""
    encoder = H263Encoder(EncoderSettings(**settings), EncoderConfig.for_clip(clip))
    pairs = [
        (b"".join(encoder.encode(picture).segments), encoder.reconstruction)
        for picture in clip.pictures
    ]
    return [data for data, _ in pairs], np.array([shown for _, shown in pairs]), encoder.format


def decode(pictures, form=BASELINE, **settings):
    shown = decode_plainly(pictures, form, DecoderSettings(**settings))
    return np.array([picture.pixels for picture in shown])


def macroblocks_of(bitstream):
    """Indexed [picture, macroblock]."""
    parser = Parser(format_of(bitstream))
    return np.array([parser.parse(data).macroblocks for data in bitstream.surviving()])


def as_bytes(*parts):
    """Bits, spelt out."""
    return np.packbits([int(bit) for bit in "".join(parts).replace(" ", "")]).tobytes()


def decibels(first, second):
    """The PSNR of each picture."""
    errors = np.mean((first.astype(float) - second) ** 2, axis=1)
    return 10 * np.log10(255**2 / np.maximum(errors, 255**2 / 1e10))


def frame_of(picture, size):
    return av.VideoFrame.from_ndarray(picture.reshape(-1, size.width), format="yuv420p")


def ffmpeg_decode(data, strict=True):
    with av.open(io.BytesIO(data), format="h263") as container:
        if strict:
            container.streams.video[0].codec_context.options = {"err_detect": "explode+bitstream"}
        return np.array([frame.to_ndarray().ravel() for frame in container.decode(video=0)])


def ffmpeg_encode(clip, codec="h263", **options):
    """Each picture's bytes."""
    return list(map(bytes, ffmpeg_packets(clip, codec, **options)))


def ffmpeg_packets(clip, codec, **options):
    context = av.CodecContext.create(codec, "w")
    context.width, context.height = clip.size
    context.pix_fmt, context.time_base, context.thread_count = "yuv420p", Fraction(1001, 30000), 1
    context.options = {"g": "600"} | {name: str(value) for name, value in options.items()}
    packets = []
    for index, picture in enumerate(clip.pictures):
        frame = frame_of(picture, clip.size)
        frame.pts = index
        packets += context.encode(frame)
    return packets + context.encode(None)


def write_container(path, clip, codec, pixel_format="yuv420p", **options):
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate=clip.frame_rate)
        stream.width, stream.height = clip.size
        stream.pix_fmt = pixel_format
        stream.codec_context.thread_count = 1
        for picture in clip.pictures:
            container.mux(stream.encode(frame_of(picture, clip.size).reformat(format=pixel_format)))
        container.mux(stream.encode(None))


def read_with_ffmpeg(path):
    with av.open(str(path)) as container:
        return np.array([frame.to_ndarray().ravel() for frame in container.decode(video=0)])


def write_images(folder, names, greys):
    """A flat PNG picture under each name."""
    for name, grey in zip(names, greys, strict=True):
        imsave(folder / name, np.full((32, 48, 3), grey, np.uint8))
