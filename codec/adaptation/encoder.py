"""Encodes a call at the rate that congestion control allows, and at a size that suits that rate."""

import math
from typing import NamedTuple

from codec.adaptation.bitrate_adjuster import BitrateAdjuster
from codec.adaptation.frame_dropper import FrameDropper
from codec.adaptation.ladder import first_step, size_ladder
from codec.adaptation.quality_scaler import QualityScaler
from codec.base.arrays import Bytes
from codec.interface.codec import EncoderConfig
from codec.model.bitstream import bits_of
from codec.model.budget import Budget
from codec.model.coded_picture import CodedPicture, skipped_picture
from codec.model.encoder import is_intra
from codec.settings import EncoderSettings
from codec.video.scaling import Scaler
from codec.video.size import Size

# A target that stays the same is still adjusted anew this often.
_ADJUSTMENT_SECONDS = 1


class AdaptedPicture(NamedTuple):
    """What became of one source picture. A dropped picture has no segments."""

    coded: CodedPicture
    # The stream's present size. It changes only with a key picture.
    size: Size


class AdaptiveEncoder:
    """Follows a moving target as libwebrtc's `VideoStreamEncoder` does for a camera.

    `bitrate` is the first target for the payload, in bit/s. Unless it `may_scale`, every picture
    has the source's size. With the dropped pictures left out, those of each size form a stream that
    `prepare_stream` reads, with its temporal layers in their usual pattern.
    """

    def __init__(
        self, settings: EncoderSettings, config: EncoderConfig, bitrate: float, may_scale: bool
    ) -> None:
        self._settings, self._config = settings, config._replace(budget=Budget(bitrate))
        self._frame_rate = float(config.frame_rate)
        self._ladder = size_ladder(config.size) if may_scale else [config.size]
        self._step = first_step(self._ladder, bitrate)
        self._number = 0
        self._open(bitrate)
        self._quality = QualityScaler(self._encoder.qp_thresholds)

    def encode(
        self, picture: Bytes, bitrate: float, is_key: bool, is_dropped: bool
    ) -> AdaptedPicture:
        """Takes the call's next source picture, and the payload's present target in bit/s.

        `is_dropped` says that the sender leaves this picture out. A request for a key picture
        stands until one is made.
        """
        source = self._config.size
        if picture.shape != (source.picture_bytes,) or picture.dtype.char != "B":
            raise ValueError(f"a picture of {source} is {source.picture_bytes} flat bytes")
        number = self._number
        self._number += 1
        self._needs_key |= is_key or is_intra(number, self._settings.intra_period)
        now_seconds = number / self._frame_rate
        if steps := self._quality.steps_down(now_seconds):
            self._step = min(max(self._step + steps, 0), len(self._ladder) - 1)
        if not is_dropped and self._ladder[self._step] != self._size:
            self._encoder.close()
            self._open(bitrate)
        if bitrate != self._bitrate or now_seconds >= self._next_adjustment_seconds:
            self._set_bitrate(bitrate, now_seconds)
        coded = skipped_picture(number) if is_dropped else self._code(picture, number, now_seconds)
        return AdaptedPicture(coded, self._size)

    def take_report(self, number: int, is_whole: bool) -> None:
        """Takes the receiver's report on a picture, for its `Recovery`. Reports come in order."""
        self._encoder.take_report(number, is_whole)

    def close(self) -> None:
        """Frees the encoder's memory. It must not be used afterwards."""
        self._encoder.close()

    def _open(self, bitrate: float) -> None:
        """Starts afresh at the present step's size. Only the quality scaler keeps its state."""
        settings, size = self._settings, self._ladder[self._step]
        self._encoder = settings.implementation.real_time_encoder(
            settings, self._config, size, bitrate
        )
        self._size = size
        self._scaler = Scaler(self._config.size, size)
        self._adjuster = BitrateAdjuster(self._frame_rate, self._encoder.rate_shares)
        self._dropper = (
            None if self._encoder.drops_pictures else FrameDropper(self._frame_rate, bitrate)
        )
        self._bitrate = bitrate
        self._next_adjustment_seconds = -math.inf
        self._needs_key = True

    def _set_bitrate(self, bitrate: float, now_seconds: float) -> None:
        if not 0 < bitrate < math.inf:
            raise ValueError(f"a bit rate cannot be {bitrate}")
        self._bitrate = bitrate
        self._next_adjustment_seconds = now_seconds + _ADJUSTMENT_SECONDS
        self._encoder.set_bitrate(self._adjuster.adjust(bitrate, now_seconds))
        if self._dropper:
            self._dropper.set_bitrate(bitrate)

    def _code(self, picture: Bytes, number: int, now_seconds: float) -> CodedPicture:
        """Encodes a picture unless the rate forbids that, and tells each part of the outcome."""
        if self._dropper and self._dropper.drops_next():
            coded = skipped_picture(number)
        else:
            coded = self._encoder.encode(self._scaler(picture), number, self._needs_key)
        if not coded.segments:
            self._quality.add_drop()
            return coded
        self._needs_key &= not coded.is_key
        bits = bits_of(coded.segment_bits)
        self._quality.add_qp(self._encoder.qp, now_seconds)
        self._adjuster.add(bits, coded.temporal_layer, now_seconds)
        if self._dropper:
            self._dropper.add(bits, coded.is_key)
        return coded
