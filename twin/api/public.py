"""Everything that `import twin` offers."""

from twin.api.archives import process_files
from twin.api.budgets import budget, limit
from twin.api.conversion import convert
from twin.api.cubes import process_chunked, run_chunked
from twin.api.design import optimize
from twin.api.exploring import explore
from twin.api.fitting import fit
from twin.api.gases import absorption_coefficient, gas_spectrum, line_list
from twin.api.line_shapes import apply_line_shape, line_shape
from twin.api.measured import from_arrays, read
from twin.api.result import Result, open_result
from twin.api.runs import evaluate, load, process, run, simulate
from twin.api.sources import source_spectrum
from twin.api.sweeps import open_sweep, optimum, sensitivity, sweep, sweep_report, tolerance_yield
from twin.api.watching import compare
from twin.core import quantities
from twin.core.errors import InputError
from twin.core.notices import TwinWarning, warn
from twin.core.registry import load_plugin, plugins, register
from twin.core.settings import Settings
from twin.core.tiles import current_tile, once, pooled
from twin.io.readers.reader import Reader, Recording
from twin.measurement.bands import by_band
from twin.measurement.tree import interferograms, measurement_tree, standard_pipeline
from twin.metrics.metric import Headline, Metric, Score
from twin.metrics.noise.prediction import NoiseModel
from twin.metrics.trial import NotApplicable, Trial
from twin.models.camera import Camera
from twin.models.effect import Effect, Noise
from twin.models.hardware import Hardware
from twin.models.instrument import Instrument
from twin.models.interferometer import ImpliedField
from twin.models.setup import Samples, Session, Setup
from twin.physics.rays import Rays
from twin.pipeline.flow import Flow
from twin.pipeline.layout import Block, Layout, finding
from twin.pipeline.raw_step import RawStep
from twin.pipeline.step import JoinStep, RecordStep, Step, StreamStep
from twin.report.canvas import panels, picture
from twin.report.figures import Picture, in_report
from twin.scenario.schema import Scenario
from twin.sources.layer import Coverage, Layer
from twin.studies.fitting.findings import Estimate
from twin.studies.fitting.findings import Findings as FitFindings
from twin.studies.fitting.request import Request as FitRequest
from twin.studies.fitting.result import Fit, Fitter
from twin.studies.watching.result import Comparison

__all__ = [
    "Block",
    "Camera",
    "Comparison",
    "Coverage",
    "Effect",
    "Estimate",
    "Fit",
    "FitFindings",
    "FitRequest",
    "Fitter",
    "Flow",
    "Hardware",
    "Headline",
    "ImpliedField",
    "InputError",
    "Instrument",
    "JoinStep",
    "Layer",
    "Layout",
    "Metric",
    "Noise",
    "NoiseModel",
    "NotApplicable",
    "Picture",
    "RawStep",
    "Rays",
    "Reader",
    "RecordStep",
    "Recording",
    "Result",
    "Samples",
    "Scenario",
    "Score",
    "Session",
    "Settings",
    "Setup",
    "Step",
    "StreamStep",
    "Trial",
    "TwinWarning",
    "absorption_coefficient",
    "apply_line_shape",
    "budget",
    "by_band",
    "compare",
    "convert",
    "current_tile",
    "evaluate",
    "explore",
    "finding",
    "fit",
    "from_arrays",
    "gas_spectrum",
    "in_report",
    "interferograms",
    "limit",
    "line_list",
    "line_shape",
    "load",
    "load_plugin",
    "measurement_tree",
    "once",
    "open_result",
    "open_sweep",
    "optimize",
    "optimum",
    "panels",
    "picture",
    "plugins",
    "pooled",
    "process",
    "process_chunked",
    "process_files",
    "quantities",
    "read",
    "register",
    "run",
    "run_chunked",
    "sensitivity",
    "simulate",
    "source_spectrum",
    "standard_pipeline",
    "sweep",
    "sweep_report",
    "tolerance_yield",
    "warn",
]
