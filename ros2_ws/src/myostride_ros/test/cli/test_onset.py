"""What `bench` gives as the delay from a muscle to the knee and to the band."""

import pytest

from myostride.config.rig_files import load_rig
from myostride.pipeline.loading import load_setup
from myostride_ros.bench.onset import onset_delays_ms


def test_the_knee_answers_in_35_ms_and_the_band_in_25():
    delays_ms = onset_delays_ms(load_setup(load_rig("sim")))
    assert 15 < delays_ms["vibration"] <= 25
    assert 15 < delays_ms["torque"] <= 35


def test_a_linear_filter_shows_its_known_delay_and_the_waits():
    delays_ms = onset_delays_ms(load_setup(load_rig("sim", {"preprocessing.envelope_hz": 3})))
    assert delays_ms["torque"] == pytest.approx(225 / 3 + 5 + 5, abs=6)
