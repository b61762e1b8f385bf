"""The package's version, and the versions of the formats that it stores."""

__version__ = "0.2.0"

SCENARIO_FORMAT = 1
RESULT_FORMAT = 1
STORE_FORMAT = 1
UNFINISHED_FORMAT = 1
METRICS_FORMAT = 1
