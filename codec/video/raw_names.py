"""Reads the size, frame rate, colours and layout of a raw file from its name.

It knows the spellings of FFmpeg, JVET, UVG and YUView:

Tango2_3840x2160_60fps_10bit_420.yuv      Beauty_1920x1080_120fps_420_8bit_YUV.yuv
a_1920x1080_50_10b_709_420.yuv            a_1280x720_yuv422p10le.yuv      a_720p50.nv12
"""

import re
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from codec.base.errors import VideoError
from codec.video.display import BT709, BT2020, UNSPECIFIED, Display
from codec.video.raw_layout import PixelLayout, named_layouts
from codec.video.size import Size, parse_size

_SIZE = re.compile(r"\d+[x*×]\d+|(?<!\d)(?:16|4)cif|(?:sub-|s)?qcif|(?<![a-z])cif(?![a-z])")
_HEIGHT = re.compile(r"(?<!\d)(720|1080|2160)(?=p)")
_RATE = re.compile(
    r"(?<!\d)((?:23|29|59|119)[_p,](?:976|98|97|94|88)|\d+(?:\.\d+)?)[ _-]?(?:fps|hz)"
)
_RATE_AFTER_SIZE = re.compile(
    r"p?[_@ p-](\d+(?:\.\d+)?)(?![a-z0-9])([_-](?:8|9|1[0246])(?:b|\b|_))?"
)
# A number after the size may be a rate or a count of pictures: only a usual rate is believed.
_USUAL_RATES = (5, 7.5, 10, 12, 12.5, 15, 20, 23.976, 23.98, 24, 25, 29.97, 30, 50, 59.94, 60)
_WITHOUT_POINT = {
    "2397": "23.976",
    "2398": "23.98",
    "23976": "23.976",
    "2997": "29.97",
    "5994": "59.94",
    "11988": "119.88",
}
_HIGHEST_RATE = 240

_PACKED_ORDERS = ("uyvy", "vyuy", "yuyv", "yvyu", "ayuv", "vuya")
_LAYOUT_WORD = re.compile(
    r"(?P<order>yuv[aj]?|yvua?|uyvy|vyuy|yuyv|yvyu|ayuv|vuya|[ip](?=4))?"
    r"(?P<sampling>420|422|444|440|411|410|400)?(?P<planar>p)?"
    r"(?P<bits>8|9|1[0246])?(?P<unit>b|bits?)?(?P<endian>le|be)?(?P<interleaved>uvi|interlaced)?"
)
# By themselves these may be anything, such as a count of pictures, or what a clip shows.
_DOUBTFUL_SAMPLINGS = ("440", "411", "410", "400")
_GREY_WORDS = ("gray", "grey", "mono")


class NameHints(NamedTuple):
    """These are the properties that a raw file's name gives, apart from its layout."""

    size: Size | None
    # This is guessed from a height alone, such as 720p. The user's own size overrules it.
    likely_size: Size | None
    frame_rate: Fraction | None
    display: Display


class NamedLayout(NamedTuple):
    """These are the parts of a layout, as a file's name gives them.

    The `doubtful_` fields hold what the name may or may not mean. The file's content decides those.
    """

    order: str = "yuv"
    sampling: str = "420"
    bits: int = 8
    big_endian: bool = False
    is_packed: bool = False
    interleaves_chroma: bool = False
    doubtful_sampling: str | None = None
    doubtful_bits: int | None = None

    def layout(self, name: str) -> PixelLayout:
        """Returns the layout with these parts. `name` is the file's, for the error if none has."""
        is_packed = self.is_packed
        sampling = self.sampling
        if self.order in _PACKED_ORDERS:
            is_packed = True
            sampling = "422" if self.order.count("y") == 2 else "444"
        depth = "" if self.bits == 8 else f"{self.bits}{'be' if self.big_endian else 'le'}"
        planes = "yuva" if self.order.endswith("a") and not is_packed else "yuv"
        pixel_format = f"gray{depth}" if sampling == "400" else f"{planes}{sampling}p{depth}"
        is_clear = not is_packed or sampling == "444" or self.order.count("y") == 2
        if pixel_format not in named_layouts() or not is_clear:
            raise VideoError(
                f"The name of {name} says {'packed ' * is_packed}{sampling} of {self.bits} bits, "
                "which is no one known layout. Set source.format, such as uyvy422."
            )
        if sampling == "400":
            return PixelLayout(pixel_format)
        if self.bits == 8 and f"{self.order}422" in named_layouts():
            return PixelLayout(f"{self.order}422")
        order = self.order if is_packed else self.order[:3]
        return PixelLayout(
            pixel_format, order, is_packed, self.interleaves_chroma and not is_packed
        )


def hints_in_name(name: str) -> NameHints:
    """Returns the size, the frame rate and the colour metadata that a file's name gives.

    >>> hints_in_name("x_352x288_2997fps.yuv")[::2]
    (Size(width=352, height=288), Fraction(2997, 100))
    >>> hints_in_name("foreman_qcif_300.yuv")[::2]
    (Size(width=176, height=144), None)
    """
    name = name.lower()
    size = likely_size = None
    if found := _SIZE.search(name):
        with suppress(ValueError):
            size = parse_size(found[0].replace("*", "x"))
    elif found := _HEIGHT.search(name):
        likely_size = Size(int(found[0]) * 16 // 9, int(found[0]))
    words = set(re.split("[^a-z0-9]+", _SIZE.sub("_", name)))
    matrix = BT709 if words & {"709", "bt709"} else UNSPECIFIED
    matrix = BT2020 if words & {"bt2020", "ct2020"} else matrix
    display = Display(bool(words & {"fullrange", "yuvj420p", "yuvj422p", "yuvj444p"}), matrix)
    return NameHints(
        size, likely_size, _frame_rate(name, found.end() if found else len(name)), display
    )


def layout_in_name(name: str) -> PixelLayout | NamedLayout:
    """Returns the layout that a file's name states outright, or else the parts that it gives."""
    name = name.lower()
    size = _SIZE.search(name) or _HEIGHT.search(name)
    text = re.sub(r"(?<=\d)[-_ ](?=bits?\b|bits?_)", "", _SIZE.sub("_", _RATE.sub("_", name)))
    words = re.split("[^a-z0-9]+", text)
    parts = [found for found in map(_LAYOUT_WORD.fullmatch, words) if found and found[0]]
    for word in words:
        if word in named_layouts() and word not in _GREY_WORDS and not _LAYOUT_WORD.fullmatch(word):
            return named_layouts()[word]

    def first_part(group: str, *beside: str) -> str | None:
        """Returns the first value of `group`, in a word that has one of `beside`, if given."""
        stated = (found for found in parts if not beside or any(map(found.group, beside)))
        return next((found[group] for found in stated if found[group]), None)

    orders = [found["order"].removesuffix("j") for found in parts if found["order"]]
    order = next((order for order in orders if order not in ("yuv", "i", "p")), "yuv")
    bits = first_part("bits", "order", "sampling", "unit", "endian")
    samplings = [found["sampling"] for found in parts if found["sampling"]]
    sure_sampling = first_part("sampling", "order") or next(
        (s for s in samplings if s not in _DOUBTFUL_SAMPLINGS), None
    )
    if set(words) & set(_GREY_WORDS):
        samplings.append("400")
    unsure_sampling = samplings[0] if samplings and not sure_sampling else None
    # YUView takes a bare number after the rate for the depth, and JVET one after the sampling.
    after_size = name[size.end() :] if size else ""
    bare_bits = re.search(r"\d(?:hz|fps)?_(9|1[0246])[_.]", after_size)
    return NamedLayout(
        order,
        sure_sampling or (unsure_sampling if bits else None) or "420",
        int(bits or 8),
        first_part("endian", "bits") == "be",
        "packed" in words[1:],
        bool(first_part("interleaved", "sampling")) or "uvi" in words,
        None if bits else unsure_sampling,
        int(bare_bits[1]) if bare_bits and not bits else None,
    )


def _frame_rate(name: str, size_end: int) -> Fraction | None:
    """Returns the frame rate in a name: marked by fps or Hz, or else following the size."""
    if stated := _RATE.search(name):
        text = re.sub("[_p,]", ".", stated[1])
        return Fraction(_WITHOUT_POINT.get(text, text)) or None
    if after := _RATE_AFTER_SIZE.match(name, size_end):
        rate = Fraction(_WITHOUT_POINT.get(after[1], after[1]))
        # A rate that follows a p, as in 720p48, or that a depth follows, is no count of pictures.
        is_marked = bool(after[2]) or (after[0][1:2].isdigit() and after[0][0] in "p@")
        if float(rate) in _USUAL_RATES or (is_marked and 0 < rate <= _HIGHEST_RATE):
            return rate
    return None
