# %% [markdown]
# # Choose the gratings of a spatial heterodyne spectrometer
#
# Which gratings separate the red lines of hydrogen and deuterium on my camera? In a spatial heterodyne spectrometer
# (SHS), finer gratings give a higher resolution. But the camera has a fixed number of pixels, so the usable band
# becomes narrower. We try three pairs of gratings.

# %%
import matplotlib.pyplot as plt
import numpy as np

import twin

HYDROGEN, DEUTERIUM, LITTROW = 656.46, 656.28, 660.0  # vacuum wavelengths, in nm
PIXELS, PITCH = 512, 13e-4  # the pitch is in cm


def observe(grooves):
    instrument = {
        "type": "shs",
        "band": ["655 nm", "658 nm"],
        "roll_off": "15 cm^-1",
        "littrow": f"{LITTROW} nm",
        "groove_density": f"{grooves} grooves/mm",
        "pixels": PIXELS,
        "pixel_pitch": f"{PITCH} cm",
        "calibration_data": {"laser_scan": False, "flats": False},
    }
    lines = [{"laser": {"center": f"{line} nm"}} for line in (HYDROGEN, DEUTERIUM)]
    steps = ["remove_baseline", {"apodize": {"window": "hann"}}, {"transform": {"zero_fill": 16}}, "coadd"]
    scenario = {"instrument": instrument, "source": lines, "pipelines": {"default": steps}}
    return twin.run(scenario | {"metrics": [{"resolution": {"at": "657.3 nm"}}]})


results = {grooves: observe(grooves) for grooves in (300, 600, 1200)}

fig, ax = plt.subplots(figsize=(7, 3), layout="constrained")
ax.plot(results[600]["raw"]["signal"].squeeze(), linewidth=0.8)
ax.set(title="The two lines beat along the row, at 600 grooves/mm", xlabel="Pixel", ylabel="Signal (W/(m² sr))")
plt.show()

fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for grooves, result in results.items():
    spectrum = result["default"]["spectrum"]
    ax.plot(1e7 / spectrum["wavenumber"], spectrum, label=f"{grooves} grooves/mm")
ax.set(title="Deuterium (left) and hydrogen (right)", xlim=(655.7, 657.1))
ax.set(xlabel="Vacuum wavelength (nm)", ylabel="Radiance (W/(m² sr cm⁻¹))")
ax.legend()
plt.show()

# %% [markdown]
# ## Check it against the closed form
#
# With the groove density $g$, the Littrow angle follows from $\sin\theta = g\lambda/2$. A row of the width $W$ reaches
# the path difference $L = 2W\tan\theta$ at its ends. With the Hann window, a line has the full width $1/L$ at half
# maximum. With $N$ pixels, the light must lie within the Nyquist limit, $N/(4L)$ from the Littrow wavenumber.

# %%
distance = 1e7 / DEUTERIUM - 1e7 / HYDROGEN
print(f"The lines are {distance:.2f} cm⁻¹ apart. All widths below are in cm⁻¹.")
print("Grooves/mm   Line width   Closed form   Nyquist limit   Separated")
for grooves, result in results.items():
    max_opd = 2 * PIXELS * PITCH * np.tan(np.arcsin(grooves * LITTROW * 1e-6 / 2))
    found = result["metrics/default/resolution"]
    width, verdict = float(found["fwhm"]), "yes" if found["dip"] < distance else "no"
    print(f"{grooves:10d} {width:12.2f} {1 / max_opd:13.2f} {PIXELS / (4 * max_opd):15.0f} {verdict:>11}")
    np.testing.assert_allclose(width, 1 / max_opd, rtol=0.01)

# %% [markdown]
# Two lines count as separated if they are further apart than `resolution.dip`, the distance that gives a clear dip
# between them. Only the finest gratings do that, and they leave the least room for the band.
#
# ## Try next
#
# - Try still finer gratings. When the band passes the Nyquist limit, fts-twin refuses the design and says why.
# - Add the effect `pixel_integration`. Real pixels have a width, which weakens the fastest fringes.
# - Read [the guide to the SHS](../how-to/instruments/shs.md), which adds phase errors and their correction.
