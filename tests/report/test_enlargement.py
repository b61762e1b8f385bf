"""Which part of a spectrum the report enlarges."""

import numpy as np

import twin
from twin.report import spectrum_figures


def test_a_measured_transmittance_is_enlarged_at_its_band_and_not_at_its_noisy_edge(monkeypatch):
    opd, wavenumber, random = 0.633e-4 * np.arange(-1024, 1024), np.arange(0, 5000, 2.0), np.random.default_rng(0)
    fringes, light = np.cos(2 * np.pi * np.outer(opd, wavenumber)), np.exp(-(((wavenumber - 2200) / 700) ** 2))
    absorbed = light * 10 ** (-0.5 * np.exp(-(((wavenumber - 1720) / 60) ** 2)))
    sample, empty = (fringes @ each + random.normal(0, 0.02, opd.size) for each in (absorbed, light))
    result = twin.evaluate(twin.from_arrays(sample, opd, views={"background": empty}))
    ranges = []
    monkeypatch.setattr(spectrum_figures, "enlarge", lambda _, low, high: ranges.append((low, high)))
    result.report()
    assert len(ranges) == 2  # the spectrum and the transmittance
    assert all(low < 1720 < high for low, high in ranges)
