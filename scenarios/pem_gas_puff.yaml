format: 1
name: A puff of gas, one spectrum every 10 µs
description: Nitrous oxide crosses the beam for a millisecond, while the modulator's amplitude drifts by 1 %.
seed: 1
instrument:
  use: pem_fts
  effects:
    amplitude_drift: {change: 1 %, duration: 5 ms}
source:
  - blackbody: {temperature: 1000 K}
  - transient:
      pulse: {at: 2 ms, fwhm: 1 ms}
      layers:                      # as they are at the peak
        - gas: {molecule: N2O, fraction: 2 %, length: 5 cm}
views:
  background:
    - blackbody: {temperature: 1000 K}
acquisition: {scans: 400}          # half-periods of the modulator, 10 µs each
metrics: [spectral_error]
