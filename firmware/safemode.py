"""Runs in place of the other files after a crash. Needs CircuitPython 8.1 or later.

On USB power, a reset by the watchdog boots into safe mode, which has no data port.
"""

import microcontroller
import supervisor

if supervisor.runtime.safe_mode_reason == supervisor.SafeModeReason.WATCHDOG:
    microcontroller.reset()
