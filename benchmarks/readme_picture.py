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
    bare = results.replay(without.point, "median")
    # The same trial meets the same losses in every scheme.
    protected = results.replay(best.point, bare.trial)
    number = int(np.square(bare.luma.astype(int) - protected.luma).sum(axis=(1, 2)).argmax())

    figure = Figure((10, 3.15), layout="constrained")
    titles = (
        "No FEC",
        f"With FEC: {best.transport_fec_k:.0f} of {best.scheme[3:]} packets carry video",
    )
    for axes, video, title in zip(figure.subplots(1, 2), (bare, protected), titles, strict=True):
        axes.imshow(video.rgb(number))
        axes.set(title=title)
        axes.set_axis_off()
    figure.savefig(
        Path(__file__).parents[1] / "docs" / "damage.jpg", dpi=110, pil_kwargs={"quality": 88}
    )


if __name__ == "__main__":
    main()
