"""Raw clips in the layouts that their names state. Each is made here, with NumPy."""

import numpy as np
import pytest

from codec.base.errors import VideoError
from codec.video.source import SourceSettings, load_clip
from tests.support.video import built_in

CLIP = built_in(frames=6, resize="48x32")
LUMA = CLIP.pictures[:, : 48 * 32].reshape(6, 32, 48)
CB, CR = 90, 200


def chroma(value, across, down):
    return np.full((6, 32 // down, 48 // across), value)


def stored(parts, bits=8, order="<"):
    samples = np.hstack([part.reshape(6, -1) for part in parts]).astype(np.uint16) << (bits - 8)
    return samples.astype(f"{order}u2" if bits > 8 else "u1").tobytes()


def planar(across=2, down=2, values=(CB, CR), **depth):
    return stored([LUMA, *(chroma(value, across, down) for value in values)], **depth)


def semi_planar(values=(CB, CR), **depth):
    return stored([LUMA, np.stack([chroma(value, 2, 2) for value in values], -1)], **depth)


def packed(order):
    step = order.count("y")
    luma = iter([LUMA[..., start::step] for start in range(step)])
    others = {"u": chroma(CB, step, 1), "v": chroma(CR, step, 1)}
    return np.stack([next(luma) if name == "y" else others[name] for name in order], -1)


def v210():
    samples = (packed("uyvy").astype(np.uint32) << 2).reshape(-1, 3)
    return (samples[:, 0] | samples[:, 1] << 10 | samples[:, 2] << 20).astype("<u4").tobytes()


NAMES = {
    "a_48x32_30_yuv420p10le.yuv": planar(bits=10),
    "a_48x32_60_10b_709_420.yuv": planar(bits=10),
    "a_48x32_60fps_10bit_420.yuv": planar(bits=10),
    "a_48x32_50fps_420_10bit_YUV.yuv": planar(bits=10),
    "a_48x32_25_10-Bit.yuv": planar(bits=10),
    "a_48x32_25_12.yuv": planar(bits=12),
    "a_48x32_25_16b.yuv": planar(bits=16),
    "a_48x32_25_yuv422p10be.yuv": planar(2, 1, bits=10, order=">"),
    "a_48x32_25_yuv44416le.yuv": planar(1, 1, bits=16),
    "a_48x32_25_422.yuv": planar(2, 1),
    "a_48x32_25_8bit_P444.yuv": planar(1, 1),
    "a_48x32_25_444_packed.yuv": stored([packed("yuv")]),
    "a_48x32_25_yuyv422.yuv": stored([packed("yuyv")]),
    "a_48x32_25.uyvy": stored([packed("uyvy")]),
    "a_48x32_25_yv12.yuv": planar(values=(CR, CB)),
    "a_48x32_25.nv12": semi_planar(),
    "a_48x32_25_nv21.yuv": semi_planar((CR, CB)),
    "a_48x32_25_yuv420pUVI.yuv": semi_planar(),
    "a_48x32_25_p010.yuv": semi_planar(bits=16),
    "a_48x32_25_v210.yuv": v210(),
}


def load(path, data, **settings):
    path.write_bytes(data)
    return load_clip(path, SourceSettings(**settings))


def is_the_clip(clip):
    expected = np.frombuffer(planar(), np.uint8).reshape(6, -1)
    return np.array_equal(clip.pictures, expected)


@pytest.mark.parametrize("name", NAMES)
def test_the_layout_in_a_name_is_converted_with_a_notice(tmp_path, caplog, name):
    assert is_the_clip(load(tmp_path / name, NAMES[name]))
    assert ["converting it" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    "name", ["a_48x32_25_400.yuv", "gray_cat_48x32_25.yuv", "a_48x32_30_10.yuv"]
)
def test_a_word_that_only_looks_like_a_layout_changes_nothing(tmp_path, caplog, name):
    assert is_the_clip(load(tmp_path / name, planar())) and not caplog.text


def test_source_format_overrules_the_name(tmp_path):
    data = NAMES["a_48x32_25.uyvy"]
    assert is_the_clip(load(tmp_path / "a_48x32_420.yuv", data, format="UYVY422"))
    with pytest.raises(ValueError, match="The nearest is yuv420p10le"):
        SourceSettings(format="yuv420p10l")


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a_48x32.yuv", planar(bits=10), "Set source.format to yuv420p10le"),
        ("a_48x32.yuv", planar(bits=12, order=">"), "Set source.format to yuv420p12be"),
        ("a_48x32_10bit.yuv", planar(), "It may have 8 bits"),
        ("a_48x32_10bit.yuv", planar(bits=10, order=">"), "other order"),
        ("a_48x32.rgb", planar(1, 1), "packed or planar"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_content_that_contradicts_the_name_is_refused(tmp_path, name, data, message):
    with pytest.raises(VideoError, match=message):
        load(tmp_path / name, data)


@pytest.mark.parametrize(
    ("data", "notice"),
    [(planar(1, 1), "far better as yuv444p"), (stored([packed("yuyv")]), "packed 4:2:2")],
    ids=["4:4:4", "packed"],
)
def test_content_that_casts_doubt_on_the_name_gets_a_notice(tmp_path, caplog, data, notice):
    load(tmp_path / "a_48x32_25.yuv", data)
    assert notice in caplog.text
