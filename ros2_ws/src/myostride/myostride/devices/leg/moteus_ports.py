"""The ways to a moteus's CAN bus besides an fdcanusb: python-can, and mjbots' pi3hat."""

import asyncio
import contextlib
import queue
import threading
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any

from myostride.devices.leg.can_bus import CanBus, CanOptions, claimed
from myostride.devices.leg.fdcanusb import Command, Reply, can_frame, sender
from myostride.errors import DeviceError, require

_REPLY_S = 0.01
"""The package's transaction would wait for ever on a silent controller."""
_CLOSE_WAIT_S = 1.0
_MOST_AT_ONCE = 16


class PythonCanPort:
    """SocketCAN, or any other CAN-FD interface of python-can."""

    def __init__(self, options: CanOptions) -> None:
        self._bus = CanBus(options, fd=True, extra="moteus")

    def send(self, commands: Iterable[Command]) -> None:
        for command in commands:
            self._bus.send(*can_frame(command))

    def receive(self) -> tuple[list[Reply], bytes]:
        return [(sender(frame.can_id), frame.data) for frame in self._bus.receive()], b""

    def close(self) -> None:
        self._bus.close()


class Pi3HatPort:
    """`moteus_pi3hat` in a thread of its own. `connectors` gives each controller's JC number."""

    def __init__(self, connectors: Mapping[int, int]) -> None:
        self._moteus, package = require("moteus", "moteus"), require("moteus_pi3hat", "pi3hat")
        with contextlib.ExitStack() as stack:
            stack.enter_context(claimed("pi3hat"))
            try:
                self._hat = package.Pi3HatDevice(enable_aux=False)
            except (RuntimeError, OSError) as error:
                raise DeviceError(f"cannot be opened ({error}); it needs root") from error
            self._claim = stack.pop_all()
        buses = {n: package.Pi3HatChildDevice(self._hat, n) for n in set(connectors.values())}
        self._buses = {can_id: buses[n] for can_id, n in connectors.items()}
        self._unsent: queue.SimpleQueue[list[Command] | None] = queue.SimpleQueue()
        self._replies: deque[Reply] = deque()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="pi3hat", daemon=True)
        self._thread.start()

    def send(self, commands: Iterable[Command]) -> None:
        self._unsent.put(list(commands))

    def receive(self) -> tuple[list[Reply], bytes]:
        if self._error:
            raise DeviceError(f"the pi3hat failed ({self._error})")
        return [self._replies.popleft() for _ in range(len(self._replies))], b""

    def close(self) -> None:
        self._unsent.put(None)
        self._thread.join(_CLOSE_WAIT_S)
        self._hat.close()
        self._claim.close()

    def _run(self) -> None:
        with asyncio.Runner() as runner:
            while True:
                batches = [self._unsent.get()]
                batches += [self._unsent.get() for _ in range(self._unsent.qsize())]
                commands = [command for batch in batches for command in batch or ()]
                try:
                    runner.run(self._transact(commands[-_MOST_AT_ONCE:]))
                except Exception as error:  # whatever the native code raises
                    self._error = error
                if self._error or None in batches:
                    return

    async def _transact(self, commands: list[Command]) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_REPLY_S):
                await self._hat.transaction([self._request(command) for command in commands])

    def _request(self, command: Any) -> Any:
        def keep(frame: Any) -> bool:
            """Hand the reply on at once, or it would wait for a controller that is silent."""
            reply = (sender(frame.arbitration_id), bytes(frame.data))
            if (is_ours := reply[0] == command.destination) and reply not in list(self._replies):
                self._replies.append(reply)
            return bool(is_ours)

        can_id, data = can_frame(command)
        return self._moteus.TransportDevice.Request(
            frame=self._moteus.Frame(arbitration_id=can_id, data=data),
            child_device=self._buses[command.destination],
            frame_filter=keep if command.reply_required else None,
            expected_reply_size=command.expected_reply_size,
        )
