"""`encoder.options`: laid over ours, and sorted into FFmpeg's and the library's own."""

import re
from collections.abc import Collection, Mapping

from codec.base.errors import VideoError
from codec.library.base import EncoderRequest, Library, Values
from codec.library.files import usual_name

# What a sweep's own keys decide, or what would make a stream differ from one run to the next.
_TAKEN = {
    "encoder.qp or a bit rate": "b bitrate tbr rc qp crf lossless",
    "encoder.intra_period": "g keyint keyint-min min-keyint intra-period forced-idr",
    "encoder.intra_refresh": "intra-refresh",
    "encoder.sync": "slices slices-max slice-max-size slice-max-mbs",
    "simctl, which keeps to one thread": "threads frame-threads pools numa-pools lp wpp",
    "each of its options, by name": "x264opts",
}


def options_for(
    codec: Library, request: EncoderRequest, given: Mapping[str, str], wrapped: Collection[str]
) -> dict[str, str]:
    """All as FFmpeg takes them. `wrapped` names the options of FFmpeg's wrapper of the library."""
    general, own = codec.options(request)
    fixed = {"ctu", "qmin", "qmax"} & {*general, *own}
    for name, value in given.items():
        _check_free(name, fixed)
        if name in wrapped or name in codec.general_options:
            general[name] = value
            # The library's own are applied last, and would win.
            own.pop(name, None)
        elif codec.parameters_option:
            own[name] = value
        else:
            raise unknown_option(codec, name)
    if codec.parameters_option:
        general[codec.parameters_option] = _joined(own)
    return {name: str(value) for name, value in general.items()}


def unknown_option(codec: Library, name: str) -> VideoError:
    return VideoError(
        f"encoder.options.{name} is not an option of {codec.encoder_name}, or cannot take that "
        "value."
    )


def _check_free(name: str, fixed: Collection[str]) -> None:
    plain = usual_name(name).removeprefix("no-")
    for key, names in _TAKEN.items():
        if plain in names.split():
            raise VideoError(f"encoder.options.{name} is set through {key}.")
    if plain in fixed:
        raise VideoError(f"encoder.options.{name} is fixed by encoder.qp or encoder.sync here.")


def _joined(options: Values) -> str:
    def escaped(text: object) -> str:
        return re.sub(r"[\\':=]", r"\\\g<0>", str(text))

    return ":".join(f"{escaped(name)}={escaped(value)}" for name, value in options.items())
