"""What is fuzzed, and what must hold whatever the input."""

from contextlib import suppress
from itertools import islice

import numpy as np

from codec.base.errors import VideoError
from codec.h263.decoder.decoder import H263Decoder
from codec.h263.decoder.parsed_stream import format_of
from codec.h263.decoder.parser import Parser
from codec.h263.decoder.plain import decode_plainly
from codec.h263.decoder.stream_file import read_stream
from codec.h263.entropy import ENTROPIES
from codec.h263.entropy.semi_fixed import SemiFixed
from codec.h263.syntax.halves import join_halves
from codec.h263.syntax.parsed import Received
from codec.model.macroblock import LOST, MISSING
from codec.registry import CODECS
from codec.resilience.concealment.copy import Copy
from codec.resilience.concealment.library import LibraryConcealment
from codec.resilience.decoder_settings import DecoderSettings
from codec.streams import as_file, load_source
from codec.user_stream.damaged import DamagedFile
from codec.user_stream.reading import codec_name
from codec.video.source import StreamSource
from tests.fuzzing.inputs import input_targets
from tests.support.streams import IN_LOOP_CODECS, SLICED, for_concealment
from tests.support.sweeps import plan_of
from tests.support.video import built_in, clip_of, encode

SETTINGS = DecoderSettings(damaged="decode", localise=True)


class Picture:
    """Any bytes, as the third picture of a stream. Recalling segments must change nothing."""

    def __init__(self, bitstream):
        self._format, self.examples = format_of(bitstream), bitstream.surviving()[::-1]
        parser = Parser(self._format)
        self._sent = [(parser.parse(data), parser.clean_parse) for data in bitstream.surviving()]

    def run(self, data):
        salvage, shown = bool(len(data) % 2), []
        for recalls in (False, True):
            parser = Parser(self._format, settled=True, salvage=salvage)
            decoder = H263Decoder(self._format, SETTINGS)
            for number, (parsed, sent) in enumerate(self._sent):
                row = np.frombuffer(bytearray(data if number == 2 else sent.data), np.uint8)
                known = (sent, parsed.residuals) if recalls or number < 2 else ()
                versions = parser.parse_each(row[None], np.array([len(row)]), *known)
                decoder.decode_each(Received(versions, doubtful=parser.doubtful))
            field = versions.macroblocks[0]
            assert ((field["mode"] == LOST) == (field["segment"] == MISSING)).all()
            assert (
                (field["reference"] >= 0) & (field["reference"] < self._format.references)
            ).all()
            shown.append(decoder.pictures.tobytes())
        assert shown[0] == shown[1]
        # As one half of a split residual, whose other half arrived whole.
        decoder.decode_each(join_halves(Received(versions), parsed.as_received(1)))


class File:
    """Any bytes, as a file whose headers decide its format."""

    def __init__(self, path, bitstreams):
        self._path, self.examples = path, [bytes(bitstream) for bitstream in bitstreams]

    def run(self, data):
        self._path.write_bytes(data)
        with suppress(VideoError):
            stream = read_stream(self._path).with_gaps(lost=True)
            count = 4 if stream.format.grid.macroblocks < 100 else 1
            for shown in islice(decode_plainly(stream.pictures, stream.format, SETTINGS), count):
                assert len(shown.pixels) == stream.format.size.picture_bytes


class LibraryFile:
    """Any bytes, as a file of a library's codec: decoded as damaged, and sent as it is."""

    def __init__(self, path, codec):
        self._path = path.with_suffix(CODECS[codec].suffixes[0])
        changes = [SLICED[codec].replace("3", "2")] if codec in SLICED else []
        _, encoding, _ = for_concealment(
            codec, "source.resize=72x40", "source.frames=7", "decoder.concealment=library", *changes
        )
        self.examples = [as_file(encoding.bitstream)]

    def run(self, data):
        self._path.write_bytes(data)
        with suppress(VideoError):
            if codec_name(self._path, CODECS) == "h263":
                return
            method = Copy() if len(data) % 2 else LibraryConcealment()
            file = DamagedFile(self._path, CODECS, DecoderSettings(concealment=method))
            if file.size.area > 100_000:
                return
            for shown in islice(file.decode(conceals_missing=True), 12):
                assert len(shown.pixels) == file.size.picture_bytes
            clip = load_source(StreamSource(), lambda _: self._path)
            assert len(clip.pictures) == len(clip.bitstream.pictures)


def all_targets(path):
    clip, bitstreams = built_in(frames=3, skip=20, resize="72x52"), {}
    for entropy in (*(method() for method in ENTROPIES.values()), SemiFixed(regions=4)):
        for annexes, references in (("", 1), ("DFIJKRST", 3), ("IKS", 1)):
            annexes = annexes if entropy.has_long_vectors else annexes.replace("D", "")
            bitstreams[f"{entropy.layout.name} {annexes}".lower()] = encode(
                clip, entropy=entropy, annexes=tuple(annexes), references=references, bitrate=4000
            )
    bitstreams["plain header"] = encode(built_in(frames=3, resize="sqcif"), qp=20)
    with_lag = plan_of("feedback: ack").points[0].recipe.encode(built_in(frames=6, resize="40x24"))
    scenes = built_in("bikes", skip=30, frames=4, resize="sqcif")
    repeated = clip_of([*scenes.pictures] * 2, scenes.size)
    with_order = encode(repeated, references=4, sorted_references=2, qp=31)
    pictures = {name: Picture(bitstream) for name, bitstream in bitstreams.items()}
    files = {f"{codec} file": LibraryFile(path, codec) for codec in (*IN_LOOP_CODECS, "av1")}
    files["file"] = File(path, [*bitstreams.values(), with_lag, with_order])
    return pictures | files | input_targets(path)
