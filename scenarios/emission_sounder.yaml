format: 1
name: The sky through an emission sounder
description: Carbon dioxide and nitrous oxide in two layers of air, before a thin cloud, seen by a warmer instrument.
seed: 1
instrument:
  use: emission_sounder
source:                            # from the top down: each layer absorbs, and adds its own emission
  - blackbody: {temperature: 250 K, emissivity: 0.6}
  - gas: {molecule: N2O, fraction: 330 ppb, length: 2 km, temperature: 270 K, pressure: 0.8 atm}
  - gas: {molecule: CO2, fraction: 420 ppm, length: 30 m, temperature: 285 K, pressure: 1 atm}
views:
  hot:
    - blackbody: {temperature: 333 K, emissivity: 0.998, surroundings: 295 K}
  cold:                            # add `stated: {temperature: ...}` to see what a wrong thermometer does
    source:
      - blackbody: {temperature: 273 K, emissivity: 0.998, surroundings: 295 K}
acquisition: {scans: 8}
metrics:
  - spectral_error
  - nesr: {temperature: 280 K}
  - resolution
requirements:
  nesr.nesr: {max: 0.04 mW/(m^2 sr cm^-1)}
  resolution.fwhm: {max: 0.9 cm^-1}
