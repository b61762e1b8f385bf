# %% [markdown]
# # Make a twin from a measured file
#
# What signal-to-noise ratio (SNR) would my instrument give at a higher resolution, and how many scans would restore it?
# We fit a twin to one file of interferograms, and ask the twin.
#
# **This example has no real measurement.** The first cell writes a stand-in file, `stand_in.csv`, with NumPy alone. It
# holds one column for each scan of a lamp, with a phase error and noise.

# %%
import matplotlib.pyplot as plt
import numpy as np

import twin

SAMPLES, STEP, SCANS, NOISE = 4096, 0.633e-4, 16, 0.0002  # the step is in cm, and the noise in counts
sigma = np.fft.rfftfreq(SAMPLES, STEP)
light = np.exp(-(((sigma - 2200) / 1100) ** 4)) * (1 - 0.4 * np.exp(-(((sigma - 2350) / 40) ** 2)))
burst = np.fft.fftshift(np.fft.irfft(light * np.exp(0.3j * (sigma / 2200) ** 2)))
scans = burst[:, None] / burst.max() + np.random.default_rng(1).normal(0, NOISE, (SAMPLES, SCANS))
np.savetxt("stand_in.csv", scans, delimiter=",")

# %% [markdown]
# ## Fit the twin
#
# **Your own file goes into the first line below.** A vendor's file states its own step, so `twin.read("sample.0")` is
# enough. The file should show a broad source. The twin is saved as `my_ftir.yaml`, with a report in `my_ftir_fit`.

# %%
measurement = twin.read("stand_in.csv", opd_step=f"{STEP} cm", band=["200 cm^-1", "4200 cm^-1"])
fit = twin.fit(measurement)
scenario = fit.save("my_ftir.yaml")
noise = fit.parameters["measured_noise.rms"]
print(f"Fitted noise of one sample: {noise.value:.6f} ± {noise.uncertainty:.6f} count")

measured, copied = twin.evaluate(measurement, metrics=["snr"]), twin.run(scenario, {"metrics": ["snr"]})
fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for name, result, style in (("the file", measured, {"color": "silver", "linewidth": 4}), ("the twin", copied, {})):
    spectrum = result["default"]["spectrum"]
    ax.plot(spectrum["wavenumber"], spectrum, label=name, **style)
ax.set(title="The twin gives the file's spectrum", xlabel="Wavenumber (cm⁻¹)", ylabel="Spectrum (count/cm⁻¹)")
ax.legend()
plt.show()

# %% [markdown]
# The fit finds the `NOISE` that we put into the stand-in. `print(fit)` lists all parameters, and what the file cannot
# tell.
#
# ## Ask the twin, and check it against the closed form
#
# With white noise and a smooth spectrum, the SNR follows $\sqrt{n/L}$, for $n$ scans and the largest path difference
# $L$. We scale the SNR of the file by this law, and compare the twin with it.


# %%
def snr(result):
    return float(result["metrics/default/snr"]["spectrum"])


max_opd, count = measurement["raw"].attrs["max_opd"], measurement["raw"].sizes["scan"]
print(f"The file has {count} scans to {max_opd:.3f} cm, and an SNR of {snr(measured):.0f}.")
print("Path (cm)   Scans   SNR of the twin   Closed form")
for longer, more in ((1, 1), (2, 1), (4, 1), (2, 2)):
    changes = {"instrument.max_opd": f"{longer * max_opd} cm", "acquisition.scans": more * count}
    found = snr(twin.run(scenario, changes | {"metrics": [{"snr": {"method": "predicted"}}]}))
    expected = snr(measured) * np.sqrt(more / longer)
    print(f"{longer * max_opd:9.3f} {more * count:7d} {found:17.0f} {expected:13.0f}")
    np.testing.assert_allclose(found, expected, rtol=0.05)

# %% [markdown]
# Twice the resolution needs twice the scans for the same SNR. Each scan is also twice as long, so the measurement takes
# four times as long. This holds at the same speed and aperture.
#
# ## Try next
#
# - Put a gas behind the twin's source `flat`, to see its lines at a resolution that you have not measured.
# - Fit a bright and a dim measurement together. The twin then knows how the noise follows the light.
# - Read [the guide to fitting a twin](../how-to/measured/fit-a-twin.md), and
#   [the guide to measured files](../how-to/measured/files.md).
