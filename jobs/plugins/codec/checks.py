"""Finds a codec that works from more than it is given, or whose key pictures are none.

A decoder has its own import of the user's file, but shares whatever that file imports. So it is
also tried in a new process, which has seen neither the encoder nor another trial.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from codec.interface.codec import EncoderConfig
from codec.model.bitstream import Bitstream
from codec.video.clip import Clip
from codec.video.display import Display
from jobs.base.errors import PluginError
from jobs.plugins.codec.ends import PluginDecoder, PluginEncoder
from jobs.plugins.options import PluginOptions

_REPEATED_PICTURES = 4
_TRIED_KEY_PICTURES = 8
_TRIED_PICTURES = 24
# The sources and options that have passed in a new process, which takes a second or two to start.
_PASSED: set[tuple[str, str]] = set()


def check_encoder(plugin: PluginOptions, clip: Clip, config: EncoderConfig) -> None:
    """Raises a PluginError unless it repeats itself, as the cache and a call's branches assume."""
    first, second = (PluginEncoder(plugin, config, intra_period=0) for _ in range(2))
    pictures = clip.encoding_sample(_REPEATED_PICTURES).pictures
    if list(first.encode_all(pictures)) != list(second.encode_all(pictures)):
        raise first.fault(
            "encode",
            "gives other packets when the clip is encoded again. It must keep its state in self, "
            "and take no randomness or time from elsewhere.",
        )


def check_decoder(plugin: PluginOptions, bitstream: Bitstream, display: Display) -> None:
    """Raises a PluginError if it needs more than the packets. This process made the stream."""
    decoder = PluginDecoder(plugin, bitstream, display)
    clean = list(_checksums(decoder, bitstream.pictures))
    keys = [number for number, each in enumerate(bitstream.references) if not each]
    spans = list(zip(keys[1:], [*keys[2:], len(clean)], strict=False))
    for key, stop in spans[:: len(spans) // _TRIED_KEY_PICTURES + 1]:
        joining = PluginDecoder(plugin, bitstream, display)
        if list(_checksums(joining, bitstream.pictures[key:stop])) != clean[key:stop]:
            raise decoder.fault(
                "encode",
                f"was to make picture {key} a key picture, but a decoder that begins there shows "
                "other pictures than one that began earlier.",
            )
    identity = plugin.script.digest, repr(plugin.user_options)
    if identity in _PASSED:
        return
    sample = replace(bitstream, pictures=bitstream.pictures[:_TRIED_PICTURES])
    # This decoder is given every chance to cheat: it runs in the encoder's own import, and after
    # one that lost nothing.
    list(_checksums(PluginDecoder(plugin, sample, display, copy=""), sample.pictures))
    if _under_loss(plugin, sample, display) != _in_new_process(plugin, sample, display):
        raise decoder.fault(
            "decode",
            "answers differently in a process of its own. It must work from its packets alone, "
            "and not from chance, or from what the encoder or another decoder left in a global.",
        )
    _PASSED.add(identity)


def _checksums(decoder: PluginDecoder, pictures: Iterable[Sequence[bytes | None]]) -> Iterator[int]:
    return (zlib.crc32(decoder.decode(packets).data) for packets in pictures)


def _under_loss(plugin: PluginOptions, sample: Bitstream, display: Display) -> list[int]:
    """Returns the checksums of a trial that loses single packets, and then whole pictures too."""
    random = np.random.default_rng(0)
    losses = np.full(len(sample.pictures), 0.3)
    losses[-2:] = 1
    losses[0] = 0
    received = (
        [None if random.random() < loss else packet for packet in packets]
        for packets, loss in zip(sample.pictures, losses, strict=True)
    )
    checksums: list[int] = []
    # A codec may be meant for receivers that wait or freeze, and so never meet a loss.
    with suppress(PluginError):
        checksums.extend(_checksums(PluginDecoder(plugin, sample, display, copy=""), received))
    return checksums


def _in_new_process(plugin: PluginOptions, sample: Bitstream, display: Display) -> list[int]:
    # The answer goes by a file, as the plug-in may print.
    with tempfile.NamedTemporaryFile() as answer:
        process = subprocess.run(
            [sys.executable, "-P", "-c", f"from {__name__} import main; main()", answer.name],
            input=pickle.dumps((plugin, sample, display)),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            check=False,
        )
        if process.returncode:
            last_line = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            reason = last_line or f"it ended with the status {process.returncode}"
            raise plugin.fault(f"the decoder cannot run in a process of its own: {reason}")
        return list(map(int, answer.read().split()))


def main() -> None:
    """Does that trial for the job on standard input, and writes its checksums to the named file."""
    checksums = _under_loss(*pickle.load(sys.stdin.buffer))
    Path(sys.argv[1]).write_text(" ".join(map(str, checksums)))
