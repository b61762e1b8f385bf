"""The errors of the SHS phase corrections in `papers/shs_rnn`: as in the paper, with noise, and after a drift."""

import twin
from twin.core.notices import muted
from twin.spectrometers.shs.study import SCENARIO, condition_study
from twin.spectrometers.shs.study_report import present_cases

PLAIN = ["remove_baseline", "apodize", "transform", "coadd"]
BOXCAR = ["remove_baseline", {"apodize": {"window": "boxcar"}}, "transform", "coadd"]
PIPELINES = {"default window": PLAIN, "boxcar": BOXCAR, "mean_spectrum": ["mean_spectrum", *PLAIN[1:]]}


def main():
    with muted():
        perfect = twin.run(SCENARIO, {"instrument.effects.phase_surface": False, "pipelines": PIPELINES}).metrics
    for name in ("default window", "boxcar"):
        print(f"A perfect instrument, {name}: rmse {perfect[name]['residuals']['rmse']['value']:.2g}")
    scaled = perfect["mean_spectrum"]["residuals"]["scaled_baseline"]["value"]
    print(f"The mean training spectrum, scaled to each true spectrum: rmse {scaled:.2g}", flush=True)
    print(present_cases(condition_study(), "rmse")[0])
