"""Recording sessions of BioPatRec: prompted contractions, in the MATLAB struct `recSession`."""

import re
from pathlib import Path

import numpy as np

from myostride.channels import ChannelInfo
from myostride.errors import InputError
from myostride.recordings.formats.matlab_variables import Variables, load_variables
from myostride.recordings.model import Channel, Interval, Recording

FORMAT = "biopatrec"
_REST = "rest"


def read_biopatrec(path: Path) -> Recording:
    """Read one session, with its movements one after the other.

    Each prompt is a label, and its repetition is the label's trial. Only the pauses of the first
    movement are labelled as rest, which gives rest as much time as any movement.
    """
    variables = load_variables(path)
    rate_hz, contraction_s, rest_s, repetitions = (
        _number(variables, name) for name in ("sF", "cT", "rT", "nR")
    )
    movements = variables.texts.get("recSession.mov")
    data = variables.arrays.get("recSession.tdata")
    if not movements or data is None:
        raise InputError(f"{path}: recSession lacks its movements (mov) or its samples (tdata)")
    # Axes of length one, for a single channel or movement, have been dropped.
    last_axis = data.shape[-1] if data.ndim == 3 or (data.ndim == 2 and movements[1:]) else 1
    if not 1 <= data.ndim <= 3 or last_axis != len(movements):
        raise InputError(
            f"{path}: recSession.tdata has the shape {data.shape}, "
            f"not samples x channels x {len(movements)} movements"
        )
    data = data.reshape(len(data), -1, len(movements))
    block_s, cycle_s = len(data) / rate_hz, contraction_s + rest_s
    if repetitions * cycle_s - rest_s > block_s + 1 / rate_hz or cycle_s * rate_hz < 1:
        raise InputError(
            f"{path}: recSession.tdata holds {block_s:g} s of each movement, which does not fit "
            f"{repetitions:g} repetitions of {cycle_s:g} s"
        )
    labels = []
    for index, movement in enumerate(movements):
        name = "_".join(re.findall(r"\w+", movement.casefold())) or f"movement_{index + 1}"
        for trial in range(int(repetitions)):
            start_s = index * block_s + trial * cycle_s
            pause_s = start_s + contraction_s
            labels.append(Interval(start_s, pause_s, name, trial))
            if index == 0 and pause_s < block_s:
                labels.append(Interval(pause_s, min(start_s + cycle_s, block_s), _REST, trial))
    channels = tuple(
        Channel(ChannelInfo(f"emg_{number}", "emg", "", rate_hz), np.ravel(samples, order="F"))
        for number, samples in enumerate(data.transpose(1, 0, 2), start=1)
    )
    note = f"{len(movements)} movements are joined end to end; rest is labelled in the first only."
    return Recording(path, FORMAT, channels, tuple(labels), (note,))


def _number(variables: Variables, name: str) -> float:
    value = variables.arrays.get(f"recSession.{name}")
    if value is None or value.size != 1 or not 0 < value.item() < np.inf:
        raise InputError(f"{variables.path}: recSession.{name} must be one positive number")
    return float(value.item())
