"""Guessed kinds and roles, the mapping file that overrides them, and channels by role."""

import numpy as np
import pytest
from recordings_support import by_name, read, summary, table, walking

from myostride.errors import InputError
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.mapping import parse_mapping
from myostride.recordings.roles import by_role, in_si

RAW = "t,CH1,CH2,pot,junk\n0,512,1,-10,0\n0.001,612,1,-50,0\n0.002,412,1,-90,0\n"


@pytest.mark.parametrize(
    ("name", "unit", "kind", "role", "side"),
    [
        ("R BICEPS FEMORIS: EMG 3", "Volts", "emg", "", "right"),
        ("L RECTUS FEMORIS: ACC X 2", "g", "accel", "", "left"),
        ("vastus_lateralis_rms", "", "emg_level", "", ""),
        ("ch3", "µV", "emg", "", ""),
        ("ECG", "mV", "other", "", ""),
        ("Fz", "uV", "other", "", ""),
        ("Fz", "N", "load", "load", ""),
        ("LoadCell.Fx", "N", "load", "", ""),
        ("left foot force", "", "load", "load", "left"),
        ("RKneeAngles_x", "deg", "angle", "knee_angle", "right"),
        ("RKneeAngles_y", "deg", "angle", "", "right"),
        ("knee_target", "rad", "angle", "", ""),
        ("hip_adduction_l", "deg", "angle", "", "left"),
        ("ankleTorque", "Nm", "torque", "ankle_torque", ""),
        ("knee velocity", "°/s", "speed", "knee_speed", ""),
        ("shank_gyro_y", "rad/s", "gyro", "", ""),
        ("<script>", "", "other", "", ""),
    ],
)
def test_guesses(name, unit, kind, role, side):
    channel = guess_channel(name, np.array([-1.0, 1.0]), 1000, unit)
    assert (channel.info.kind, channel.role, channel.side) == (kind, role, side)


def test_a_mapping_overrides_names_kinds_units_and_roles(tmp_path):
    mapping = """
    Channels:
      ch*: {kind: EMG, offset: -512, scale: 0.01, unit: mV}
      CH2: {name: hamstring, rate_hz: 500}
      pot: {role: knee_angle, side: Left, unit: degrees}
      junk: {skip: true}
    """
    recording = read(tmp_path, RAW, mapping=mapping)
    assert summary(recording) == [
        ("CH1", "emg", "mV", 1000, 3),
        ("hamstring", "emg", "mV", 500, 3),
        ("pot", "angle", "deg", 1000, 3),
    ]
    assert in_si(by_name(recording)["CH1"]).values == pytest.approx([0, 1e-3, -1e-3])
    assert by_role(recording, "knee_angle", "left").values == pytest.approx(
        np.radians([10, 50, 90])
    )
    assert by_role(recording, "knee_angle", "right") is None


def test_a_given_role_and_sign_win_over_guesses(tmp_path):
    text = "t,knee (deg),gonio (deg)\n0,1,-10\n0.01,2,-20\n"
    recording = read(tmp_path, text, mapping="channels: {gonio: {role: knee_angle, sign: 1}}")
    assert by_role(recording, "knee_angle").values == pytest.approx(np.radians([-10, -20]))


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("channels: {CH9: emg}", "no channel matches 'CH9'; there are CH1"),
        ("channels: {CH1: muscle}", "map.yaml: channels.CH1.kind: must be"),
        ("channels: {CH1: {unti: mV}}", "unknown key"),
        ("channels: {CH*: {name: x}}", "names two channels 'x'"),
        ("rate_hz: 0", "rate_hz: must be greater"),
        ("rate: 100", "this setting is rate_hz"),
        ("time: clock", "no column is named 'clock'"),
        ("[1, 2]", "must be a section"),
    ],
)
def test_a_wrong_mapping_is_refused_by_name(tmp_path, mapping, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, RAW, mapping=mapping)


def test_a_mapping_survives_its_own_text():
    mapping = parse_mapping("{rate_hz: 1.0e-3, channels: {'a.*': {scale: 1.0e-7, unit: ''}}}", "")
    assert parse_mapping(mapping.model_dump_json(exclude_defaults=True), "") == mapping


def test_roles_come_in_si_and_our_signs(tmp_path):
    columns = walking()
    recording = read(tmp_path, table(columns, 200))
    load, knee = by_role(recording, "load"), by_role(recording, "knee_angle")
    assert (load.info.unit, knee.info.unit) == ("N", "rad")
    assert load.values == pytest.approx(-1000 * columns["load cell Fz (kN)"])
    assert knee.values == pytest.approx(-np.radians(columns["knee angle (deg)"]))


def test_a_unit_is_asked_for_not_invented(tmp_path):
    recording = read(tmp_path, "t,knee_angle\n0,1\n0.01,2\n")
    with pytest.raises(InputError, match=r"knee_angle has no unit.*--unit"):
        by_role(recording, "knee_angle")
