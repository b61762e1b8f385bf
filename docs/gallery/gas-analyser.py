# %% [markdown]
# # Size the cell of a gas analyser
#
# How many passes should my multi-pass cell have, to detect carbon monoxide (CO)? More passes give deeper lines. But
# each reflection loses light, while the detector's noise stays the same. We compute the detection limit for a fixed
# measuring time. The built-in lines of CO are approximate: they serve to size an instrument, not to publish a spectrum.

# %%
import matplotlib.pyplot as plt
import numpy as np

import twin

BASE, REFLECTANCE, TARGET = 25.0, 0.97, 50.0  # one pass in cm; of each mirror; the wanted limit in ppb
MAX_OPD, TIME, LAMP = 0.5, 10.0, 1200.0  # cm, s, K
ETENDUE, OPTICS, AREA, D_STAR = 0.002, 0.2, 0.04, 2e9  # cm² sr, transmittance, cm², Jones
LOW, HIGH = 2050.0, 2230.0  # the range of the fit, in cm⁻¹


def analyse(passes):
    instrument = {
        "type": "michelson",
        "band": ["2000 cm^-1", "2300 cm^-1"],
        "max_opd": f"{MAX_OPD} cm",
        "opd_step": "1.266 um",
        "speed": "0.5 cm/s",
        "optics": {"etendue": f"{ETENDUE} cm^2 sr", "transmittance": OPTICS * REFLECTANCE ** (passes - 1)},
        "detector": {"area": f"{AREA} cm^2", "d_star": f"{D_STAR} Jones"},
    }
    gas = {"molecule": "CO", "fraction": "1 ppm", "length": f"{passes * BASE} cm", "emission": False}
    scenario = {
        "instrument": instrument,
        "source": [{"blackbody": {"temperature": f"{LAMP} K"}}, {"gas": gas}],
        "acquisition": {"time": f"{TIME} s"},
        "pipelines": {"default": ["remove_baseline", "transform", "coadd"]},
        "metrics": [{"gas_retrieval": {"band": [f"{LOW} cm^-1", f"{HIGH} cm^-1"], "method": "predicted"}}],
    }
    return twin.run(scenario)


passes = np.array([4, 8, 16, 32, 64, 96])
results = [analyse(int(n)) for n in passes]
limits = np.array([1000 * float(result["metrics/default/gas_retrieval"]["detection_limit"]) for result in results])

spectrum = results[limits.argmin()]["default"]["spectrum"].sel(wavenumber=slice(LOW, HIGH))
fig, ax = plt.subplots(figsize=(7, 3), layout="constrained")
ax.plot(spectrum["wavenumber"], 1e6 * spectrum, linewidth=0.8)
ax.set(title="1 ppm of CO in the best cell", xlabel="Wavenumber (cm⁻¹)", ylabel="Spectrum (µW/cm⁻¹)")
plt.show()

# %% [markdown]
# ## Check it against the closed form
#
# [The textbook formula](../explanations/noise.md) gives the noise-equivalent spectral radiance (NESR). The detection
# limit is three times the NESR, divided by the root sum of squares of the gas's signal over independent points. The
# baseline is fitted too, so we first remove from the signal what a baseline could explain. With $n$ passes and the
# reflectance $R$, the limit follows $1/(nR^n)$. It is lowest at $n = -1/\ln R$.

# %%
step, fine = 1 / (2 * MAX_OPD), np.arange(2000, 2300, 0.01)
points = np.arange(LOW, HIGH, step)
absorption = twin.apply_line_shape(fine, twin.absorption_coefficient(fine, "CO", "1 ppb"), f"{MAX_OPD} cm", "boxcar")
lamp = 1.191043e-12 * points**3 / np.expm1(1.438777 * points / LAMP)  # W/(cm² sr cm⁻¹)
per_cm = np.interp(points, fine, absorption)
signal = lamp * (per_cm - np.polynomial.Polynomial.fit(points, per_cm, 2, w=lamp)(points))


def closed_form(n):
    nesr = 2 * np.sqrt(AREA) / (D_STAR * ETENDUE * OPTICS * REFLECTANCE ** (n - 1) * step * np.sqrt(TIME))
    return 3 * nesr / (n * BASE * np.linalg.norm(signal))


print("Passes   Path (m)   Detection limit (ppb)   Closed form (ppb)   Meets the target")
for n, limit in zip(passes, limits, strict=True):
    print(f"{n:6d} {n * BASE / 100:10.0f} {limit:23.1f} {closed_form(n):19.1f} {'yes' if limit < TARGET else 'no':>18}")
print(f"The closed form is lowest at {-1 / np.log(REFLECTANCE):.0f} passes.")

n = np.arange(4, 101)
fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.plot(n, closed_form(n), color="grey", label="closed form")
ax.plot(passes, limits, "o", label="fts-twin")
ax.axhline(TARGET, color="black", linestyle=":", label="target")
ax.set(title="The mirrors set the best path", xlabel="Number of passes", ylabel="Detection limit (ppb)", ylim=(0, None))
ax.legend()
plt.show()
np.testing.assert_allclose(limits, closed_form(passes), rtol=0.03)

# %% [markdown]
# The minimum is wide. Choose fewer passes than the optimum if they meet the target: the cell then suffers less when
# its mirrors become dirty. This limit counts only the detector's noise, and no drift or other gas.
#
# ## Try next
#
# - Lower `REFLECTANCE`, as for mirrors after a year in the field.
# - Replace `"predicted"` with `"simulated"`. That is slower, and confirms the limit by repeated noisy measurements.
#   Their scatter can exceed the tolerance of the check, so remove that line.
# - Let [the optimiser](../how-to/design/optimize.md) choose the resolution and the speed too, and read
#   [the guide to gas retrieval](../how-to/processing/gas-retrieval.md).
