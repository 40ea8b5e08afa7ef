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

Gains = NDArray[np.complex128]

# For each Doppler period: samples of noise, and samples of the gain that is filtered from it.
_NOISE_RATE = 4
GAIN_RATE = 32
# In Doppler periods: the filter's length, and that of a block filtered at once.
_FILTER = 128
_BLOCK = 512
# Above this signal-to-noise ratio, a bit is wrong less than once in 10¹⁸.
_SAFE_SNR = 40.0


class Rayleigh(ErrorModel):
    """Coherent BPSK under Rayleigh fading with Jakes's spectrum.

    Wiegand, Färber, Stuhlmüller and Girod 2000, IV-A. With the gain h, a bit is wrong with
    probability ½ erfc(|h| √γ); the mean is ½ (1 − √(γ / (1 + γ))). γ is for each bit on the wire,
    whatever the code rate. Bits follow one another without pause.
    """

    kind: Literal["rayleigh"] = "rayleigh"
    ebn0: float = Field(ge=-20, le=100, description="γ, the mean Eb/N0, in dB")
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
            block = next(blocks)
            found.append(_wrong_bits(block, sample, spacing, snr, bits, noise))
            sample += len(block) - 1
        return np.concatenate(found)


@cache
def _response() -> Gains:
    """The filter's spectrum, around zero frequency. Its output has unit power."""
    from scipy.special import j0

    lags = np.fft.fftfreq(_NOISE_RATE * _BLOCK, 1 / _BLOCK)
    # Bessel's function decays too slowly for any filter, and is tapered far beyond its first zeros.
    correlation = j0(2 * np.pi * lags) * np.exp(-0.5 * (8 * lags / _FILTER) ** 2)
    taps = np.fft.ifft(np.sqrt(np.abs(np.fft.fft(correlation)))) * (np.abs(lags) < _FILTER / 2)
    # A straight line between two samples has a little less power than they have.
    power = np.sum(np.abs(taps) ** 2) * (2 + j0(2 * np.pi / GAIN_RATE)) / 3
    response: Gains = np.fft.fft(taps) * GAIN_RATE / _NOISE_RATE / math.sqrt(2 * power)
    return response


def gains(random: np.random.Generator) -> Iterator[Gains]:
    """The complex gain without end, in blocks that each begin with the last one's final sample."""

    def noise(periods: int) -> Gains:
        return random.standard_normal(2 * _NOISE_RATE * periods).view(np.complex128)

    window, margin, half = noise(_FILTER), GAIN_RATE * _FILTER // 2, _NOISE_RATE * _BLOCK // 2
    spectrum = np.zeros(GAIN_RATE * _BLOCK, np.complex128)
    while True:
        window = np.concatenate([window[-_NOISE_RATE * _FILTER :], noise(_BLOCK - _FILTER)])
        narrow = np.fft.fft(window) * _response()
        spectrum[:half], spectrum[-half:] = narrow[:half], narrow[half:]
        yield np.fft.ifft(spectrum)[margin : 1 - margin]


@kernel
def _wrong_bits(
    block: Gains, sample: int, spacing: float, snr: float, bits: int, random: np.random.Generator
) -> Integers:
    """Between two samples, draws candidates at the worst bit's rate, and thins them out."""
    found = []
    for index in range(len(block) - 1):
        here, slope = block[index], block[index + 1] - block[index]
        deepest = -(here * slope.conjugate()).real / (slope * slope.conjugate()).real
        least = here + slope * min(max(deepest, 0.0), 1.0)
        worst_snr = snr * (least.real**2 + least.imag**2)
        if worst_snr > _SAFE_SNR:
            continue
        worst, start = 0.5 * math.erfc(math.sqrt(worst_snr)), (sample + index) * spacing
        hazard, end = -math.log1p(-worst), min(math.ceil((sample + index + 1) * spacing), bits)
        bit = math.ceil(start) + np.floor(random.standard_exponential() / hazard)
        while bit < end:
            gain = abs(here + slope * (bit - start) / spacing)
            if random.random() * worst < 0.5 * math.erfc(gain * math.sqrt(snr)):
                found.append(int(bit))
            bit += 1 + np.floor(random.standard_exponential() / hazard)
    return np.array(found)
