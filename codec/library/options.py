"""Merges a sweep's `encoder.options` with simctl's defaults, for FFmpeg and for the library."""

import re
from collections.abc import Collection, Mapping

from codec.base.errors import VideoError
from codec.library.base import EncoderRequest, Library, OptionValues
from codec.library.files import canonical_name

# These options are refused, because a sweep's own keys decide them or because they would make a
# stream differ from one run to the next. Each key here says what sets them instead.
_RESERVED = {
    "encoder.qp or a bit rate": "b bitrate tbr rc qp crf lossless",
    "encoder.intra_period": "g keyint keyint-min min-keyint intra-period forced-idr",
    "encoder.intra_refresh": "intra-refresh",
    "encoder.sync": "slices slices-max slice-max-size slice-max-mbs",
    "simctl, which keeps to one thread": "threads frame-threads pools numa-pools lp wpp",
    "each of its options, by name": "x264opts",
}
# These would change which pictures a temporal layer needs.
_LAYER_OPTIONS = (
    "ts-parameters",
    "error-resilient",
    "auto-alt-ref",
    "hierarchical-levels",
    "pred-struct",
    "rtc",
)


def options_for(
    codec: Library,
    request: EncoderRequest,
    given: Mapping[str, str],
    wrapper_options: Collection[str],
) -> dict[str, str]:
    """Returns all of the encoder's options in the form that FFmpeg takes.

    The `given` options override simctl's defaults. `wrapper_options` names the options of FFmpeg's
    wrapper of the library.
    """
    check_not_reserved(codec, request, given)
    ffmpeg_options, library_options = codec.options(request)
    for name, value in given.items():
        if name in wrapper_options or name in codec.generic_options:
            ffmpeg_options[name] = value
            # The library's own are applied last, and would win.
            library_options.pop(name, None)
        elif codec.parameters_option:
            library_options[name] = value
        else:
            raise unknown_option(codec, name)
    if codec.parameters_option:
        ffmpeg_options[codec.parameters_option] = _joined(library_options)
    return {name: str(value) for name, value in ffmpeg_options.items()}


def unknown_option(codec: Library, name: str) -> VideoError:
    """Returns the error for an option that the library does not have, or whose value it rejects."""
    return VideoError(
        f"encoder.options.{name} is not an option of {codec.encoder_name}, or cannot take that "
        "value."
    )


def cannot_code(
    codec: Library, request: EncoderRequest, given: Collection[str], reason: str
) -> VideoError:
    """Returns the error for a library that refuses its settings as a whole."""
    asked = f"encoder.options {', '.join(given)}" if given else "these settings"
    return VideoError(f"{codec.encoder_name} cannot code {request.size} with {asked}: {reason}")


def check_not_reserved(codec: Library, request: EncoderRequest, given: Collection[str]) -> None:
    """Raises a VideoError if `encoder.options` may not set one of these options."""
    # libwebrtc's range of quantisers is only a default.
    ffmpeg_options, library_options = codec.options(request._replace(is_adaptive=False))
    fixed = {"ctu", "qmin", "qmax"} & {*ffmpeg_options, *library_options}
    for name in given:
        if request.temporal_layers > 1 and canonical_name(name) in _LAYER_OPTIONS:
            raise VideoError(f"encoder.options.{name} is fixed by encoder.temporal_layers here.")
        canonical = canonical_name(name).removeprefix("no-")
        for key, names in _RESERVED.items():
            if canonical in names.split():
                raise VideoError(f"encoder.options.{name} is set through {key}.")
        if canonical in fixed:
            raise VideoError(f"encoder.options.{name} is fixed by encoder.qp or encoder.sync here.")


def _joined(options: OptionValues) -> str:
    """Returns the options as one string, `a=1:b=2`, with FFmpeg's escapes."""

    def escaped(text: object) -> str:
        return re.sub(r"[\\':=]", r"\\\g<0>", str(text))

    return ":".join(f"{escaped(name)}={escaped(value)}" for name, value in options.items())
