"""The transforms and the resampling that a modulator's sweeps go through."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.numerics.fourier import Grid
from twin.spectrometers.pem.numerics.stream_channel import Channel
from twin.spectrometers.pem.numerics.trend import fit_trend
from twin.spectrometers.pem.numerics.uneven_fourier import UnevenTransform, scattered_transform

seeds = st.integers(0, 2**32)


@given(seeds, st.integers(3, 300), st.integers(-40, 200), st.integers(2, 200), st.floats(0.02, 1.5))
def test_the_transform_is_the_direct_sum(seed, samples, first, size, spacing):
    generator = np.random.default_rng(seed)
    opd, rows = np.sort(generator.uniform(-1, 1, samples)), generator.standard_normal((2, samples), np.float32)
    grid = Grid(first * spacing, spacing, size)
    direct = rows @ np.exp(-2j * np.pi * np.outer(opd, grid.values))
    for found in (UnevenTransform(opd, grid)(rows), scattered_transform(rows, opd, grid.values)):
        assert np.abs(found - direct).max() < 3e-5 * np.sqrt(samples)


@given(seeds, st.floats(0.01, 0.35), st.sampled_from([1, -1]))
def test_a_channel_gives_a_sinusoid_between_its_samples(seed, frequency, direction):
    generator = np.random.default_rng(seed)

    def wave(time):
        return 3 + np.cos(2 * np.pi * frequency * time + 1)

    channel, centres = Channel(wave(np.arange(900)), frequency), np.sort(generator.uniform(300, 600, 3))
    offsets, directions = generator.uniform(-100, 100, (3, 50)).astype(np.float32), np.full(3, direction)
    even = wave(centres[:, None] + direction * np.arange(-100, 101))
    assert channel.around(centres, directions, 100) == pytest.approx(even, abs=5e-4)
    assert channel.at(centres, directions, offsets, 100) == pytest.approx(
        wave(centres[:, None] + direction * offsets), abs=6e-4
    )


@given(seeds, st.floats(0.01, 0.45), st.sampled_from([1, -1]), st.integers(16, 120))
def test_short_filters_are_exact_up_to_the_fastest_fringes_or_are_not_used(seed, frequency, first, reach):
    generator = np.random.default_rng(seed)

    def wave(time):
        return np.cos(2 * np.pi * frequency * time + 1)

    channel, directions = Channel(wave(np.arange(900)), frequency), first * np.array([1, -1, 1, -1, 1])
    centres = generator.uniform(200, 300) + 50 * np.arange(5) + 0.3 * (np.arange(5) % 2)
    even = channel.evenly(*channel.about(centres, reach), directions, reach, frequency)
    if frequency < 0.32:
        assert even == pytest.approx(
            wave(centres[:, None] + np.outer(directions, np.arange(-reach, reach + 1))), abs=2e-6
        )
    elif frequency > 0.4:
        assert np.array_equal(even, channel.around(centres, directions, reach))
    offsets = np.c_[generator.uniform(-reach, reach, (5, 50)), np.tile([-reach, reach], (5, 1))].astype(np.float32)
    uneven = channel.unevenly(*channel.about(centres, reach), directions, offsets, frequency)
    if frequency < 0.34:
        assert uneven == pytest.approx(wave(centres[:, None] + directions[:, None] * offsets), abs=4e-4)
    elif frequency > 0.4:
        assert np.array_equal(uneven, channel.at(centres, directions, offsets, reach))


def test_a_trend_passes_over_noise_and_outliers():
    x, generator = np.arange(600.0), np.random.default_rng(0)
    y = np.sin(x / 60) + 0.02 * generator.standard_normal(600)
    y[::50] += 5
    assert fit_trend(x, y, np.ones(600), 1e-6)(x) == pytest.approx(np.sin(x / 60), abs=0.02)
