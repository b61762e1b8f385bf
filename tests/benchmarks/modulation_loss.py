"""How far a loss of 1 % of modulation moves XCO2 on an EM27/SUN, for two baselines and three angles of the sun."""

import warnings

import twin
from tests.support import value

MAIN_BAND = {"instrument.band_name": "main", "instrument.bands.main.band": ["6000 cm^-1", "8200 cm^-1"]}
FIELDS = {"CO2 column": "column_relative_bias", "O2 column": "O2_relative_bias", "XCO2": "relative_bias"}


def main():
    for degree, zenith in ((19, 60), (2, 60), (19, 30), (19, 75)):
        case = {"metrics.gas_retrieval.degree": degree, "source[1].atmosphere.zenith": f"{zenith} deg"}
        with warnings.catch_warnings(action="ignore", category=twin.TwinWarning):  # some gases have no builtin lines
            result = twin.run("em27_sun", MAIN_BAND | case | {"acquisition.noise": False})
        biases = (f"{name} {value(result, f'gas_retrieval.{field}'):+.3%}" for name, field in FIELDS.items())
        print(f"Baseline of degree {degree}, sun {zenith}° from the zenith: {', '.join(biases)}")
