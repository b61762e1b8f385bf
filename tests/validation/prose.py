"""The text of the validation pages, apart from their sections. `page` fills in the names in braces."""

SCORE = "In {compared} comparisons with the published numbers and statements of five papers, we reproduce {reproduced}."

OVERVIEW = """\
# Validation

This page shows what each part of fts-twin was checked against: real data, another model, or a closed form.

| Part | Real data | Another model | Closed form |
|---|---|---|---|
| Michelson: simulated signal and noise | Only through a fitted twin | No | [Yes](validation-checks.md#the-forward-model-and-radiance) |
| Michelson: transform and phase correction | [**Yes:** Bruker, Thermo and Agilent files](validation-checks.md#measured-files) | The vendors' software, on those files | [Yes](validation-checks.md#windows-and-line-shapes) |
| Michelson: other corrections | [**Partly:** nonlinearity, wavenumber scale and speed ripple](validation-checks.md#measured-files) | [Our second simulator](validation-checks.md#corrections) | No |
| Decimation and round fields | No | No | [Yes](how-to/instruments/bands.md) |
| Radiometric calibration and its cycle | No | No | [Yes](explanations/calibration.md) |
| Photo-elastic modulator | No | Our second simulator | [Yes](validation-checks.md#the-photo-elastic-modulator) |
| Spatial heterodyne spectrometer | No | Our second simulator | [Yes](validation-checks.md#the-spatial-heterodyne-spectrometer) |
| Stepped mirror | No | Our second simulator | [Yes](validation-checks.md#the-stepped-mirror) |
| Winds | No | Our second simulator | [Yes](explanations/winds.md) |
| Gas absorption | [**Partly:** one HCl cell](explanations/twins.md) | [HAPI](validation-checks.md#gases) | No |
| Gas retrieval | No | [A fit with HAPI and SciPy](validation-checks.md#gas-retrieval) | [Yes](validation-checks.md#gas-retrieval) |
| Atmosphere | No | [LBLRTM, SFIT4 and MT_CKD](explanations/atmosphere.md) | [Yes](explanations/atmosphere.md) |
| Thin films and slabs | No | [tmm](explanations/thin-films.md) | [Yes](explanations/thin-films.md) |
| Design search | No | No | [Yes](explanations/design-search.md) |
| Twin of a Michelson | [**Yes:** noise, nonlinearity and the HCl cell](explanations/twins.md) | [Our second simulator](explanations/twins.md) | No |
| Twins of the other three types | [**One step only:** the paths of a static spectrometer](how-to/measured/fit-other-types.md) | [Our second simulator](how-to/measured/fit-other-types.md) | No |

Only real data can show that a model describes an instrument. A closed form is a formula or a direct sum, and it shows
that the code computes the model correctly. Our second simulator, in `tests/independent/`, uses other formulas for the
errors than the product does. It belongs to this project, so it is weaker evidence than a program written by others.
The linked pages also say where the agreement falls short.

No noise figure that was predicted from a datasheet has been compared with a real instrument.

## Published results

{score}

{papers}

Most of the reproduced items are design arithmetic, settings or qualitative statements. We reproduce no paper's
headline accuracy to its printed digits. [The comparison with five papers](validation-papers.md) gives every row and its
reason.

| Verdict | Meaning |
|---|---|
| Reproduced | Our value rounds to the printed one, or the paper's statement holds. |
| In our range | The printed value lies within our results for several random seeds. This is weak evidence. |
| Missing input | The paper does not give an input that we can name, and that input plausibly explains the difference. |
| Slip in the paper | The paper contradicts itself or a closed form. |
| Ours is better | We get a better result on the same task. A smaller error on our own choice of inputs does not count. |
| True disagreement | None of these explains the difference. The cause may be in our model or in the paper. |

The numbers decide the first two verdicts. The other four are model-labelled: a language model read each row against
the paper's text. The papers' authors have not been asked.

## Where the figures come from

[Checks against formulas, programs and measured files](validation-checks.md) lists the comparisons that
`tests/validation/` computes. The other figures stand on the pages that the first table links to. They come from these
tests and benchmarks.

| Check | Test or benchmark |
|---|---|
| Decimation, against the filter's matrix and the undecimated band | `tests/spectrometers/michelson/test_decimation.py` |
| Round fields, against a direct sum over each field | `tests/spectrometers/michelson/test_round_fields.py` |
| The calibration cycle, against Sromovsky's formula and the bias of a drift | benchmark `calibration_cycle` |
| The processing of the other three types, on the second simulator | `tests/spectrometers/pem/test_independent.py`, `tests/spectrometers/shs/test_independent.py`, `tests/spectrometers/stepped_mirror/test_independent.py` |
| Winds | `tests/spectrometers/shs/test_dash.py`, `tests/steps/wind/test_doppler_wind.py` |
| The atmosphere, against LBLRTM and SFIT4 | benchmark `sky_references` |
| The water continuum, against MT_CKD | `tests/physics/test_continuum.py` |
| The atmosphere, against closed forms | `tests/sources/atmosphere/test_transfer.py` |
| Thin films and slabs | `tests/sources/test_samples.py` |
| The design search, against three known optima | benchmark `design_optima` |
| Twins of each type, on the second simulator | benchmark `twin_types`, benchmark `twin_prediction` |
| A Michelson's twin, on real files | `tests/spectrometers/michelson/test_fit_measured.py` |
| The HCl cell | benchmark `hcl_cell` |
| The static spectrometer | `tests/spectrometers/test_twins.py::test_the_paths_of_a_real_static_interferometer_are_its_owners` |

## Compute the figures again

Run these commands in a checkout, with the extra `test` installed. Set `TWIN_REFERENCE_DATA` to the folder that holds
HITRAN's line lists and the measured files. If a file is missing, the command names it and leaves that section as it is.

```console
python -m tests.validation              # all sections, in a few minutes
python -m tests.validation gases noise  # only these sections; --help lists the names
python -m tests.benchmarks hcl_cell     # one benchmark
pytest tests/validation                 # checks every limit
```

The first two commands write this page and the two pages of rows, so edit their text in `tests/validation/`. The tests
also fail when a row is out of date. They leave out the rows of the papers that are slow to compute.
"""  # noqa: E501

CHECKS = """\
# Checks against formulas, programs and measured files

This page lists each comparison of fts-twin with a closed form, another program or an instrument's own software.

[Validation](validation.md) gives the overview. `python -m tests.validation` computes every value under "Ours". The
verdict gives the limit of the difference, and `tests/validation/test_page.py::test_a_check` fails if a row exceeds it.
A difference is the largest one, unless the row says rms (root mean square).

In the formulas, σ is the wavenumber, x is the optical path difference, and L is its largest value. ZPD means zero path
difference.

{contents}
"""

PAPERS = """\
# Comparison with five papers

This page sets the numbers and statements of five papers beside our results, and gives the reason for each difference.

[Validation](validation.md#published-results) defines the verdicts and counts them. The verdicts in bold are
model-labelled. A row with "no counterpart" has a figure on one side only, and is not counted.

`python -m tests.validation` computes every value under "Ours". A range in brackets covers several random seeds, and the
value before it is their median. No scenario is tuned to give a printed figure. We read the papers as text, without
their figures.
"""
