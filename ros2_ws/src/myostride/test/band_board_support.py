"""Runs the band's own files on stand-ins for CircuitPython's modules, and prints what happens.

It keeps to what MicroPython has. Arguments: the firmware's folder, the shape, and a line from the
host. As on an nRF52840, a watchdog reset with USB power boots into safe mode.
"""

import sys

FOLDER, SHAPE, LINE = sys.argv[1:]


class Thing:
    def __init__(self, *_, **fields):
        for name, value in fields.items():
            setattr(self, name, value)


class ResetError(BaseException):
    pass


class Board:
    """Its clock advances by 100 us whenever it is read, and the program hangs at 300 ms."""

    def __init__(self):
        self.now_us, self.inbox, self.in_waiting, self.fed = 0, b"", 0, 0

    def monotonic_ns(self):
        self.now_us += 100
        if self.now_us == 1000:
            self.inbox = b"noise" + LINE.encode() + b"\n"
            self.in_waiting = len(self.inbox)
        if self.now_us > 300_000:
            raise ResetError
        return 10**15 + self.now_us * 1000

    def read(self, size):
        data, self.inbox = self.inbox[:size], self.inbox[size:]
        self.in_waiting = len(self.inbox)
        return data

    def write(self, data):
        print("sent", data.decode().strip())

    def feed(self):
        self.fed += 1

    def writeto(self, address, data):
        print("i2c", address, list(data))

    def try_lock(self):
        return True

    def reset(self):
        raise ResetError


class Pin:
    def __init__(self, name, frequency=None):
        self._name, self._level = name, None

    def _set(self, level):
        if level != self._level:
            print("pin", self._name, int(level), BOARD.now_us // 1000)
        self._level = level

    duty_cycle = value = property(lambda self: self._level, _set)

    def switch_to_output(self, level):
        self._set(level)

    def switch_to_input(self, pull):
        self._level = True


def run(name):
    try:
        with open(FOLDER + "/" + name) as file:  # noqa: PTH123
            exec(file.read(), {"__name__": "__main__"})
    except ResetError:
        return True
    except OSError:
        pass
    return False


BOARD = Board()
RUNTIME = Thing(autoreload=True, safe_mode_reason="none")
PINS = ["D0", "D1", "D2", "D3", "D4", "D5", "D8", "D9", "SCL", "SDA"]
sys.path.insert(0, FOLDER)
sys.modules.update(
    {
        "board": Thing(**{name: name for name in PINS}),
        "busio": Thing(I2C=lambda *_, **__: BOARD),
        "digitalio": Thing(DigitalInOut=Pin, Pull=Thing(UP=1)),
        "microcontroller": Thing(watchdog=BOARD, reset=BOARD.reset),
        "os": Thing(getenv={"SHAPE": SHAPE}.get),
        "pwmio": Thing(PWMOut=Pin),
        "supervisor": Thing(runtime=RUNTIME, SafeModeReason=Thing(WATCHDOG="watchdog")),
        "time": BOARD,
        "usb_cdc": Thing(data=BOARD, enable=lambda **ports: print("data port", ports["data"])),
        "watchdog": Thing(WatchDogMode=Thing(RESET="reset")),
    }
)
run("boot.py")
run("code.py")
print("watchdog", BOARD.mode, BOARD.fed > 0, "autoreload", RUNTIME.autoreload)
for RUNTIME.safe_mode_reason in ("watchdog", "brownout"):
    print("restarts after", RUNTIME.safe_mode_reason, run("safemode.py"))
