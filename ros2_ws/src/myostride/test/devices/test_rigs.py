"""Rig files, the manual's examples, and how drivers are found."""

import re
import subprocess
import sys

import pytest
import yaml
from devices_support import rig_of

from myostride import plugins
from myostride.config.rig_files import load_rig, rig_folder
from myostride.devices import registry
from myostride.devices.emulation import emulated
from myostride.errors import DeviceError, InputError, MyostrideError
from myostride.pipeline.loading import load_setup

PUBLISHED = ("hunt", "tilleman", "moreira", "locod", "implant", "osl_v2_moteus", "osl_v2_tmotor")
DOCS = rig_folder().parent / "docs"
EXAMPLES = [
    pytest.param(example, id=page.stem)
    for page in sorted(DOCS.glob("devices/*.md"))
    for example in re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL)
]
SERIAL = {"port": "/nonexistent", "unit_per_count": 1}
SENSORS = {"sensor_board": {"port": "/nonexistent"}}


@pytest.mark.parametrize("name", [*PUBLISHED, "emulated"])
def test_a_rig_file_builds_its_drivers_and_stages(name):
    assert load_setup(load_rig(name)).rig.name == name


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_in_the_manual_builds(example):
    rig = load_setup(rig_of(**yaml.safe_load(example))).rig
    assert rig.emg or rig.leg or rig.band


def test_the_implants_controller_waits_for_its_link():
    rig = load_rig("implant")
    assert (rig.emg.options["delay_ms"], rig.emg.options["jitter_ms"]) == (23, 7)
    assert rig.control.emg_timeout_ms >= rig_of().control.emg_timeout_ms + 30


def test_building_a_driver_imports_no_vendor_package():
    code = (
        "import sys; from myostride.devices.registry import *;"
        "from myostride.config.rig_files import load_rig;"
        "[drivers(kind)[name].load() for kind, name in [('emg', 'lsl'), ('leg', 'dephy')]];"
        f"rigs = [load_rig(name) for name in {PUBLISHED}];"
        "[(r.emg and emg_device(r), r.leg and leg_device(r),"
        " r.band and band_device(r)) for r in rigs];"
        "print(*{'serial', 'moteus', 'zmq', 'pylsl', 'smbus2', 'scipy', 'can'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "\n"


@pytest.mark.parametrize(
    ("kind", "driver", "options", "module", "extra"),
    [
        ("emg", "framed", SERIAL, "serial", "serial"),
        ("emg", "open_ephys", {}, "zmq", "openephys"),
        ("emg", "lsl", {"unit_per_count": 1}, "pylsl", "lsl"),
        ("emg", "brainflow", {"board": "cyton"}, "brainflow.board_shim", "brainflow"),
        ("leg", "tmotor", SENSORS | {"encoders": {"knee": {"port": "k"}}}, "can", "tmotor"),
        ("leg", "moteus", SENSORS | {"port": "/nonexistent"}, "moteus", "moteus"),
        ("leg", "dephy", SENSORS | {"knee": {"port": "k"}}, "flexsea.device", "dephy"),
    ],
)
def test_a_missing_package_names_its_extra(monkeypatch, kind, driver, options, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    section = {"driver": driver, "options": options}
    rig = rig_of({"leg.joints": ["knee"]}, **{kind: section})
    with pytest.raises(MyostrideError, match=rf'{extra} extra, run: pip install "[\w-]+>='):
        getattr(registry, f"{kind}_device")(rig).open()


def test_a_file_is_not_a_serial_port(tmp_path):
    (port := tmp_path / "notes.txt").write_text("kept")
    with pytest.raises(DeviceError, match="not a usable serial port"):
        registry.band_device(
            rig_of(band={"driver": "serial", "options": {"port": str(port)}})
        ).open()
    assert port.read_text() == "kept"


def test_the_manuals_own_driver_is_found_by_its_entry_point(tmp_path, monkeypatch):
    page = (DOCS / "devices.md").read_text()
    (tmp_path / "mylab.py").write_text(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0])
    (info := tmp_path / "mylab-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mylab\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[myostride.emg]\nmine = mylab:MyAmplifier\n")
    monkeypatch.syspath_prepend(tmp_path)
    plugins.rescan()
    try:
        rig = rig_of(emg={"driver": "mine", "options": {"port": "/nonexistent"}})
        with pytest.raises(DeviceError, match="my amplifier: no such port"):
            registry.emg_device(rig).open()
        with pytest.raises(InputError, match=r"no driver is named 'mien'; there are .* mine,"):
            registry.emg_device(rig_of(emg={"driver": "mien"}))
    finally:
        plugins.rescan()


def test_a_driver_without_an_emulator_is_named():
    refused = pytest.raises(InputError, match="the band driver 'simulated' has no emulator")
    with refused, emulated(rig_of(band={}, emulate=True)):
        pass


def test_the_manuals_sender_makes_the_manuals_frame():
    page, sender = (DOCS / "devices" / "serial-protocol.md").read_text(), {}
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], sender)
    assert f"\n{sender['frame'](1000, [(1, -2), (300, 4)]).hex(' ')}\n" in page
