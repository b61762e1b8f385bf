"""The modules of earlier releases that have moved. Each can still be imported under its old name."""

import sys
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# old package -> new package: the modules, each as `name` or `old_name=new_name`
_TABLE = """
cli -> cli: starter=new_scenario work=running
cli.commands -> spectrometers.michelson: phase_study=commands
cli.commands -> spectrometers.shs: shs_study=commands
cli.commands -> spectrometers.stepped_mirror: mirror_study=commands
core -> core: memo=cache
core -> physics: radiance
effects -> spectrometers.pem.effects: birefringence modulator_drift=drift
effects -> spectrometers.shs.effects: frame_response=arm_imbalance gratings phase_surface
effects -> spectrometers.stepped_mirror.effects: mirror_image=image_errors mirror_surface=height_errors
io -> io.readers: arrays jcamp jcamp_file omnic opus opus_file picture plain=text_tables reader spc spc_file
io -> io.scans: scans=finding
io -> io.tables: cells curve doubts=plausibility table titles
io -> io.writers: envi jcamp_export=jcamp output=result_folder
io -> measurement: measurement=tree time_sampled
io -> spectrometers.pem: stream=raw_data
io -> spectrometers.shs: frames=raw_data
io -> spectrometers.shs.steps: model_file
io -> spectrometers.stepped_mirror: mirror_frames=raw_data
metrics -> metrics: probe=line_shape_probe
metrics -> metrics.gases: gas_model=model gas_retrieval retrieval=fit
metrics -> metrics.noise: monte_carlo nesr noise_caveats=caveats prediction snr
metrics -> spectrometers.pem: stream_noise=noise
metrics -> spectrometers.shs: residuals=metrics
metrics -> spectrometers.stepped_mirror: mirror_noise=noise
metrics -> spectrometers.stepped_mirror.metrics: mirror_image=image zhao_snr
models -> models: level=signal_level
models -> spectrometers.michelson: focal_plane michelson=model time_sampling
models -> spectrometers.pem: drive pem=model
models -> spectrometers.shs: shs=model shs_calibration=calibration shs_files=calibration_files shs_setup=setup
models -> spectrometers.stepped_mirror: mirror_camera=camera stepped_mirror=model
numerics -> numerics: long_fft=fourier
numerics -> pipeline: angles
numerics -> spectrometers.michelson.steps: metrology=laser_fringes
numerics -> spectrometers.pem.numerics: channel=stream_channel lock_in trend turning=turning_points
numerics -> spectrometers.pem.numerics: uneven=uneven_fourier
numerics -> spectrometers.shs.numerics: bins gaps=gap_filling inversion learning recurrent surface_fit training
numerics -> spectrometers.stepped_mirror.numerics: edge_fit hough laser_heights matching registration seams staircase
numerics -> spectrometers.stepped_mirror.numerics: unmixing
numerics -> steps.phase: allpass=allpass_filter allpass_design delay forman=forman_filter phase_fit
numerics -> steps.phase: swarms=swarm_optimisers symmetry unwrap
numerics -> steps.raw_signal: spikes
numerics -> steps.spectrum: observed=interpolation scale_fit
physics -> physics: origins=line_sources
report -> spectrometers.michelson: laser_figures=figures
report -> spectrometers.michelson.studies: phase_study=report
report -> spectrometers.pem: stream_figures=figures
report -> spectrometers.shs: shs_figures=figures shs_study=study_report
report -> spectrometers.stepped_mirror: mirror_figures=figures mirror_study=study_report
scenario -> scenario: adopting=import_raw manual=reference_page measured=import_files reference=parameter_docs
scenario -> scenario: views=join_views
steps -> pipeline: flow layout pipeline=runner raw=raw_step step
steps -> spectrometers.michelson.steps: brault
steps -> spectrometers.pem.steps: align_sweeps correct_dispersion cut_sweeps equalize find_sweeps gaussian_gridding
steps -> spectrometers.pem.steps: sweep_phase sweep_resampler=resampler sweep_transform=uneven_transform
steps -> spectrometers.pem.steps: sweeps=half_periods time_series track_opd
steps -> spectrometers.shs.steps: convolution inverse learned ridge rnn shs_frames=frames shs_surface=surface
steps -> spectrometers.stepped_mirror.steps: assemble calibrate_heights correct_sampling find_edges
steps -> spectrometers.stepped_mirror.steps: mirror_data=frame_step register_frames stitch
steps -> steps.phase: allpass allpass_findings double_sided find_zpd fit_phase forman magnitude mertz phase_correlation
steps -> steps.phase: shared_phase stored_phase
steps -> steps.raw_signal: correct_brightness correct_off_axis despike linearize out_of_band remove_baseline
steps -> steps.raw_signal: remove_ghosts single_precision
steps -> steps.spectrum: apodize average_pixels calibrate calibrate_wavenumber coadd emd_enhance mask_pixels ratio
steps -> steps.spectrum: transform
studies -> spectrometers.michelson.studies: cheng2024 forman_batch forman_record phase_methods
studies -> spectrometers.shs: shs=study
studies -> spectrometers.stepped_mirror: zhao2020=study
studies.budgets -> studies.budgets: judge=requirement_test
studies.cubes -> studies.cubes: origins=tile_sources sample=sample_pixels tally=accumulate
studies.fitting -> spectrometers.michelson.fit: absorber analysis band_fit comparison dark_fit distortion drift figures
studies.fitting -> spectrometers.michelson.fit: inputs lines noise phase procedure response scans texts=instrument_file
studies.fitting -> spectrometers.michelson.fit: zpd
studies.sweeps -> studies.cluster: cluster=connection shipping=serialize worker
studies.sweeps -> studies.sweeps: describing=description identity=fingerprint outline=highlights tally=statistics
"""


@cache
def moved_modules() -> dict[str, str]:
    """The new name of each old one."""
    moved: dict[str, str] = {}
    for old, _, new, *names in (line.replace(":", "").split() for line in _TABLE.strip().splitlines()):
        moved |= {f"twin.{old}.{name.split('=')[0]}": f"twin.{new}.{name.split('=')[-1]}" for name in names}
    return moved


def old_attribute(package: str, name: str) -> ModuleType:
    """For the `__getattr__` of a `package` whose module `name` the manual offered, as in `twin.io.measurement`."""
    if f"{package}.{name}" not in moved_modules():
        raise AttributeError(f"module '{package}' has no attribute '{name}'")
    return import_module(f"{package}.{name}")


class OldNames:
    """A finder and loader for `sys.meta_path`. An old name gives the very module that the new one does."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        is_moved = name.startswith("twin.") and name in moved_modules()
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(moved_modules()[module.__name__])
