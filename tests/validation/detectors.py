"""The effects of a detector and of an array of them."""

import numpy as np

import twin
from tests.models.test_radiometry import COUNTING, design
from tests.spectrometers.michelson.test_imaging import imager, pixel_responses
from tests.support import first_scan, laser, rms, scenario
from tests.validation.effects import TURN, recorded
from tests.validation.rows import curve, scalar
from tests.validation.section import Section
from twin.core.notices import muted

section = Section(
    "Detectors and arrays",
    """
    These rows use the same method as the effects above. The section on [noise](#noise) covers `photon_noise`,
    `detector_noise` and `dark_current`.
    """,
)


@section.check()
def one_detector():
    detector = COUNTING | {"integration_time": "200 us"}
    opd, signal = first_scan(
        twin.simulate(design(detector, [laser(1000)], instrument={"speed": "1 cm/s"}, noise=False))
    )
    during = opd[:, None] + 2e-4 * (np.arange(1000) - 499.5) / 1000
    summed = 1 + 0.8 * np.cos(2000 * np.pi * during).mean(axis=1)
    why = "The unmodulated level is taken from the record's mean."
    yield curve(
        "`integration_smear`", signal / signal.mean(), summed, by="a sum over the exposure", within=3e-4, why=why
    )
    with muted():
        opd, signal = recorded({"saturation": {"level": "75 %"}})
    yield curve("`saturation`", signal, np.minimum(1 + np.cos(TURN * opd), 1.5), by="clipping", within=1e-6)


@section.check()
def coloured_noise():
    for band, loud, quiet in (((800, 3000), 1000, 2500), ((6000, 9000), 6500, 8500)):
        colour = [["0 cm^-1", 3], [f"{loud + 400} cm^-1", 3], [f"{quiet - 400} cm^-1", 1], ["10000 cm^-1", 1]]
        instrument = {"band": [f"{edge} cm^-1" for edge in band], "undersampled": True}
        effects = {"measured_noise": {"rms": "0.5 W/(m^2 sr)", "colour": colour}}
        signal = twin.simulate(scenario(["flat"], effects, instrument=instrument, scans=20))["raw"]["signal"].values
        noise, opd = np.diff(signal, axis=0) / np.sqrt(2), 1e-4 * np.arange(signal.shape[1])
        for centre, factor in ((loud, 3), (quiet, 1)):
            sums = noise @ np.exp(2j * np.pi * np.outer(opd, centre + 2.5 * np.arange(-60, 60)))
            ours = rms(np.abs(sums)) / np.sqrt(len(opd))
            yield scalar(f"`measured_noise`, at {centre} cm⁻¹", ours, 0.5 * factor, rel=0.05, by="as stated")


@section.check()
def an_array():
    raw = twin.simulate(imager([laser(1000)], plane={"pixel_angle": "10 mrad", "axis": [1, -2]}))["raw"]
    across = (np.arange(60) - 29.5) / 60
    cosine = np.cos(np.arctan(0.01 * np.hypot(*np.meshgrid(4 + across, 5 + across)))).ravel()
    summed = 1 + np.cos(2000 * np.pi * np.outer(raw["opd"], cosine)).mean(axis=1)
    yield curve("A pixel off the axis", raw["signal"][0, 3, 5], summed, by="a sum over 3600 rays", within=1e-4)
    _, gain, offset = pixel_responses()
    yield scalar(
        "`pixel_response`: the gains' scatter", gain[np.abs(gain) > 1e-9].std(), 0.05, rel=0.06, by="as stated"
    )
    yield scalar("`pixel_response`: the offsets' scatter", offset.std(), 0.1, rel=0.06, by="as stated")
