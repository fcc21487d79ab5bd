# Biofeedback before the prosthesis (Moreira et al.): two muscles move a virtual knee, whose angle
# a 4 x 4 matrix shows on the back. There is no leg; the matching task drives the matrix.
format_version: 1
name: moreira
wearer:
  mass_kg: 75
  profile: null  # myostride calibrate makes one
emg:
  driver: open_ephys
  rate_hz: 10000
  block_ms: 20
  channels: [rectus_femoris, semitendinosus]
  flexor: semitendinosus
  extensor: rectus_femoris
  drive: null
  options:
    host: 127.0.0.1
    channels: [0, 1]
band:
  driver: serial
  shape: matrix
  options:
    port: /dev/serial/by-id/BAND-if02
preprocessing:
  chain: moreira
  mains_hz: 60
feedback:
  encoder: none
