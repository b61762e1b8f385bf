# %% [markdown]
# # Choose the aperture of a Michelson interferometer
#
# How far should I open the field stop? A wider stop gives more light. But oblique rays have a shorter path difference,
# so each line widens and moves to a lower wavenumber. We measure one sharp line, without a window, through several
# stops. Each stop is given by the half angle of the rays inside the interferometer.

# %%
import matplotlib.pyplot as plt
import numpy as np

import twin

LINE, MAX_OPD, BEAM = 2000.0, 1.0, 3.0  # cm⁻¹, cm, cm
grid = {"range": [f"{LINE - 5} cm^-1", f"{LINE + 3} cm^-1"], "points": 801}


def measure(angle):
    """The spectrum of a line of 1 W/(m² sr), in µW/cm⁻¹, for a half angle in rad."""
    etendue = np.pi * (np.pi * BEAM**2 / 4) * np.sin(angle) ** 2
    instrument = {
        "type": "michelson",
        "band": ["1800 cm^-1", "2200 cm^-1"],
        "max_opd": f"{MAX_OPD} cm",
        "opd_step": "1.266 um",
        "optics": {"etendue": f"{etendue} cm^2 sr", "beam_diameter": f"{BEAM} cm"},
    }
    measurement = twin.simulate({"instrument": instrument, "source": [{"laser": {"center": f"{LINE} cm^-1"}}]})
    return 1e6 * twin.process(measurement, ["remove_baseline", {"transform": {"grid": grid}}])["spectrum"].squeeze()


angles = np.array([10, 15, 20, 25, 32, 38, 45, 55]) / 1000
spectra = [measure(angle) for angle in angles]

fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for angle, spectrum in zip(angles[::2], spectra[::2], strict=True):
    ax.plot(spectrum["wavenumber"], spectrum, label=f"{1000 * angle:.0f} mrad")
ax.set(title="One line through four field stops", xlabel="Wavenumber (cm⁻¹)", ylabel="Spectrum (µW/cm⁻¹)")
ax.legend(title="Half angle")
plt.show()

# %% [markdown]
# ## Check it against the closed form
#
# A cone with the half angle $\alpha$ spreads a line at $\sigma$ evenly over the width $w = \sigma(1 - \cos\alpha)$.
# The peak is the modulated power times the mean of the sinc line shape over that width. It is highest where
# $w = 1/L$, for the largest path difference $L$. This is Jacquinot's criterion, $\alpha = \sqrt{2/(\sigma L)}$.


# %%
def closed_form(angle):
    power = 1e6 * 1e-4 * np.pi * (np.pi * BEAM**2 / 4) * np.sin(angle) ** 2 / 2  # µW: radiance × étendue / 2
    offsets = LINE * (1 - np.cos(angle)) * np.linspace(-0.5, 0.5, 2001)
    seen_at = np.linspace(0, offsets[-1], 101)[:, None]  # a very wide line has its peak beside its middle
    return power * 2 * MAX_OPD * np.sinc(2 * MAX_OPD * (seen_at - offsets)).mean(axis=1).max()


peaks = np.array([float(spectrum.max()) for spectrum in spectra])
best = np.sqrt(2 / (LINE * MAX_OPD))
print(f"Highest simulated peak: {peaks.max():.3f} µW/cm⁻¹, at {1000 * angles[peaks.argmax()]:.0f} mrad")
print(f"Jacquinot's criterion:  {closed_form(best):.3f} µW/cm⁻¹, at {1000 * best:.1f} mrad")
np.testing.assert_allclose(peaks, [closed_form(angle) for angle in angles], rtol=0.005)

fine = np.linspace(0, angles[-1], 100)
fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.plot(1000 * fine, [closed_form(angle) for angle in fine], color="grey", label="closed form")
ax.plot(1000 * angles, peaks, "o", label="simulated")
ax.axvline(1000 * best, color="black", linestyle=":", label="Jacquinot's criterion")
ax.set(title="Beyond the best stop, the peak grows no more", xlabel="Half angle (mrad)", ylabel="Peak (µW/cm⁻¹)")
ax.legend()
plt.show()

# %% [markdown]
# Open the stop no further than Jacquinot's criterion, taken at the highest wavenumber that you need. Beyond it, the
# added light only widens the line.
#
# ## Try next
#
# - Double `MAX_OPD`. The best stop then passes half of the light.
# - Add the step `{"correct_off_axis": {"deconvolve": False}}` before the transform. It moves the line back to its true
#   position.
# - Read [the guide to the Michelson](../how-to/instruments/michelson.md), and
#   [the guide to optics and detectors](../how-to/instruments/optics-and-detector.md).
