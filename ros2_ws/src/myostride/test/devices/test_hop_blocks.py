"""An amplifier's samples are sent as soon as they complete a hop."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wearer_support import block

from myostride.config.rig_files import load_rig
from myostride.devices.emg.hop_blocks import HopBlocks, poll_period_s


@given(st.lists(st.tuples(st.integers(1, 25), st.sampled_from([0, 0, 0, 7])), min_size=1))
def test_no_whole_hop_is_kept_and_no_sample_is_lost_or_moved(polls):
    blocks, first, given_rows, sent = HopBlocks(), 3, [], []
    for count, lost in polls:
        first += lost
        rows = list(range(first, first + count))
        sent += blocks.add(block(np.column_stack((rows, rows)), first))
        given_rows, first = given_rows + rows, first + count
        kept = given_rows[sum(len(b.samples) for b in sent) :]
        assert all(row % 10 != 9 for row in kept)
    sent += blocks.rest()
    assert [row for b in sent for row in b.samples[:, 0].tolist()] == given_rows
    for b in sent:
        assert b.samples[:, 0].tolist() == list(
            range(b.first_sample, b.first_sample + len(b.samples))
        )
        assert b.stamp_ns == block(b.samples, b.first_sample).stamp_ns


def test_reading_twice_as_often_sends_no_more_blocks():
    blocks = HopBlocks()
    assert sum(len(blocks.add(block(np.zeros((5, 2)), 3 + 5 * n))) for n in range(200)) == 100


@pytest.mark.parametrize(
    ("changes", "period_ms"),
    [
        ({}, 5),
        ({"leg": None}, 5),
        ({"leg.rate_hz": 500}, 4),
        ({"leg.rate_hz": 50}, 10),
        ({"emg.block_ms": 20}, 20),
        ({"emg.block_ms": 2}, 2),
    ],
)
def test_the_amplifier_is_read_in_step_with_the_leg(changes, period_ms):
    assert 1000 * poll_period_s(load_rig("sim", changes)) == pytest.approx(period_ms)
