import math
from collections.abc import Iterator
from functools import cache
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from channel.arrays import NOWHERE, Integers
from channel.jit import kernel
from channel.models.base import ErrorModel

Gains = NDArray[np.complex64]

# For each Doppler period: samples of noise, and samples of the gain that is filtered from it.
_NOISE_RATE = 4
GAIN_RATE = 32
# In Doppler periods: the filter's length, and that of a block filtered at once.
_FILTER = 128
_BLOCK = 512
# A bit's chance of error, in so many steps for each unit of its signal-to-noise ratio. Beyond the
# table it is below 10⁻¹⁸.
_STEPS = 16
_CHANCES = np.array([math.erfc(math.sqrt(level / _STEPS)) / 2 for level in range(40 * _STEPS)])
_HAZARDS = -np.log1p(-_CHANCES)


class Rayleigh(ErrorModel):
    """Coherent BPSK under Rayleigh fading with Jakes's spectrum.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-A. With the gain h, a bit is wrong with
    probability ½ erfc(|h| √γ); the mean is ½ (1 − √(γ / (1 + γ))). γ is for each bit on the wire,
    whatever the code rate. Bits follow one another without pause.
    """

    kind: Literal["rayleigh"] = "rayleigh"
    ebn0: float = Field(ge=-20, le=80, description="γ, the mean Eb/N0, in dB")
    doppler: float = Field(62, ge=0.001, description="the greatest Doppler shift, in Hz")
    bitrate: int = Field(80_000, ge=1000, le=10**9, description="the link's bits a second")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.doppler > self.bitrate / 2:
            raise ValueError("channel.doppler must not exceed half of channel.bitrate")
        return self

    def errors(self, random: np.random.Generator, bits: int) -> Integers:
        fading, noise = random.spawn(2)
        spacing, snr = self.bitrate / self.doppler / GAIN_RATE, 10 ** (self.ebn0 / 10)
        found, sample, blocks = [NOWHERE], 0, gains(fading)
        while sample * spacing < bits:
            block, seed = next(blocks), int(noise.integers(2**32))
            found.append(_wrong_bits(block, sample, spacing, snr, bits, seed))
            sample += len(block) - 1
        return np.concatenate(found)


@cache
def _response() -> Gains:
    """The filter's spectrum: a column for each sample of the gain between two of the noise."""
    from scipy.special import j0

    lags = np.fft.fftfreq(_NOISE_RATE * _BLOCK, 1 / _BLOCK)
    # Bessel's function decays too slowly for any filter, and is tapered far beyond its first zeros.
    correlation = j0(2 * np.pi * lags) * np.exp(-0.5 * (8 * lags / _FILTER) ** 2)
    taps = np.fft.ifft(np.sqrt(np.abs(np.fft.fft(correlation)))) * (np.abs(lags) < _FILTER / 2)
    # A straight line between two samples has a little less power than they have.
    power = np.sum(np.abs(taps) ** 2) * (2 + j0(2 * np.pi / GAIN_RATE)) / 3
    delays = np.outer(np.fft.fftfreq(len(taps)), np.arange(0, 1, _NOISE_RATE / GAIN_RATE))
    response = np.fft.fft(taps)[:, np.newaxis] * np.exp(2j * np.pi * delays) / math.sqrt(2 * power)
    return np.asarray(response, np.complex64)


def gains(random: np.random.Generator) -> Iterator[Gains]:
    """The complex gain without end, in blocks that each begin with the last one's final sample."""
    from scipy.fft import fft, ifft

    def noise(periods: int) -> Gains:
        return random.standard_normal(2 * _NOISE_RATE * periods, np.float32).view(np.complex64)

    window, margin = noise(_FILTER), GAIN_RATE * _FILTER // 2
    while True:
        window = np.concatenate([window[-_NOISE_RATE * _FILTER :], noise(_BLOCK - _FILTER)])
        phases = ifft(fft(window)[:, np.newaxis] * _response(), axis=0, overwrite_x=True)
        yield phases.ravel()[margin : 1 - margin]


@kernel
def _wrong_bits(
    block: Gains, sample: int, spacing: float, snr: float, bits: int, seed: int
) -> Integers:
    """Between two samples, draws candidates at about the worst bit's rate, and thins them out."""
    # Handing over a generator would take longer than all the rest.
    np.random.seed(seed)
    found = []
    # The next candidate comes when the hazards of the bits passed add up to this.
    wait = np.random.exponential()
    for index in range(len(block) - 1):
        x, y = float(block[index].real), float(block[index].imag)
        dx, dy = block[index + 1].real - x, block[index + 1].imag - y
        deepest = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
        level = snr * ((x + deepest * dx) ** 2 + (y + deepest * dy) ** 2) * _STEPS
        if level >= len(_HAZARDS):
            continue
        worst, hazard = _CHANCES[int(level)], _HAZARDS[int(level)]
        start = (sample + index) * spacing
        bit, end = math.ceil(start), min(math.ceil((sample + index + 1) * spacing), bits)
        while wait < hazard * (end - bit):
            bit += int(wait / hazard)
            along = (bit - start) / spacing
            own = snr * ((x + along * dx) ** 2 + (y + along * dy) ** 2)
            if np.random.random() * worst < 0.5 * math.erfc(math.sqrt(own)) and bit < end:
                found.append(bit)
            bit, wait = bit + 1, np.random.exponential()
        wait -= hazard * max(end - bit, 0)
    return np.array(found)
