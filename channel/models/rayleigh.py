"""Models the bit errors of BPSK on a Rayleigh fading channel."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from channel.arrays import NO_POSITIONS, Integers
from channel.jit import kernel
from channel.models.base import BitErrorModel

Gains = NDArray[np.complex64]

# A Doppler period has so many samples of noise, and of the gain that is filtered from it.
_NOISE_RATE = 4
GAIN_RATE = 32
# These are the lengths of the filter and of a block that is filtered at once, in Doppler periods.
_FILTER_PERIODS = 128
_BLOCK_PERIODS = 512
# A bit's error probability is tabulated in so many steps for each unit of its signal-to-noise
# ratio. Beyond the table it is below 10⁻¹⁸.
_STEPS_PER_SNR = 16
_ERROR_CHANCES = np.array(
    [math.erfc(math.sqrt(level / _STEPS_PER_SNR)) / 2 for level in range(40 * _STEPS_PER_SNR)]
)
_HAZARDS = -np.log1p(-_ERROR_CHANCES)


class Rayleigh(BitErrorModel):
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
        spacing = self.bitrate / self.doppler / GAIN_RATE
        snr = 10 ** (self.ebn0 / 10)
        found = [NO_POSITIONS]
        sample = 0
        blocks = gains(fading)
        while sample * spacing < bits:
            block = next(blocks)
            seed = int(noise.integers(2**32))
            found.append(_wrong_bits(block, sample, spacing, snr, bits, seed))
            sample += len(block) - 1
        return np.concatenate(found)


@cache
def _doppler_filter() -> Gains:
    """Returns the frequency response of the filter that gives white noise Jakes's spectrum.

    The filter also interpolates: it has a column for each sample of the gain between two samples of
    the noise.
    """
    from scipy.special import j0

    lags = np.fft.fftfreq(_NOISE_RATE * _BLOCK_PERIODS, 1 / _BLOCK_PERIODS)
    # Bessel's function decays too slowly for any filter, and is tapered far beyond its first zeros.
    correlation = j0(2 * np.pi * lags) * np.exp(-0.5 * (8 * lags / _FILTER_PERIODS) ** 2)
    taps = np.fft.ifft(np.sqrt(np.abs(np.fft.fft(correlation)))) * (
        np.abs(lags) < _FILTER_PERIODS / 2
    )
    # A straight line between two samples has a little less power than they have.
    power = np.sum(np.abs(taps) ** 2) * (2 + j0(2 * np.pi / GAIN_RATE)) / 3
    delays = np.outer(np.fft.fftfreq(len(taps)), np.arange(0, 1, _NOISE_RATE / GAIN_RATE))
    response = np.fft.fft(taps)[:, np.newaxis] * np.exp(2j * np.pi * delays) / math.sqrt(2 * power)
    return np.asarray(response, np.complex64)


def gains(random: np.random.Generator) -> Iterator[Gains]:
    """Yields the complex fading gain without end, at `GAIN_RATE` samples per Doppler period.

    Each block begins with the final sample of the block before it.
    """
    from scipy.fft import fft, ifft

    def noise(periods: int) -> Gains:
        return random.standard_normal(2 * _NOISE_RATE * periods, np.float32).view(np.complex64)

    window = noise(_FILTER_PERIODS)
    margin = GAIN_RATE * _FILTER_PERIODS // 2
    while True:
        window = np.concatenate(
            [window[-_NOISE_RATE * _FILTER_PERIODS :], noise(_BLOCK_PERIODS - _FILTER_PERIODS)]
        )
        phases = ifft(fft(window)[:, np.newaxis] * _doppler_filter(), axis=0, overwrite_x=True)
        yield phases.ravel()[margin : 1 - margin]


@kernel
def _wrong_bits(
    block: Gains, sample: int, spacing: float, snr: float, bits: int, seed: int
) -> Integers:
    """Returns the positions of the wrong bits that one block of gains covers, below `bits`.

    `block` is (samples,): complex gains, of which the first has the number `sample`. Samples are
    `spacing` bits apart, and the gain is linear between them. `snr` is the mean Eb/N0 as a ratio.

    Between two samples, candidate errors are drawn at about the rate of the deepest fade. Each is
    then kept in proportion to its own bit's error probability (thinning).
    """
    # Handing over a generator would take longer than all the rest.
    np.random.seed(seed)
    found = []
    # The next candidate comes when the hazards of the bits passed add up to this.
    wait = np.random.exponential()
    for index in range(len(block) - 1):
        x, y = float(block[index].real), float(block[index].imag)
        dx, dy = block[index + 1].real - x, block[index + 1].imag - y
        deepest = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
        level = snr * ((x + deepest * dx) ** 2 + (y + deepest * dy) ** 2) * _STEPS_PER_SNR
        if level >= len(_HAZARDS):
            continue
        worst_chance = _ERROR_CHANCES[int(level)]
        hazard = _HAZARDS[int(level)]
        start = (sample + index) * spacing
        bit = math.ceil(start)
        end = min(math.ceil((sample + index + 1) * spacing), bits)
        while wait < hazard * (end - bit):
            bit += int(wait / hazard)
            along = (bit - start) / spacing
            bit_snr = snr * ((x + along * dx) ** 2 + (y + along * dy) ** 2)
            if (
                np.random.random() * worst_chance < 0.5 * math.erfc(math.sqrt(bit_snr))
                and bit < end
            ):
                found.append(bit)
            bit += 1
            wait = np.random.exponential()
        wait -= hazard * max(end - bit, 0)
    return np.array(found)
