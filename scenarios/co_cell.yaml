format: 1
name: CO cell on a laboratory FTIR
description: A 10 cm cell with 500 ppm of carbon monoxide before a glowing source, with and without phase correction.
seed: 1
instrument:
  use: lab_ftir                    # `twin list instruments lab_ftir` shows it; keys here override it
source:                            # the light passes through these layers in order
  - blackbody: {temperature: 1200 K}
  - gas:
      molecule: CO
      fraction: 500 ppm
      length: 10 cm
      temperature: 296 K
      pressure: 1 atm
      lines: builtin               # approximate; or `hitran`, or the path of a .par file
      emission: false              # the cell stands behind the interferometer, so its emission is not modulated
views:
  background:
    - blackbody: {temperature: 1200 K}
acquisition: {scans: 16}
pipelines:
  uncorrected:                     # the two differ in the step `mertz` alone
    - remove_baseline
    - find_zpd: {warn_of_phase: false}
    - apodize: {window: norton_beer_medium}
    - transform: {zero_fill: 2}
    - coadd
    - ratio
  mertz:
    - remove_baseline
    - find_zpd
    - mertz: {resolution: 32 cm^-1}   # the phase comes from ±1/resolution
    - apodize: {window: norton_beer_medium}
    - transform: {zero_fill: 2}       # the grid's spacing is at most 1/(2·zero_fill·L)
    - coadd
    - ratio
metrics: [spectral_error, snr, resolution]
