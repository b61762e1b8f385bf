# Check this file with `twin check FILE`, and run it with `twin run FILE`.
# `twin list` shows everything that you can put into it. Every physical value needs its unit.
format: 1
name: NAME
seed: 1                            # Change it to get other noise.

instrument:
  type: michelson                  # Or start from a bundled instrument or a file: `use: lab_ftir`.
  band: [600 cm^-1, 4000 cm^-1]    # The spectral range. Wavelengths work too.
  max_opd: 0.5 cm                  # The largest optical path difference (OPD). It sets the resolution.
  opd_step: 0.633 um               # The OPD between two samples.
  # short_side: 0.1 cm             # This makes the scan single-sided.
  effects:                         # The errors and the noise. See `twin list effects`.
    zpd_drift: {offset: 0.3 samples}              # The zero path difference (ZPD) lies between two samples.
    phase_error: {polynomial: [0.2, 0.5, -0.4]}   # 0.2 + 0.5 u - 0.4 u^2 rad, as u runs from -1 to 1 over the band.
    white_noise: {snr: 5000}                      # The fringe amplitude at ZPD, divided by the rms noise.

source:                            # The light passes these layers in order. See `twin list sources`.
  - blackbody: {temperature: 1200 K}
  - absorption_line: {center: 2000 cm^-1, fwhm: 10 cm^-1, depth: 0.5}

views:                             # Further measurements. The step `ratio` divides by `background`.
  background:
    - blackbody: {temperature: 1200 K}

acquisition: {scans: 4}            # Add `noise: false` to see only the systematic errors.

pipelines:                         # The processing. See `twin list steps`. Leave it out for the recommended steps.
  mertz:
    - remove_baseline
    - find_zpd
    - mertz: {resolution: 32 cm^-1}
    - apodize: {window: norton_beer_medium}
    - transform: {zero_fill: 4}
    - coadd
    - ratio

metrics: [spectral_error, snr, resolution]   # The numbers that score the result. See `twin list metrics`.
