"""Emulated moteus controllers behind python-can, and behind a stand-in for moteus_pi3hat 1.1."""

import asyncio
import time
from types import SimpleNamespace

import moteus

from myostride.devices.emulators.servo import deliver
from myostride.devices.emulators.slcan import SlcanEmulator


def moteus_on_slcan(path, servos):
    def watch(now_ns):
        for servo in servos.values():
            servo.watch(now_ns)
        return ()

    return SlcanEmulator(path, lambda *frame: filter(None, [deliver(servos, *frame)]), watch)


class Pi3HatStandIn:
    """The package loads only on a Raspberry Pi. Controller n is on connector n.

    As there, a transaction offers each frame to every filter, and waits for ever for its replies.
    """

    def __init__(self, servos):
        self.servos, hat = servos, self

        class Device:
            def __init__(self, enable_aux):
                assert not enable_aux

            async def transaction(self, requests):
                waiting = [request for request in requests if request.frame_filter]
                answered = set()
                for request in requests:
                    frame = request.frame
                    if reply := hat.exchange(
                        request.child_device, frame.arbitration_id, frame.data
                    ):
                        frame = moteus.Frame(*reply)
                        answered |= {id(each) for each in waiting if each.frame_filter(frame)}
                while len(answered) < len(waiting):
                    time.sleep(0.001)  # the event loop cannot wait on the bench's clock
                    await asyncio.sleep(0)

            def close(self):
                pass

        self.module = SimpleNamespace(Pi3HatDevice=Device, Pi3HatChildDevice=lambda _, bus: bus)

    def exchange(self, connector, can_id, data):
        on_it = {n: servo for n, servo in self.servos.items() if n == connector}
        return deliver(on_it, can_id, data, time.time_ns())

    def options(self):
        return {"pi3hat": {}}

    def step(self, now_ns):
        for servo in self.servos.values():
            servo.watch(now_ns)

    def unplug(self):
        pass
