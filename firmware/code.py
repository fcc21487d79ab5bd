"""Runs the band on a Seeed XIAO nRF52840. docs/devices/band-wiring.md has the pins."""

import os
import time

import board
import busio
import digitalio
import microcontroller
import pwmio
import supervisor
import usb_cdc
import watchdog
from band import Band, ExpanderMotors, PwmMotors

PWM_HZ = 25_000
"""Above hearing: Tilleman (2023) gave up PWM because it whined."""
HANG_S = 0.2


def make_motors():
    if os.getenv("SHAPE") == "matrix":
        disable = digitalio.DigitalInOut(board.D3)
        disable.switch_to_output(True)
        i2c = busio.I2C(board.SCL, board.SDA, frequency=400_000)
        i2c.try_lock()
        return ExpanderMotors(i2c, disable)
    pins = (board.D0, board.D1, board.D2, board.D3, board.D4, board.D5, board.D8)
    return PwmMotors([pwmio.PWMOut(pin, frequency=PWM_HZ) for pin in pins])


def main():
    # A computer that merely touches the drive would otherwise restart the program.
    supervisor.runtime.autoreload = False
    button = digitalio.DigitalInOut(board.D9)
    button.switch_to_input(digitalio.Pull.UP)
    serial = usb_cdc.data
    serial.timeout = serial.write_timeout = 0
    motors = make_motors()
    band = Band(serial, motors, button, time.monotonic_ns)
    try:
        # The chip's watchdog cannot be stopped, so it would reset a board that is being updated.
        while not band.pulses:
            band.step()
        microcontroller.watchdog.timeout = HANG_S
        microcontroller.watchdog.mode = watchdog.WatchDogMode.RESET
        while True:
            band.step()
            microcontroller.watchdog.feed()
    finally:
        motors.off()


main()
