"""The numbers that the lesson `first-twin.md` shows."""

from pathlib import Path

import pytest

import twin
from tests.docs.test_pages import BLOCK, text_of
from tests.support import value


def test_the_twin_predicts_its_instrument_at_other_settings():
    Path("lab.yaml").write_text(BLOCK.findall(text_of("tutorials/first-twin.md"))[0][1], "utf-8")
    fit = twin.fit(twin.simulate("lab.yaml"))
    assert fit.parameters["snr"].value == pytest.approx(5000, rel=0.02)
    assert fit.parameters["zpd_drift.per_scan"].value == pytest.approx(0.01, rel=0.01)
    fit.save("mine.yaml")
    asked = {"instrument.max_opd": "0.5 cm", "acquisition.scans": 64}
    for changes, width, shown in (({}, 3.38, (793, 784)), (asked, 1.69, (1452, 1443))):
        for scenario, snr in zip(("lab.yaml", "mine_fit/scenario.yaml"), shown, strict=True):
            result = twin.run(scenario, changes | {"metrics": ["snr", "resolution"]})
            assert value(result, "snr.spectrum") == pytest.approx(snr, rel=0.01)
            assert value(result, "resolution.fwhm") == pytest.approx(width, abs=0.005)
