"""Draws the README's picture: one call of the study `fec`, without parity and with the best."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import simctl


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="the results of `simctl run fec`")
    results = simctl.load(parser.parse_args().folder)
    points = results.summary.sort_values("psnr_y")
    without, best = points[points.scheme == "none"].iloc[0], points.iloc[-1]
    # The same trial meets the same losses in every scheme. This is the median of those both have.
    rows = results.trials
    rows = rows[(rows.point == without.point) & (rows.trial < best.trials)].sort_values("psnr_y")
    trial = int(rows.trial.iloc[len(rows) // 2])
    bare, protected = (results.replay(each.point, trial) for each in (without, best))
    number = int(np.square(bare.luma.astype(int) - protected.luma).sum(axis=(1, 2)).argmax())

    figure = Figure((10, 3.15), layout="constrained")
    titles = "No FEC", f"With FEC: {best.transport_fec_k:.0f} of 12 packets carry video"
    for axes, video, title in zip(figure.subplots(1, 2), (bare, protected), titles, strict=True):
        axes.imshow(video.rgb(number))
        axes.set(title=title)
        axes.set_axis_off()
    figure.savefig(
        Path(__file__).parents[1] / "docs" / "damage.jpg", dpi=110, pil_kwargs={"quality": 88}
    )


if __name__ == "__main__":
    main()
