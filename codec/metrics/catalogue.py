"""Lists the metrics of picture quality, with what tables and plots need to know of each."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

MetricName = Literal["psnr", "ssim", "vmaf"]


class Metric(NamedTuple):
    """A measure that points can be judged by."""

    # As a sweep's `metrics` and the option `--metric` spell it.
    name: str
    # Its column in the tables of results.
    column: str
    title: str
    unit: str
    # The decimals that a table shows.
    digits: int
    # The value of a perfect picture.
    cap: float
    # The smallest width and height at which it can be measured.
    min_side: int
    less_is_better: bool = False
    # For a user's own metric, its `MetricPlugin`. That makes its `Meter`, and has an `identity`.
    plugin: Any = None

    @property
    def identity(self) -> Any:
        """Plain values that say what is measured. A plug-in must have been loaded."""
        return self.plugin.identity if self.plugin else self.name

    @property
    def axis_label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def text(self, value: float) -> str:
        """Returns a value with its unit, or else with the metric's name.

        >>> PSNR.text(31.416), VMAF.text(93)
        ('31.42 dB', 'VMAF 93.00')
        """
        number = f"{value:.{self.digits}f}"
        return f"{number} {self.unit}" if self.unit else f"{self.name.upper()} {number}"


PSNR = Metric("psnr", "psnr_y", "luma PSNR", "dB", digits=2, cap=100.0, min_side=1)
SSIM = Metric("ssim", "ssim_y", "luma SSIM", "", digits=4, cap=1.0, min_side=11)
# At some widths below this, libvmaf reads memory that it never wrote, and its scores vary from run
# to run by several points. On the smallest pictures it crashes.
VMAF = Metric("vmaf", "vmaf", "VMAF", "", digits=2, cap=100.0, min_side=96)

# It stands in for PSNR where the clean decode is perfect, as for a stream without a reference. The
# mean of the pictures' PSNR would there do little but count those that score the cap.
PSNR_OF_MEAN_MSE = PSNR._replace(column="psnr_y_of_mean_mse", title="PSNR of the mean luma MSE")

VMAF_CAVEAT = (
    "VMAF was trained on compression and scaling, and not on the artefacts of packet loss. Read "
    "PSNR and the freezes beside it."
)

METRICS = {metric.name: metric for metric in (PSNR, SSIM, VMAF)}
BY_COLUMN = {metric.column: metric for metric in METRICS.values()}

# Some of the metrics other than PSNR, which is always measured.
Metrics = tuple[Metric, ...]


def has_perfect_clean_decode(summary_rows: Iterable[Mapping[str, Any]]) -> bool:
    """Returns whether, at any point, the pictures equal their source when nothing is lost."""
    return any((row["psnr_y_clean"] or 0) >= PSNR.cap for row in summary_rows)


def bd_names(column: str) -> tuple[str, str]:
    """Returns the column names of BD-rate and of a metric's BD delta, such as `bd_psnr`."""
    return "bd_rate", f"bd_{column.removesuffix('_y')}"
