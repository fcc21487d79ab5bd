"""A guess that changes a result rests on evidence in the file, or is shown as a guess."""

import json

import numpy as np
import pytest
from analysis_support import footfalls
from recordings_support import read, rows, table

from myostride.cli.main import main
from myostride.errors import InputError
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.units import split_unit
from myostride.recordings.tables.cells import read_cells

SWAY = np.sin(np.arange(500) * np.pi / 60)


def command(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("heading", "kind", "unit"),
    [
        ("Add Mag (mV)", "emg", "mV"),
        ("add_mag2_r", "emg", ""),
        ("Force Mag (N)", "load", "N"),
        ("Gyro angle (deg)", "angle", "deg"),
        ("Mag X (mV)", "magnetometer", "mV"),
        ("Magnetometer X (G)", "magnetometer", "gauss"),
        ("Mag_Y (mG)", "magnetometer", "mgauss"),
        ("Accelerometer X (G)", "accel", "g"),
        ("Acc (m/(s^2))", "accel", "m/s^2"),
        ("Load cell (g)", "load", "gf"),
        ("EMG_Status1", "other", ""),
    ],
)
def test_name_and_unit_settle_each_other(heading, kind, unit):
    name, stated = split_unit(heading)
    channel = guess_channel(name, SWAY, 1000, stated)
    assert (channel.kind, channel.unit) == (kind, unit)


def test_emg_by_its_unit_alone_is_shown_as_a_guess(tmp_path, capsys):
    path = read(tmp_path, table({"A1 (mV)": SWAY, "soleus (mV)": SWAY}, 1000)).path
    (note,) = command(capsys, "inspect", path)["notes"]
    assert note.startswith("Guessed to be EMG, with no muscle in the name: A1;")
    assert command(capsys, "inspect", path, "--kind", "A1=emg")["notes"] == []


@pytest.mark.parametrize(
    ("title", "name", "expected"),
    [
        ("Coordinates", "a_u", [("other", "m", ""), ("angle", "deg", "knee_angle")]),
        ("Speeds", "a", [("other", "m/s", ""), ("speed", "deg/s", "knee_speed")]),
        ("trial", "a_Kinematics_u", [("other", "m/s", ""), ("speed", "deg/s", "knee_speed")]),
        ("Accelerations", "a", [("other", "m/s^2", ""), ("other", "deg/s^2", "")]),
        ("ActuatorForces", "a", [("load", "N", ""), ("torque", "N m", "")]),
        ("ActuatorPowers", "a", [("other", "", ""), ("other", "", "")]),
        ("PositionErrors", "a", [("other", "", ""), ("other", "", "")]),
    ],
)
def test_an_opensim_file_says_what_its_columns_are(tmp_path, title, name, expected):
    text = (
        f"{title}\ninDegrees=yes\nendheader\ntime\tpelvis_tx\tknee_angle_r\n0\t1\t2\n0.01\t1\t3\n"
    )
    recording = read(tmp_path, text, f"{name}.sto")
    assert [(c.kind, c.unit, c.role) for c in recording.channels] == expected


@pytest.mark.parametrize("unit", ["", " (N)"])
def test_standing_on_plates_whose_y_is_up_has_no_steps(tmp_path, capsys, unit):
    forces = {"RGRF_Y": 350 + 20 * SWAY, "RGRF_Z": 5 * SWAY - 20, "LGRF_Y": 400 - 20 * SWAY}
    forces |= {"LGRF_Z": 25 + 5 * SWAY, "GRFNET_Y": 750 + 0 * SWAY, "GRFNET_Z": 5 + 10 * SWAY}
    recording = read(tmp_path, table({name + unit: v for name, v in forces.items()}, 50))
    loads = {c.name: c.side for c in recording.channels if c.role}
    assert loads == {"RGRF_Y": "right", "LGRF_Y": "left"}
    for options in ((), ("--left", "GRFNET_Z")):
        sides = command(capsys, "gait", recording.path, *options)["sides"]
        assert {side["heel_strikes"] for side in sides.values()} == {0}


@pytest.mark.parametrize("up", "xyz")
def test_the_axis_that_bears_the_weight_is_vertical(tmp_path, capsys, up):
    load = footfalls(1.0, 0.6)
    forces = {f"plate 1 F{axis} (N)": -load * (1 if axis == up else 0.2) for axis in "xyz"}
    forces |= {f"plate 2 F{axis} (N)": 0 * load + 1 for axis in "xyz"}
    recording = read(tmp_path, table(forces, 200))
    assert [c.name for c in recording.channels if c.role] == [f"plate {n} F{up}" for n in (1, 2)]
    (side,) = command(capsys, "gait", recording.path)["sides"].values()
    assert side["heel_strikes"] == 30


@pytest.mark.parametrize(("unit", "size"), [("N", 30), ("V", 900), ("no units", 45)])
def test_an_axis_that_the_sizes_do_not_show_is_a_guess_until_it_is_given(tmp_path, unit, size):
    text = table({f"Fy ({unit})": size * SWAY, f"Fz ({unit})": SWAY}, 100)
    recording = read(tmp_path, text)
    assert [channel.role for channel in recording.channels] == ["", "load"]
    assert recording.notes[0].startswith("Guessed to be vertical by name alone: Fz")
    told = read(tmp_path, text, mapping="channels: {Fy: {role: load}}")
    assert [channel.role for channel in told.channels] == ["load", ""]


def test_sway_of_a_gyroscope_without_a_unit_is_no_step(tmp_path, capsys):
    path = read(tmp_path, table({"foot gyro y": 0.05 * SWAY}, 100)).path
    result = command(capsys, "gait", path)
    assert result["sides"]["leg"]["heel_strikes"] == 0
    assert "no known unit" in result["notes"][-1]


def test_a_point_that_may_mark_thousands_in_a_tab_file(tmp_path):
    def tabs(*values, mapping=""):
        text = "n\temg\n" + rows([7] * len(values), values, delimiter="\t")
        return read(tmp_path, text, mapping=f"{{rate_hz: 1000, {mapping}}}")

    assert tabs("32.816", "0.125").notes == ()
    assert "point in 32.816 is taken for a decimal one" in tabs("32.816", "31.002").notes[0]
    with pytest.raises(InputError, match=r"32\.816 may have decimals or thousands"):
        tabs("32.816", "987")
    assert tabs("32.816", "987", mapping="decimal: comma")["emg"].values.tolist() == [32816, 987]
    cells = read_cells(tmp_path / "trial.csv")
    with pytest.raises(InputError, match="decimals or thousands"):
        cells.number(cells.rows[0], 1)
