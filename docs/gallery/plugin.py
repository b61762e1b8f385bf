# %% [markdown]
# # Write a plugin for a vibrating mirror
#
# How much may a cryocooler shake my interferometer? A vibration that the reference laser does not see adds a sine to
# the path difference. Each line then gets a false line, a ghost, on either side. We write this error as an effect of
# our own. The class declares its keys with their units, and one method changes the path.

# %%
import matplotlib.pyplot as plt
import numpy as np

import twin


@twin.register("cooler_vibration")
class CoolerVibration(twin.Effect):
    """Adds a sine to the path difference, as a vibration does that the reference laser misses."""

    amplitude: twin.quantities.Length
    """Amplitude of the error of the path difference."""
    frequency: twin.quantities.Frequency
    """Frequency of the vibration."""

    def path(self, opd, at):
        return opd + self.amplitude * np.sin(2 * np.pi * self.frequency * at.time)


# %% [markdown]
# ## Use it like a built-in effect
#
# A scenario gives the keys in any unit. The method gets them in centimetres and hertz.

# %%
LINE, SPEED, FREQUENCY, ALLOWED = 2000.0, 0.5, 50.0, 0.001  # cm⁻¹, cm/s, Hz, and the largest ghost over its line


def measure(nanometres):
    instrument = {
        "type": "michelson",
        "band": ["1700 cm^-1", "2300 cm^-1"],
        "max_opd": "0.1 cm",
        "opd_step": "1 um",
        "speed": f"{SPEED} cm/s",
        "effects": {"cooler_vibration": {"amplitude": f"{nanometres} nm", "frequency": f"{FREQUENCY} Hz"}},
    }
    measurement = twin.simulate({"instrument": instrument, "source": [{"laser": {"center": f"{LINE} cm^-1"}}]})
    steps = ["remove_baseline", {"apodize": {"window": "blackman_harris_4"}}, {"transform": {"zero_fill": 8}}, "coadd"]
    spectra = twin.process(measurement, steps)
    size = np.hypot(spectra["spectrum"], spectra["imaginary"])  # a ghost can have any phase
    return size / size.max()


spectra = {nanometres: measure(nanometres) for nanometres in (100, 10, 1)}

fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for nanometres, spectrum in spectra.items():
    ax.semilogy(spectrum["wavenumber"], spectrum, linewidth=1, label=f"{nanometres} nm")
ax.axhline(ALLOWED, color="black", linestyle=":", label="allowed")
ax.set(title="A vibration gives each line ghosts", xlabel="Wavenumber (cm⁻¹)", ylabel="Magnitude over the line's peak")
ax.set(ylim=(1e-4, 2))
ax.legend(title="Amplitude", loc="upper right")
plt.show()

# %% [markdown]
# ## Check it against the closed form
#
# Test each plugin against something that you know. At the frequency $f$ and the speed $v$ of the path difference, the
# ghosts lie $f/v$ from their line. For a small amplitude $a$, a ghost of a line at $\sigma$ has the relative height
# $\pi\sigma a$.

# %%
print("Amplitude (nm)   Ghost (%)   Closed form (%)")
for nanometres, spectrum in spectra.items():
    ghost = float(spectrum.sel(wavenumber=LINE + FREQUENCY / SPEED, method="nearest"))
    expected = np.pi * LINE * nanometres * 1e-7
    print(f"{nanometres:14d} {100 * ghost:11.4f} {100 * expected:17.4f}")
    np.testing.assert_allclose(ghost, expected, rtol=0.01)
print(f"For ghosts below {100 * ALLOWED:g} %, keep the amplitude below {1e7 * ALLOWED / (np.pi * LINE):.1f} nm.")

# %% [markdown]
# This limit is for the path difference, which is twice the motion of a mirror. It is tightest at the highest
# wavenumber.
#
# ## Try next
#
# - Give a key a wrong unit, such as `"amplitude": "5 Hz"`. fts-twin checks your keys as it checks its own.
# - Save the class and its imports as `cooler.py`, and use it with `twin run SCENARIO --plugin cooler.py`.
# - Read [how to write and load a plugin](../how-to/plugins/first-plugin.md), and
#   [how to add an instrument error](../how-to/plugins/effects.md).
