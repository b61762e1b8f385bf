# %% [markdown]
# # Make the accuracy budget of a sounder
#
# Which part of the calibration limits the accuracy for a cold scene? A sounder is calibrated on a hot and a cold
# blackbody. We know their temperatures and emissivities only within limits. In each view, `source` is the true
# blackbody, and `stated` is what the processing believes. We compare a cold blackbody near room temperature with a
# cooled one. The detector is taken to be linear.

# %%
import matplotlib.pyplot as plt
import numpy as np

import twin

SCENE, HOT, COLD, COOLED, ROOM = 240.0, 333.0, 293.0, 250.0, 295.0  # K
EMISSIVITY, EMISSIVITY_ERROR, THERMOMETER_ERROR = 0.998, 0.001, 0.05  # the last is in K


def view(kelvin):
    true = {"temperature": f"{kelvin} K", "emissivity": EMISSIVITY, "surroundings": f"{ROOM} K"}
    wrong = {"temperature": f"{kelvin + THERMOMETER_ERROR} K", "emissivity": EMISSIVITY + EMISSIVITY_ERROR}
    return {"source": [{"blackbody": true}], "stated": true | wrong}


scenario = {
    "instrument": {"use": "emission_sounder", "max_opd": "0.1 cm", "effects": {"nonlinearity": False}},
    "source": [{"blackbody": {"temperature": f"{SCENE} K"}}],
    "pipelines": {"default": ["remove_baseline", "correct_off_axis", "apodize", "transform", "calibrate", "coadd"]},
}
causes = ["cold.temperature", "cold.emissivity", "hot.temperature", "hot.emissivity"]
budgets = {}

fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for cold, offset in ((COLD, -0.2), (COOLED, 0.2)):
    views = {"hot": view(HOT), "cold": view(cold)}
    budget = budgets[cold] = twin.budget(scenario | {"views": views}, "radiometric_bias.kelvin").sel(pipeline="default")
    print(f"Cold blackbody at {cold:.0f} K: sum {budget['total']:+.3f} K, root sum of squares {budget['rss']:.3f} K")
    ax.barh(np.arange(4) + offset, budget["alone"].sel(effect=causes), height=0.4, label=f"{cold:.0f} K")
ax.set(title=f"The bias of a scene at {SCENE:.0f} K, by cause", xlabel="Mean bias over the band (K)")
ax.set_yticks(range(4), causes)
ax.axvline(0, color="black", linewidth=0.8)
ax.legend(title="Cold blackbody")
plt.show()

# %% [markdown]
# The sum is small only because the signs that we chose happen to cancel. Real signs are unknown, so quote the root sum
# of squares. It has the same coverage as the errors that you put in.
#
# ## Check it against the closed form
#
# Let $B$, $B_h$ and $B_c$ be the radiances of the scene and of the two blackbodies, and $q = (B - B_c)/(B_h - B_c)$.
# Errors of the stated radiances then give the bias $q\,\delta B_h + (1 - q)\,\delta B_c$. Dividing by the slope of
# Planck's law turns it into kelvin.

# %%
budget = budgets[COLD]
wavenumber = budget["wavenumber"].values


def planck(kelvin):
    return 1.191043e-8 * wavenumber**3 / np.expm1(1.438777 * wavenumber / kelvin)


def radiance(kelvin, emissivity=EMISSIVITY):
    return emissivity * planck(kelvin) + (1 - emissivity) * planck(ROOM)


q = (planck(SCENE) - radiance(COLD)) / (radiance(HOT) - radiance(COLD))
slope = planck(SCENE + 0.5) - planck(SCENE - 0.5)
closed_forms = {
    "cold.temperature": (1 - q) * (radiance(COLD + THERMOMETER_ERROR) - radiance(COLD)) / slope,
    "hot.temperature": q * (radiance(HOT + THERMOMETER_ERROR) - radiance(HOT)) / slope,
    "hot.emissivity": q * (radiance(HOT, EMISSIVITY + EMISSIVITY_ERROR) - radiance(HOT)) / slope,
}

fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for cause, expected in closed_forms.items():
    curve = budget["curve"].sel(effect=cause)
    ax.plot(wavenumber, curve, label=cause)
    (dots,) = ax.plot(wavenumber[::20], expected[::20], ".", color="black")
    np.testing.assert_allclose(curve, expected, rtol=0.02)
dots.set_label("closed form")
ax.set(title=f"The largest causes, with the cold blackbody at {COLD:.0f} K")
ax.set(xlabel="Wavenumber (cm⁻¹)", ylabel="Bias (K)")
ax.legend()
plt.show()

# %% [markdown]
# Without cooling, the cold blackbody's thermometer matters most. The scene is colder than both blackbodies, so the
# calibration extrapolates, and that magnifies their errors. A cooled blackbody shortens the extrapolation. But it
# reflects the warmer room, so its emissivity becomes the largest cause.
#
# ## Try next
#
# - Set `SCENE` between the two blackbodies. The calibration then interpolates, and the root sum of squares shrinks.
# - Run `twin budget aeri` for a real instrument, with nonlinearity and drift.
# - Read [the guide to budgets](../how-to/design/budgets.md), and
#   [how the calibration works](../explanations/calibration.md).
