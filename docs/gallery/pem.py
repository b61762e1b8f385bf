# %% [markdown]
# # Follow a flash with a photo-elastic modulator
#
# How many scans may I average before a brief flash is smeared out? A photo-elastic modulator (PEM) gives one spectrum
# in each half-period. Averaging lowers the noise, but it also lowers the peak of a short event. Here a gas flashes in
# one emission band, in front of a hot wall.

# %%
import matplotlib.pyplot as plt
import numpy as np

import twin

AT, DURATION, RADIANCE = 1.0, 0.2, 50.0  # the flash: its time and width in ms, and its peak in W/(m² sr)
band = {"gaussian": {"center": "2350 cm^-1", "fwhm": "60 cm^-1", "radiance": f"{RADIANCE} W/(m^2 sr)"}}
flash = {"transient": {"pulse": {"at": f"{AT} ms", "fwhm": f"{DURATION} ms"}, "layers": [band]}}
measurement = twin.simulate(
    {
        "instrument": {"use": "pem_fts", "effects": {"white_noise": {"snr": 300}}},
        "source": [{"blackbody": {"temperature": "500 K"}}, flash],
        "acquisition": {"scans": 400},
    }
)
series = {n: twin.process(measurement, overrides={"time_series.average": n})["spectrum"] for n in (1, 8, 40)}

shown = series[1].sel(time=slice(0, 0.002))
fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
mesh = ax.pcolormesh(1000 * shown["time"], shown["wavenumber"], shown.transpose("wavenumber", "time"))
ax.set(title="One spectrum in each half-period", xlabel="Time (ms)", ylabel="Wavenumber (cm⁻¹)")
fig.colorbar(mesh, label="Radiance (W/(m² sr cm⁻¹))")
plt.show()

# %% [markdown]
# ## Check it against the closed form
#
# We integrate each spectrum over the band, and subtract the wall as it is seen after the flash. The result should be
# the mean of the Gaussian pulse over the times of the averaged scans. The noise should fall with the square root of
# their number. The longest average leaves few spectra, so its noise is only a rough figure.

# %%
SCAN = 1000 * float(series[1]["time"].diff("time").mean())  # ms


def pulse(time, scans=1):
    moments = np.asarray(time)[:, None] + SCAN * (np.arange(scans) - (scans - 1) / 2)
    return RADIANCE * np.exp(-4 * np.log(2) * ((moments - AT) / DURATION) ** 2).mean(axis=1)


fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
fine = np.linspace(0, 2, 400)
ax.plot(fine, pulse(fine), color="grey", label="the true flash")
print("Scans   Time (µs)   Peak   Closed form   Noise   (last three in W/(m² sr))")
for n, spectra in series.items():
    time = 1000 * spectra["time"].values
    trace = spectra.sel(wavenumber=slice(2230, 2470)).integrate("wavenumber").values
    trace -= trace[time > 2].mean()
    expected = pulse(time, n)
    top, noise = expected.argmax(), np.std(trace - expected)
    print(f"{n:5d} {1000 * n * SCAN:11.0f} {trace[top]:6.1f} {expected[top]:13.1f} {noise:7.2f}")
    np.testing.assert_allclose(trace, expected, atol=0.1 * RADIANCE / np.sqrt(n))
    ax.plot(time, trace, "o", markersize=2 + np.sqrt(n), label=f"{n} averaged")
ax.set(title="Long averages smear the flash", xlabel="Time (ms)", ylabel="Band radiance (W/(m² sr))", xlim=(0, 2))
ax.legend()
plt.show()

# %% [markdown]
# Keep the averaging time well below the duration of the event. A longer average keeps the flash's energy, but it loses
# the peak. The peak that you see then also depends on where the flash falls between two averages.
#
# ## Try next
#
# - Change `AT` by half of the longest averaging time, and watch the peak of the longest average.
# - Add the effect `amplitude_drift`. The reference laser measures the drift, and the pipeline corrects it.
# - Read [the guide to the modulator](../how-to/instruments/pem.md).
