"""`transform` for a modulator's sweeps (half-periods): a NUFFT with quadrature weights, in single precision."""

from functools import cache, partial

import numpy as np

from twin.core import Array
from twin.numerics.fourier import Grid, linear_interpolation, unit_phasor
from twin.numerics.quadrature import fourier_rule
from twin.numerics.weights import CentredWeights, Ramp, integration_weights
from twin.numerics.windows import smooth_step, window
from twin.pipeline import Block, Kernel, Layout
from twin.spectrometers.pem.numerics.uneven_fourier import UnevenTransform, delays
from twin.steps.raw_signal.baseline_check import check_level

MOST_ENTRIES = 2**24  # of the matrix in `_burst_window`
DIMMING = 1e-4  # of the peak, which the window may take from a burst as it stands
PERIOD = 3.0  # reaches of `sweep_phase`: one over the spacing of its grid
_USED_UP = ("signal", "phasor", "origin", "same_phase", "burst", "spread")


class BurstTransform:
    """From weighted samples of the `burst_part` to spectra on the grid of the phase, as `layout` has them."""

    def __init__(self, layout: Layout) -> None:
        opd, grid = layout.opd[burst_part(layout)], layout.phase_grid
        assert grid is not None
        self._wavenumber, self._transform = grid.values, UnevenTransform(opd, grid)
        closest = min(np.diff(opd).min(), 1 / grid.spacing - np.ptp(opd))  # the sums repeat along the path
        # Selberg's large sieve. A real row has the same power at negative wavenumbers.
        bound = (2 * grid.values[-1] + 1 / max(closest, 1e-9)) / grid.spacing
        self.largest_gain = float(np.sqrt(bound / 2 if grid.start > 0 else bound))
        """The most that the norm of a spectrum can be, over the norm of its row."""

    def __call__(self, bursts: Array, origins: Array) -> Array:
        """The phase of each counts from its entry in `origins`, in cm."""
        spectra = self._transform(bursts)
        if origins.any():
            distinct, which = np.unique(origins, return_inverse=True)
            spectra *= delays(-distinct, self._wavenumber)[which]
        return spectra


def sweep_kernel(layout: Layout, grid: Grid, ramp: Ramp) -> Kernel:
    opd = layout.opd
    wavenumber, stretch = _apparent(layout, grid.values)
    fourier = UnevenTransform(opd, grid if stretch is None else wavenumber)
    weights = CentredWeights(opd, lambda x: 2 * integration_weights(x, layout.max_opd, ramp).astype(np.float32))
    interpolated = linear_interpolation(layout.phase_grid, wavenumber) if layout.phase_grid else None
    excess = CentredWeights(opd, lambda x: (window(layout.window, x / layout.max_opd) - 1).astype(np.float32))
    convolution, bursts = cache(partial(_burst_window, layout, wavenumber)), cache(partial(BurstTransform, layout))

    def phasor_of(block: Block) -> Array | None:
        if interpolated:
            same = block.get("same_phase", block["record"])
            _, firsts, which = np.unique(same, return_index=True, return_inverse=True)
            phasor = unit_phasor(interpolated(block["phasor"][firsts].astype(np.complex64, copy=False)))
            if "origin" in block and block["origin"].any():
                phasor *= delays(block["origin"][firsts], wavenumber)
            return np.asarray(phasor[which])
        if "zpd" in block and not layout.coherent:
            return delays(block["zpd"], wavenumber)
        return None

    def transform(block: Block) -> Block:
        signal, zpd = block["signal"].astype(np.float32, copy=False), block.get("zpd")
        check_level(signal, layout)
        rows = signal * weights(zpd)
        if (share := _burst_share(block, layout, grid)) is not None:
            part = burst_part(layout)
            rows[:, part] -= share * block["burst"] * excess(zpd, part)
        spectrum = fourier(rows)
        phasor = unit_phasor(spectrum) if layout.rectified else phasor_of(block)
        if phasor is not None:
            spectrum *= phasor.conj()
        if share is not None:
            turned = bursts()(block["burst"], block["origin"]) * block["phasor"].conj()
            spectrum.real += (share * turned.real) @ convolution()
            spectrum.imag += (share * turned.imag) @ convolution()
        if stretch is not None:
            spectrum *= stretch
        rest = {name: array for name, array in block.items() if name not in _USED_UP}
        return rest | {"spectrum": spectrum} | ({} if phasor is None else {"phasor": phasor})

    return transform


def burst_part(layout: Layout) -> slice:
    """The samples that `sweep_phase` takes the phase from, wherever in them a sweep's ZPD lies."""
    zpd = layout.known["sweep_zpd"].values if "sweep_zpd" in layout.known else np.zeros(1)
    reach = 1.04 * layout.notes["phase_reach"]  # not by max_opd, which a window may cut in between
    return slice(*np.searchsorted(layout.opd, [zpd.min() - reach, zpd.max() + reach]))


def _apparent(layout: Layout, wavenumber: Array) -> tuple[Array, Array | None]:
    """Where light at each wavenumber appears, and the derivative of that, after `correct_dispersion`."""
    if "path_scale" not in layout.known:
        return wavenumber, None
    known = layout.known["path_scale"]
    points = known["scale_wavenumber"].values
    stretch = np.interp(wavenumber, points, np.gradient(points * known.values, points))
    return wavenumber * np.interp(wavenumber, points, known.values), stretch.astype(np.float32)


def _burst_share(block: Block, layout: Layout, grid: Grid) -> Array | None:
    """For each sweep, the share of its burst that meets the window only after it has lost its phase; None for none.

    A phase that bends gives each wavenumber a ZPD of its own. A window that meets the burst as it stands dims the light
    by 1 − w at that ZPD, which for a triangle is of the first order.
    """
    if "spread" not in block or layout.phase_grid is None or layout.phase_grid.size * grid.size > MOST_ENTRIES:
        return None
    if PERIOD / 2 * layout.notes["phase_reach"] > layout.max_opd:
        return None
    dimming = 1 - window(layout.window, np.maximum(block["spread"] / layout.max_opd, 2 * DIMMING))
    share = np.clip(dimming / DIMMING - 1, 0, 1).astype(np.float32)
    return share[:, None] if share.any() else None


def _burst_window(layout: Layout, wavenumber: Array) -> Array:
    """The matrix that applies w − 1 to a burst by convolving its spectrum."""
    coarse, reach = layout.phase_grid, layout.notes["phase_reach"]
    assert coarse is not None
    span = max(coarse.values[-1] - wavenumber[0], wavenumber[-1] - coarse.start)
    opd, cells = fourier_rule(np.linspace(0, PERIOD / 2 * reach, 7), span)
    fade = 1 - smooth_step((opd / reach - 1) / (PERIOD / 2 - 1))
    weights = 2 * coarse.spacing * cells * fade * (window(layout.window, opd / layout.max_opd) - 1)
    there, back = (delays(opd, points) for points in (coarse.values, wavenumber))
    return np.ascontiguousarray(((there.conj().T * weights.astype(np.float32)) @ back).real)
