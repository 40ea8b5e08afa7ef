"""Encodes a call at the rate that congestion control allows, and at a size that suits that rate."""

import math
from typing import NamedTuple

from codec.adaptation.adapter import count_picture, new_adapter, plan_picture
from codec.adaptation.ladder import first_step, size_ladder
from codec.base.arrays import Bytes
from codec.interface.codec import EncoderConfig
from codec.model.bitstream import bits_of
from codec.model.budget import Budget
from codec.model.coded_picture import CodedPicture, skipped_picture
from codec.settings import EncoderSettings
from codec.video.scaling import Scaler
from codec.video.size import Size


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
        self._ladder = size_ladder(config.size) if may_scale else [config.size]
        step = first_step(self._ladder, bitrate)
        self._number = 0
        self._open(self._ladder[step], bitrate)
        rules = (
            float(config.frame_rate),
            settings.intra_period,
            [each.height for each in self._ladder],
        )
        self.adapter = new_adapter(self._encoder, *rules, step, bitrate)

    def encode(
        self, picture: Bytes, bitrate: float, is_key: bool, is_dropped: bool, height: int = 0
    ) -> AdaptedPicture:
        """Takes the call's next source picture, and the payload's present target in bit/s.

        `is_dropped` says that the sender leaves this picture out. A request for a key picture
        stands until one is made. `height` is the most lines that the sender wants, if it cares.
        """
        source = self._config.size
        if picture.shape != (source.picture_bytes,) or picture.dtype.char != "B":
            raise ValueError(f"a picture of {source} is {source.picture_bytes} flat bytes")
        if not 0 < bitrate < math.inf:
            raise ValueError(f"a bit rate cannot be {bitrate}")
        number = self._number
        self._number += 1
        step, target, is_key, is_dropped = plan_picture(
            self.adapter, number, float(bitrate), is_key, is_dropped, height
        )
        if self._ladder[step] != self._size:
            self._encoder.close()
            self._open(self._ladder[step], bitrate)
        self._encoder.set_bitrate(target)
        if is_dropped:
            return AdaptedPicture(skipped_picture(number), self._size)
        coded = self._encoder.encode(self._scaler(picture), number, is_key)
        bits = bits_of(coded.segment_bits)
        qp = float(self._encoder.qp if bits else 0)
        count_picture(self.adapter, number, bits, coded.is_key, coded.temporal_layer, qp)
        return AdaptedPicture(coded, self._size)

    def take_report(self, number: int, is_whole: bool) -> None:
        """Takes the receiver's report on a picture, for its `Recovery`. Reports come in order."""
        self._encoder.take_report(number, is_whole)

    def close(self) -> None:
        """Frees the encoder's memory. It must not be used afterwards."""
        self._encoder.close()

    def _open(self, size: Size, bitrate: float) -> None:
        settings = self._settings
        self._encoder = settings.implementation.real_time_encoder(
            settings, self._config, size, bitrate
        )
        self._size = size
        self._scaler = Scaler(self._config.size, size)
