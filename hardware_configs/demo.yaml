# A simulated wearer goes from a chair over level ground, a ramp and stairs, with a decoder in the
# loop. Needs no hardware. The decoder knows only this simulation: never use it on a real leg.
format_version: 1
name: demo
wearer:
  mass_kg: 75
emg:
  driver: simulated
leg:
  driver: simulated
band:
  driver: simulated
decoder:
  model: demo_decoder.json  # `make demo-decoder` trains it
control:
  controller: impedance
sim:
  scenario: terrain
