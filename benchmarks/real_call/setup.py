"""Describes a call, in terms that both Chromium and simctl can be given."""

from pathlib import Path
from typing import NamedTuple


class Setup(NamedTuple):
    """VP8 with NACK and key requests, and no FEC."""

    # The rate, or its upper limit if the call `adapts`.
    kbps: int
    # One way, and the same back.
    delay_ms: int
    loss: float = 0.0
    # The mean run of lost packets. Without one, losses are independent.
    burst: float | None = None
    # The capacity in kbit/s from each second on, beginning with second 0. Empty is unlimited.
    steps: tuple[tuple[float, int], ...] = ()
    queue_bytes: int = 75_000
    seconds: int = 60
    # Whether congestion control sets the rate, and whether the picture's size may then change.
    adapts: bool = False
    scales: bool = False
    # A trace of Mahimahi's, which takes the place of the steps. It is played from its start.
    trace: str | None = None

    def as_sweep(self, clip: Path) -> dict:
        """Returns the same call for simctl."""
        channel = {"kind": "gilbert", "burst": self.burst} if self.burst else {"kind": "bernoulli"}
        network = {"delay": f"{self.delay_ms}ms"}
        if self.steps or self.trace:
            steps = [[f"{second}s", 1000 * kbps] for second, kbps in self.steps]
            network["capacity"] = steps or {"path": self.trace, "start": "0s"}
            network["queue"] = f"{self.queue_bytes}B"
        sweep = {
            "source": {"path": str(clip), "duration": f"{self.seconds}s"},
            "encoder": {"codec": "vp8"},
            "transport": {"framing": "rtp-payload", "protect_first": 0},
            "channel": channel | {"loss": self.loss},
            "network": network,
            "feedback": "webrtc",
        }
        if self.adapts:
            degrade = "resolution" if self.scales else "none"
            # Chromium's limit leaves out the headers, which take 66 bytes of each 1238.
            limit = round(1000 * self.kbps * 1238 / (1238 - 66))
            sweep["congestion"] = {"kind": "gcc", "max": limit, "degrade": degrade}
        else:
            sweep["transport"]["bitrate"] = 1000 * self.kbps
        return sweep

    def __str__(self) -> str:
        """Describes the network."""
        text = f"{self.delay_ms} ms, {100 * self.loss:g} %"
        if self.burst:
            text += f" in bursts of {self.burst:g}"
        if self.trace:
            return f"{text}; {Path(self.trace).name}"
        steps = [
            f"{kbps}k at {second:g} s" if second else f"{kbps}k" for second, kbps in self.steps
        ]
        return f"{text}; {', '.join(steps)}" if steps else text
