"""The comparisons of Cheng et al. (2024) over 20 seeds, as `twin study cheng2024` prints them."""

import warnings

import twin
from twin.spectrometers.michelson.studies.cheng2024 import repeat_paper
from twin.spectrometers.michelson.studies.report import present_cheng


def main():
    with warnings.catch_warnings(action="ignore", category=twin.TwinWarning):
        print(present_cheng(repeat_paper())[0])
