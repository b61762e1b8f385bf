"""Measured files, against what their instruments' software stored in them."""

from importlib.resources import files

import numpy as np
import spc_io
from agilent_format import agilentImage, agilentMosaic
from brukeropus import read_opus

import twin
from tests.steps.spectrum.test_calibrate_wavenumber import suns_oxygen
from tests.support import PLAIN, reference_data, rms, value
from tests.validation.rows import at_most, curve, fact, number, scalar
from tests.validation.section import Section
from twin.core.notices import muted

OPUS = {
    "vertex80v.0": ("Vertex 80v: forward and backward, Mertz", (2e-5, ""), (2e-5, "")),
    "invenio_soil.0": ("Invenio: magnitude", (2e-5, ""), (2e-5, "")),
    "tango_nir.001": ("Tango: near infrared", (2e-5, ""), (2e-5, "")),
    "vertex70_nonlinear.0": (
        "Vertex 70: nonlinearity corrected",
        (2e-5, ""),
        (6e-5, "The stored spectrum fits a quadratic term that is 0.6 % smaller than the stored `NLB`."),
    ),
    "single_sided.0000": (
        "Vertex 80v: single-sided, undersampled by 3",
        (1e-4, "Nearly all of the difference lies in the opaque band of CO₂, where the phase is undefined."),
        (2e-5, ""),
    ),
}
"""What each file is, and the limit of its sample and of its background, each with a remark."""
TREATED = {
    "invenio_soil.0": "The stored absorbance was later compensated for the atmosphere, by up to 0.2.",
    "tango_nir.001": "The stored absorbance was later corrected for stray light, by about 0.2.",
}
REFUSED = {
    "opus/no_interferogram.1": ("spectra only", "no interferogram", ""),
    "opus/spectra_and_test_report.0": ("spectra and a test report", "no interferogram", ""),
    "opus/hcl_cell_spectrum.001": ("a spectrum of the second channel", "no interferogram", ""),
    "opus/last_slice.0": ("the last slice of a scan", "one slice of a longer scan", ""),
    "opus/em27_truncated.0200": ("an aborted recording", "truncated", ""),
    "spc/background.SPC": ("marked as an interferogram", "only a spectrum", "The file holds a single-beam spectrum."),
}
RMS = "differs by {} of the peak, rms"
section = Section(
    "Measured files",
    """
    We compare the spectrum from `twin process FILE` with the single-beam spectrum that the vendor's software stored.
    One scale factor is fitted, so this checks the shape but not the absolute scale. An absorbance is compared without
    any fit; for Bruker's files, only where both beams exceed 5 % of their peaks. OPUS is Bruker's software, and OMNIC
    is Thermo's.

    We [inferred the vendors' processing](reference/vendor-files.md) from these same files, so other files may need
    further rules. The files are public test data of brukeropus, opusreader2, SpectroChemPy, tum-esm-utils, TCCON's GGG,
    agilent-format, Orange-Spectroscopy and werefkin's processing_FTIR_interferograms.
    """,
)


def check(*names):
    return section.check(*(f"measured/{name}" for name in names))


def measured(name):
    return reference_data() / "measured" / name


def disagreement(ours, theirs):
    return rms(ours * (ours @ theirs) / (ours @ ours) - theirs) / theirs.max()


@check(*(f"opus/{name}" for name in OPUS))
def bruker():
    for name, (what, *limits) in OPUS.items():
        path = measured(f"opus/{name}")
        result, file = twin.evaluate(twin.read(path), metrics=["vendor_agreement"]), read_opus(str(path))
        spectra, grid = result["default"], result["default"]["wavenumber"].values
        np.testing.assert_allclose(grid, file.sm.x[::-1], rtol=1e-9)
        beams = [on_grid(grid, block) for block in (file.sm, file.rf)]
        rows = (("spectrum", "rms", f"`{name}`, {what}"), ("background", "background_rms", f"`{name}`: its background"))
        for (variable, field, title), theirs, (limit, why) in zip(rows, beams, limits, strict=True):
            difference = disagreement(spectra[variable].values, theirs)
            np.testing.assert_allclose(value(result, f"vendor_agreement.{field}"), difference, rtol=1e-3)
            yield at_most(title, difference, limit, theirs=f"OPUS's {variable}", form=RMS, why=why)
        lit = (beams[0] > 0.05 * beams[0].max()) & (beams[1] > 0.05 * beams[1].max())
        theirs, source, why = (
            -np.log10(beams[0][lit] / beams[1][lit]),
            "the ratio of OPUS's beams",
            TREATED.get(name, ""),
        )
        if not why:  # of two absorbance blocks, the earlier one is the untreated one
            theirs, source = on_grid(grid, file.a_2 or file.a)[lit], "OPUS's absorbance"
        worst = np.abs(spectra["absorbance"].values[lit] - theirs).max()
        yield at_most(f"`{name}`: its absorbance", worst, 1e-3, theirs=source, form="differs by {}", why=why)


def on_grid(grid, block):
    return np.interp(grid, block.x[::-1], block.y[::-1].astype(float))


@check("opus/single_sided.0000")
def stored_phase():
    path = measured("opus/single_sided.0000")
    spectra, file = twin.process(twin.read(path)), read_opus(str(path))
    lit = (beam := spectra["spectrum"].values) > 0.05 * beam.max()
    turned = np.angle(np.exp(1j * (spectra["phase"].values - on_grid(spectra["wavenumber"].values, file.phsm))))
    form, why = "differs by {} rad, rms", "OPUS stores the phase every 10 cm⁻¹, and we interpolate it."
    yield at_most("`single_sided.0000`: its phase", rms(turned[lit]), 5e-4, theirs="OPUS's phase", form=form, why=why)


@check("opus/single_sided.0000")
def other_phase_corrections():
    measurement = twin.read(measured("opus/single_sided.0000"))
    why = "OPUS uses Mertz's method. Most of the difference lies in the opaque band of CO₂."
    for steps in (["find_zpd", "forman"], ["phase_correlation", "allpass"]):
        pipeline = ["linearize", "remove_baseline", *steps, {"apodize": {"window": "blackman_harris_3"}}, "transform"]
        ours = value(twin.evaluate(measurement, pipeline, ["vendor_agreement"]), "vendor_agreement.rms")
        yield at_most(f"`single_sided.0000`, by `{steps[1]}`", ours, 3e-3, theirs="OPUS's spectrum", form=RMS, why=why)


@check("opus/vertex70_nonlinear.0")
def nonlinearity():
    path = measured("opus/vertex70_nonlinear.0")
    stored = read_opus(str(path)).params
    with muted():  # the signal is AC-coupled, so the gain cannot be estimated with the quadratic term
        ours = twin.process(twin.read(path), [{"linearize": {"estimate": True}}, *PLAIN])["nonlinearity"]
    what = "`vertex70_nonlinear.0`: the quadratic term, from the signal outside the band"
    why = "OPUS's value is also an estimate, and its uncertainty is unknown."
    yield scalar(what, ours, stored.nlb, rel=0.1, by="`NLB`", why=why)


@section.check("measured/opus/em27_sun.0975", "lines/O2.par")
def the_sun():
    spectra = suns_oxygen(reference_data())
    ppm, uncertainty = (
        1e6 * float(each) for each in (spectra["wavenumber_scale"] - 1, spectra["wavenumber_scale_uncertainty"])
    )
    what, why = "`em27_sun.0975`, EM27/SUN", "We use the lines at 7830–7950 cm⁻¹, for a pressure of 0.5 atm."
    form = f"differs by {{}} ± {number(uncertainty)} ppm"
    yield at_most(f"{what}: the wavenumber scale", abs(ppm), 0.5, theirs="HITRAN2012's O₂", form=form, why=why)
    residual = spectra["line_residual"].values
    form = f"differ by {{}} cm⁻¹ rms; the worst of {len(residual)} differs by {number(np.abs(residual).max())}"
    why = "Some lines overlap with lines of other absorbers."
    yield at_most(f"{what}: the lines' positions", rms(residual), 0.01, theirs="HITRAN2012's O₂", form=form, why=why)


@check("omnic/interferogram.SPA", "omnic/single_beam.SPA", "omnic/double_sided.SPA")
def omnic():
    both = twin.read(measured("omnic/single_beam.SPA"))
    stored = both["vendor"]["spectrum"]
    ours = twin.process(twin.read(measured("omnic/interferogram.SPA")))["spectrum"].interp_like(stored).values
    for what, difference in (
        ("`interferogram.SPA`: single-sided, Happ–Genzel, Mertz", disagreement(ours, stored.values)),
        ("`single_beam.SPA`, from the scan that it holds", value(twin.evaluate(both), "vendor_agreement.rms")),
    ):
        why = "Most of the difference lies below 1000 cm⁻¹, where the light is weak and the phase changes fast."
        yield at_most(what, difference, 2e-4, theirs="OMNIC's spectrum", form=RMS, why=why)
    double = twin.read(measured("omnic/double_sided.SPA"))
    difference = disagreement(twin.process(double)["spectrum"].values, double["vendor"]["spectrum"].values)
    what = "`double_sided.SPA`: double-sided, Norton–Beer strong, Mertz"
    yield at_most(what, difference, 5e-5, theirs="OMNIC's spectrum", form=RMS)


@check(*(f"agilent/{name}_agg256.{kind}" for name in ("4_noimage", "background") for kind in ("seq", "dat", "bsp")))
def agilent():
    tile, mosaic = measured("agilent/4_noimage_agg256.seq"), files("agilent_format") / "datasets/5_mosaic_agg1024.dmt"
    empty, why = tile.with_name("background_agg256.seq"), "Each pixel is compared, at the nine stored wavenumbers."
    ours, theirs = twin.process(twin.read(empty))["spectrum"].values, agilentImage(str(empty)).data.astype(float)
    difference = disagreement(ours.ravel(), theirs.ravel())
    yield at_most(f"`{empty.name}`, Agilent", difference, 2e-4, theirs="Agilent's spectra", form=RMS, why=why)
    for path, what, load in ((tile, "one tile", agilentImage), (mosaic, "two tiles, one background", agilentMosaic)):
        difference = rms(twin.process(twin.read(str(path)))["absorbance"].values - load(str(path)).data)
        keys = {"theirs": "Agilent's absorbance", "form": "differs by {}, rms", "why": why}
        yield at_most(f"`{path.name}`: {what}", difference, 2e-4, **keys)


@check("spc/sample.SPC", "spc/ten_scans.SPC")
def grams():
    for name in ("sample.SPC", "ten_scans.SPC"):
        measurement = twin.read(path := measured(f"spc/{name}"))
        with path.open("rb") as file:
            theirs = np.array([subfile.yarray for subfile in spc_io.SPC.from_bytes_io(file)])
        keys = {"by": "as spc-io reads them", "scale": np.abs(theirs) + 0.01, "of": "(relative)"}
        yield curve(f"`{name}`, Bio-Rad: the samples", measurement["raw"]["signal"], theirs, within=1e-6, **keys)
        band = twin.process(measurement)["spectrum"].sel(wavenumber=slice(1592, 1612))
        why = "The file stores no spectrum. We take the lowest point on our wavenumber grid."
        yield scalar(
            f"`{name}`: a band's position", band.idxmin(), 1601.3, within=1, by="polystyrene", unit="cm⁻¹", why=why
        )


@check("text/single_scan.dpt")
def a_data_point_table():
    path, step = measured("text/single_scan.dpt"), 0.5 / 15797.337544
    index, signal = np.loadtxt(path).T
    band = twin.process(twin.read(path, opd_step=f"{step} cm"))["spectrum"].sel(wavenumber=slice(2400, 2800))
    direct = 2 * step * np.abs(np.exp(2j * np.pi * step * np.outer(band["wavenumber"], index)) @ signal)
    what, why = (
        "`single_scan.dpt`: the mean over 2400–2800 cm⁻¹",
        "The file stores no spectrum. No scale factor is fitted.",
    )
    yield scalar(what, band.mean(), direct.mean(), rel=0.01, by="the modulus of a direct sum", why=why)


def _scope_difference(scans, step):
    window = {"window": "happ_genzel", "max_opd": "0.0625 cm"}
    steps = [step, "remove_baseline", "find_zpd", "magnitude", {"apodize": window}, "transform", "coadd"]
    a, b = (twin.process(scan, steps)["spectrum"].values for scan in scans)
    return rms(a - b) / a.max()


@check(*(f"scope/scan_{scan}_{channel}.csv" for scan in "ab" for channel in ("ir", "laser")))
def oscilloscope_scans():
    keys = {"laser": "15800.429417 cm^-1", "band": ["2400 cm^-1", "3400 cm^-1"]}
    scans = [
        twin.read(measured(f"scope/scan_{n}_ir.csv"), reference=measured(f"scope/scan_{n}_laser.csv"), **keys)
        for n in "ab"
    ]
    with_laser, without = (_scope_difference(scans, step) for step in ("brault", "constant_speed"))
    assert 0.15 < without < 1
    what = "`scan_a` and `scan_b`, [sampled in time](how-to/measured/time-sampling.md) beside a laser"
    form, why = (
        f"{RMS}; by {number(without)} without the laser",
        "Each scan has its own noise. No scale factor is fitted.",
    )
    yield at_most(what, with_laser, 0.04, theirs="each other", form=form, why=why)


@check(*REFUSED)
def unusable_files():
    for name, (what, cause, why) in REFUSED.items():
        try:
            twin.process(twin.read(measured(name)))
            said = ""
        except twin.InputError as error:
            said = str(error)
        holds = cause in said and ("damaged" in said) == (cause == "truncated")
        ours = f"refused: {cause}" if holds else said or "processed"
        yield fact(f"`{name.split('/')[1]}`, {what}", "no usable scan", ours, holds, why)
