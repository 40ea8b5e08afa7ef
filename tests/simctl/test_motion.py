"""`simctl motion`, as a user types it."""

import json

import pandas as pd
import pytest
from matplotlib.image import imread

from codec.motion.estimators import ESTIMATORS

pytestmark = pytest.mark.slow

SHORT = "motion carphone --set source.frames=3"


def test_all_estimators_side_by_side(simctl):
    lines = simctl(f"{SHORT} -o all.parquet --draw fields.png").out.splitlines()
    assert [line.split()[0] for line in lines] == ["method", *ESTIMATORS]
    assert lines[1].split()[2:4] == ["77,439", "100.00%"]
    table = pd.read_parquet("all.parquet").set_index("method")
    assert f"{table.psnr_y['cross']:.2f}" in lines[list(ESTIMATORS).index("cross") + 1]
    assert table.true_minima.isna().sum() == 3
    assert (table.block == 16).all()
    assert imread("fields.png").std() > 0.1


@pytest.mark.parametrize(
    "option",
    [
        "--block 8",
        "--range 0",
        "--criterion ssd",
        "--half-pel",
        "--unrestricted",
        "--overlapped",
        "--references 2",
    ],
)
def test_each_option_acts(simctl, option):
    plain, changed = (
        json.loads(simctl(f"{SHORT} --method full --format json {more}").out)[0]
        for more in ("", option)
    )
    assert changed["psnr_y"] != plain["psnr_y"]


def test_an_option_that_some_estimators_lack_gets_a_notice(simctl):
    printed = simctl(f"{SHORT} --method diamond,warping --references 2 --draw x.pdf --picture 2")
    assert "--references has no effect on warping" in printed.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--method dimond", "Did you mean diamond"),
        ("--block 12", "--block cannot be 12"),
        ("--range 500", "--range cannot be 500"),
        ("--criterion mad", "--criterion cannot be mad"),
        ("--method warping --overlapped", "has no effect"),
        ("--picture 1", "needs --draw"),
        ("--draw x.png --picture 3", "from 1 to 2"),
        ("-o table.txt", "must end in"),
        ("--set source.start=119", "gives only 1"),
        ("--set encoder.qp=3", "no effect here"),
    ],
)
def test_a_mistake_is_named(simctl, monkeypatch, arguments, message):
    monkeypatch.setenv("COLUMNS", "500")
    assert message in simctl(f"{SHORT} {arguments}", status=2).err


def test_one_picture_has_no_motion(simctl):
    assert "two pictures" in simctl("motion carphone --set source.frames=1", status=2).err
