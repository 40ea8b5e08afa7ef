"""The exceptions that the codec raises for a clip or a bitstream that it cannot use."""


class VideoError(Exception):
    """A clip or stream cannot be used. The message names the cause."""


class UnsupportedFeatureError(VideoError):
    """A stream uses a part of H.263 that the decoder lacks."""
