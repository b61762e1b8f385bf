# The photo-elastic modulator spectrometer of Zhang et al. (2017): 100,000 scans a second, at a resolution 1/(2L) of
# 20 cm^-1. It has unit response, so its spectra are radiances. The paper gives no laser and no sizes of errors: these
# are plausible ones, and describe no particular instrument.
description: a photo-elastic modulator at 50 kHz, for 3-12 um
type: pem
band: [3 um, 12 um]
max_opd: 0.025 cm
frequency: 50 kHz
sample_rate: 100 MS/s
laser: {center: 3.392 um, snr: 200}             # an infrared HeNe; `laser: false` removes the channel
effects:
  static_birefringence: {retardation: 0.3 um}
  phase_error: {polynomial: [0.2, 0.5, -0.4]}   # radians, in powers of u, which runs -1..1 over the band
  electronic_delay: {delay: 12 ns}
  white_noise: {snr: 1000}                      # the fringe amplitude at ZPD over the rms noise of one sample
