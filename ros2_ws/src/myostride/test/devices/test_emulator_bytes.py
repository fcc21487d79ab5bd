"""The emulators against captured or documented bytes, with none of our drivers involved."""

import asyncio
import json
import os
import select
import socket
import struct
import time
from math import tau

import moteus
import numpy as np
import pytest
import zmq
from devices_support import Bench, EmgBench

from myostride.devices.emulators.boards import UartBoardEmulator
from myostride.devices.emulators.fdcanusb import FdcanusbEmulator
from myostride.devices.emulators.servo import FACTORY_CONFIG, POSITION, STOPPED, TIMED_OUT, Servo
from myostride.devices.frames import encode_frame
from myostride.devices.leg.fdcanusb import AdapterLines

# Captured from the moteus package, 1.1.1 and 0.3.101.
STOP = b"can send 0001 010000 BF *FE"
QUERY = b"can send 8001 11001F01130D BF *AD"
MOVE = (
    b"can send 8001 01000A0C0620CDCC4C3D000000000000803F0000003F0000803E000020410D27CDCC4C3D"
    b"11001F01130D505050505050 BF *0F"
)
OK = b"OK *BD"
REPLY = b"rcv 0100 21000A2F01CDCC4C3D000080BE00006040230D481E005050 e B F *F7"


@pytest.fixture
def adapter(tmp_path):
    servo = Servo()
    servo.angle_rad, servo.speed_rad_s, servo.torque_nm = 0.05 * tau, -0.25 * tau, 3.5
    adapter = FdcanusbEmulator(tmp_path / "can", {1: servo})
    yield adapter
    adapter.unplug()


def test_moteus_lines(adapter):
    servo = adapter.servos[1]
    assert adapter.answer(MOVE, 0) == [OK, REPLY]
    assert adapter.answer(QUERY, 0) == [OK, REPLY]
    target, limit = servo.target()
    assert (*target, limit) == pytest.approx((2500 / tau / 2, 60 / tau / 4, 0.05 * tau, 0, 1, 10))
    assert adapter.answer(STOP, 0) == [OK]
    assert servo.mode == STOPPED
    assert adapter.answer(MOVE[:-4], 0)[0].startswith(b"ERR checksum")


def test_the_moteus_watchdog_latches_and_by_default_barely_damps(adapter):
    servo = adapter.servos[1]
    servo.config = FACTORY_CONFIG
    adapter.answer(MOVE, 0)
    servo.watch(49_000_000)
    assert servo.mode == POSITION
    servo.watch(51_000_000)
    adapter.answer(MOVE, 52_000_000)
    assert servo.mode == TIMED_OUT
    assert (servo.target()[0].stiffness_nm_rad, servo.target()[1]) == (0, 5)


def test_our_lines_are_the_packages_own():
    servo, lines = moteus.Controller(1), AdapterLines(checksums=True)
    move = servo.make_position(
        position=0.05,
        velocity=0,
        feedforward_torque=1,
        kp_scale=0.5,
        kd_scale=0.25,
        maximum_torque=10,
        watchdog_timeout=0.05,
        query=True,
    )
    commands = [servo.make_stop(), servo.make_query(), move]
    assert lines.encode(commands).splitlines() == [STOP, QUERY, MOVE]
    assert AdapterLines(checksums=False).encode(commands[:1]) == STOP[:-4] + b"\n"
    assert lines.feed(OK + b"\n" + REPLY + b"\n") == ({1: bytes.fromhex(REPLY[9:57].decode())}, b"")
    assert lines.feed(REPLY.replace(b"CD", b"CC") + b"\n")[0] == {}


def test_the_packages_own_client_drives_the_emulator(adapter):
    async def move():
        async with moteus.Fdcanusb(adapter.options()["port"], response_timeout=30) as transport:
            servo = moteus.Controller(1, transport=transport)
            return await servo.set_position(position=0.1, watchdog_timeout=60, query=True)

    bench = Bench()
    bench.emulator, bench.is_stepped = adapter, False
    with bench:
        values = asyncio.run(move()).values
    assert [values[n] for n in (0, 1, 2, 3, 13, 14, 15)] == pytest.approx(
        [10, 0.05, -0.25, 3.5, 36, 30, 0]
    )


def test_uart_board_frame(tmp_path):
    board = UartBoardEmulator(tmp_path / "emg")
    port = os.open(tmp_path / "emg", os.O_RDONLY | os.O_NOCTTY)
    board.push(np.array([[300, -2]], np.float32), 0)
    board.step(time.time_ns())
    assert select.select([port], [], [], 30)[0]
    frame = os.read(port, 100)
    os.close(port)
    board.unplug()
    assert (len(frame), frame[:3], frame[8:12]) == (14, b"\xaa\x0a\xb1", b"\x2c\x01\xfe\xff")


def test_our_own_frame_is_the_one_in_the_manual():
    frame = encode_frame(1000, np.array([[1, -2], [300, 4]], "<i2"))
    assert frame.hex(" ") == "a5 5a 01 02 02 02 e8 03 00 00 45 ad 01 00 fe ff 2c 01 04 00 d5 be"


def test_trigno_in_locods_order(tmp_path):
    bench = EmgBench("trigno", tmp_path)
    bench.is_stepped = False
    with bench:
        server = bench.emulator
        server.sensors[0].aux = [1, 2, 3, 4, 5, 6]
        ports = (server.emg["avanti"], server.command, server.aux["avanti"], server.emg["legacy"])
        sockets = [socket.create_connection(("127.0.0.1", wire.port), 30) for wire in ports]
        emg, command, aux, legacy = (each.makefile("rwb") for each in sockets)
        command.write(b"MASTER\r\nSTOP\r\nENDIAN LITTLE\r\n\r\nFRAME INTERVAL?\r\nWHAT\r\n\r\n")
        command.write(b"START\r\n\r\n")
        command.flush()
        greeting = b"Delsys Trigno System Digital Protocol Version 3.6.0 "
        replies = (greeting, b"NEW MASTER", b"OK", b"OK", b"0.0135", b"INVALID COMMAND", b"OK", b"")
        assert command.read(len(text := b"\r\n\r\n".join(replies))) == text
        row = struct.unpack("<16f", emg.read(64))
        assert 0 < row[4] == -row[2] < 0.011
        assert row.count(0) == 14
        assert struct.unpack("<144f", aux.read(576))[36:45] == (1, 2, 3, 4, 5, 6, 0, 0, 0)
        assert legacy.read(640) == bytes(640)
        for each in (emg, command, aux, legacy, *sockets):
            each.close()


def test_open_ephys_messages(tmp_path):
    with EmgBench("open_ephys", tmp_path) as bench, zmq.Context() as context:
        with context.socket(zmq.SUB) as data, context.socket(zmq.REQ) as heart:
            data.subscribe(b"DATA\0")
            data.connect(f"tcp://127.0.0.1:{bench.emulator.port}")
            heart.connect(f"tcp://127.0.0.1:{bench.emulator.port + 1}")
            heart.send_json({"application": "test", "uuid": "1", "type": "heartbeat"})
            assert heart.recv() == b"heartbeat received"
            envelope, header, payload = data.recv_multipart()
        header = json.loads(header)
        assert (envelope, header["type"], header["data_size"]) == (b"DATA\0", "data", len(payload))
        assert set(header) == {"message_num", "type", "data_size", "timestamp", "content"}
        assert len(payload) == 4 * header["content"]["num_samples"]
        assert set(header["content"]) == {
            *("stream", "channel_num", "channel_name", "num_samples", "sample_num", "sample_rate")
        }
