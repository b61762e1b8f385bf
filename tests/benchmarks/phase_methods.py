"""The error and the time of every phase correction, as `twin study phase-methods` prints them."""

from twin.spectrometers.michelson.studies.phase_methods import compare_methods
from twin.spectrometers.michelson.studies.report import present_methods


def main():
    print(present_methods(compare_methods())[0])
