# %% [markdown]
# # Image a plume with a stepped mirror
#
# Must I measure the steps of my mirror, or can I trust the drawing? The steps of this mirror are slightly too low, and
# each has a random error too. We image a hot plume with one emission band. Then we process the same frames twice:
# with the heights of the drawing, and with heights that two calibration lasers measure.

# %%
import matplotlib.pyplot as plt
import numpy as np

import twin

DRAWN, MADE = 0.625, 0.615  # the mean height of a step, in µm
CENTER, WIDTH = 2350.0, 120.0  # the plume's band, in cm⁻¹
band = {"gaussian": {"center": f"{CENTER} cm^-1", "fwhm": f"{WIDTH} cm^-1"}}
scenario = {
    "instrument": {
        "type": "stepped_mirror",
        "band": ["3 um", "5 um"],
        "steps": 96,
        "step_height": f"{DRAWN} um",
        "rows": 16,
        "scene_columns": 48,
        "calibration_laser": ["4.26 um", "3.39 um"],
        "effects": {"step_height_error": {"mean": f"{MADE} um", "std": "5 nm", "profiler": False}},
    },
    "source": [
        {"blackbody": {"temperature": "400 K"}},
        {"scene": {"regions": [{"plume": {"center": [0.4, 0.5], "radius": [0.15, 0.25]}, "layers": [band]}]}},
    ],
}
measurement = twin.simulate(scenario)
steps = ["assemble", "invert_band", "shared_phase", "apodize", {"transform": {"zero_fill": 32}}]
cubes = {
    "heights of the drawing": twin.process(measurement, ["find_edges", *steps, "coadd"])["spectrum"],
    "heights from the lasers": twin.process(measurement, ["find_edges", "calibrate_heights", *steps, "coadd"])[
        "spectrum"
    ],
}

frames = measurement["raw"]["signal"].isel(scan=0)
image = cubes["heights from the lasers"].sel(wavenumber=CENTER, method="nearest")
fig, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
fig.colorbar(left.imshow(frames[len(frames) // 2], aspect="auto"), label="Signal (W/(m² sr))")
left.set(title="The middle of one raw frame", xlabel="Detector column", ylabel="Row", xlim=(120, 168))
fig.colorbar(right.imshow(image, aspect="auto"), label="Radiance (W/(m² sr cm⁻¹))")
right.set(title="The cube at the plume's band", xlabel="Scene column", ylabel="Row")
plt.show()

# %% [markdown]
# The warning is expected: it comes from the first pipeline, which trusts the drawing. The frame shows the plume
# behind the fringes of the steps. The cube has a spectrum for each pixel of the scene.
#
# ## Check it against the closed form
#
# If all steps have the height $h$ in place of the drawn $h_0$, a band at $\sigma$ appears at $\sigma h/h_0$. The random
# errors move it a little further. We subtract a corner's spectrum from that of the plume's middle, and find the peak.

# %%
expected = {"heights of the drawing": CENTER * MADE / DRAWN, "heights from the lasers": CENTER}
fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for name, cube in cubes.items():
    plume = cube.isel(y=8, x=19) - cube.isel(y=0, x=-1)
    peak = float(plume.idxmax("wavenumber"))
    print(f"With the {name}, the band is at {peak:.0f} cm⁻¹. The closed form gives {expected[name]:.0f} cm⁻¹.")
    np.testing.assert_allclose(peak, expected[name], atol=6)
    ax.plot(plume["wavenumber"], plume, label=name)
ax.axvline(CENTER, color="black", linestyle=":", label="true position")
ax.set(title="Unmeasured steps move the band", xlabel="Wavenumber (cm⁻¹)", ylabel="Radiance (W/(m² sr cm⁻¹))")
ax.legend()
plt.show()

# %% [markdown]
# Measure the steps. Their errors add up along the staircase, so a few nanometres on each step move the whole spectrum.
# The wrong spectrum looks as clean as the right one.
#
# ## Try next
#
# - Raise `std`. Random errors also spread the band's light over the rest of the spectrum.
# - Add the effects `dark_edges` and `mirror_rotation`. The step `find_edges` measures both in the frames.
# - Read [the guide to the stepped mirror](../how-to/instruments/stepped-mirror.md).
