from pathlib import Path

import pytest

from tests.studies.archives.day import measured


@pytest.fixture
def day():
    """A folder of three OPUS files."""
    Path("day").mkdir()
    for number in range(3):
        Path(f"day/s.{number}").write_bytes(measured(0.2 * (number + 1)))
    return Path("day")
