"""Lets a user's encoder follow a congestion controller."""

from codec.base.arrays import Bytes
from codec.interface.codec import EncoderConfig
from codec.interface.real_time import QpThresholds, RealTimeEncoder
from codec.model.coded_picture import CodedPicture
from jobs.plugins.codec.ends import PluginEncoder
from jobs.plugins.options import PluginOptions


class PluginRealTimeEncoder(RealTimeEncoder):
    """Gives each picture an equal share of the present target.

    The sender answers an overshoot, as it does a library's: it lowers the target or drops pictures.
    """

    # With only one size, the quality scaler has nothing to choose.
    qp_thresholds = QpThresholds(0, 0)
    qp = 0
    drops_pictures = False
    rate_shares = (1.0,)

    def __init__(self, plugin: PluginOptions, config: EncoderConfig, bitrate: float) -> None:
        self._encoder = PluginEncoder(plugin, config, intra_period=0)
        self._frame_rate = config.frame_rate
        self._bitrate = bitrate
        self._last_coded: tuple[int, ...] = ()

    def set_bitrate(self, bitrate: float) -> None:
        self._bitrate = bitrate

    def take_report(self, number: int, is_whole: bool) -> None:
        """A plug-in does not choose its references by reports."""

    def encode(self, picture: Bytes, number: int, is_key: bool) -> CodedPicture:
        budget_bytes = max(int(self._bitrate / self._frame_rate / 8), 1)
        coded = self._encoder.encode_within(picture, budget_bytes, bool(is_key))
        references = () if coded.is_key else self._last_coded
        self._last_coded = (number,)
        return coded._replace(number=number, timestamp=number, references=references)

    def close(self) -> None:
        """Python frees the instance."""
