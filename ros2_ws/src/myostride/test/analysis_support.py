"""Inputs with known answers for the analyses, and a reader for the pages that they write."""

import base64
from html.parser import HTMLParser
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from myostride.protocols.records import StudyRecord, save_record
from myostride.recordings.meaning.guess import guess_channel
from myostride.recordings.meaning.units import split_unit
from myostride.recordings.model import Recording


class ParsedPage(HTMLParser):
    """A page's tags, its text, and the text in each of its figures."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.figures, self.addresses = set(), [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]
        if tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(dict(attrs)["src"].partition(",")[2]))
            self.figures.append([e.text for e in svg.iter("{http://www.w3.org/2000/svg}text")])

    def handle_data(self, data):
        self.texts.append(data)

    @property
    def text(self):
        return " ".join(self.texts)

    @property
    def self_contained(self):
        return "script" not in self.tags and all(a.startswith("data:") for a in self.addresses)


def footfalls(stride_s, stance_s, first_s=0.5, length_s=30.0, rate_hz=200.0, peak_n=700.0):
    """The load under a foot that strikes at `first_s` and every `stride_s` after it."""
    since = (np.arange(round(length_s * rate_hz)) / rate_hz - first_s) % stride_s
    # The ramps pass 50 N at the strike and at the toe-off exactly.
    since = np.where(since > (stride_s + stance_s) / 2, since - stride_s, since)
    return np.clip(50 + 5000 * np.minimum(since, stance_s - since), 0, peak_n)


def recording_of(rate_hz, columns, labels=()):
    """A recording of channels named like "knee_angle (deg)", with kinds guessed as usual."""
    channels = [
        guess_channel(name, np.asarray(values), rate_hz, unit)
        for (name, unit), values in ((split_unit(k), v) for k, v in columns.items())
    ]
    return Recording(Path("trial.csv"), "test", tuple(channels), tuple(labels))


def write_columns(path, rate_hz, columns):
    """The same as a CSV file with a time column."""
    values = np.column_stack(list(columns.values()))
    rows = np.column_stack([np.arange(len(values)) / rate_hz, values])
    np.savetxt(path, rows, "%.9g", ",", header=",".join(["time_s", *columns]), comments="")
    return path


def write_study(folder, wearers=6, bag=None):
    """Records in which feedback helps, the outer levels are confused, and vibration is hardest."""
    random = np.random.default_rng(0)
    blocks = {"standard": 0, "emg": -1, "emg_feedback": 2, "emg_again": 0}
    tasks = list(product(("visual", "vibration", "both"), (15, 10, 5)))
    for code in (f"S{n}" for n in range(1, wearers + 1)):
        walks = [
            {
                **{"block": block, "condition": name, "terrain": "level", "duration_s": 120},
                "tlx": (50 - 15 * gain + 5 * random.integers(-2, 3, 6)).tolist(),
                "pembs": (gain + random.integers(-1, 2, 10)).tolist(),
                "confidence": 5 + gain + random.random(),
                "bag": bag,
            }
            for block, (name, gain) in enumerate(blocks.items(), 1)
        ]
        levels = [{"shown": n, "answered": min(n, 3)} for n in range(-4, 5)] * 4
        matches = [
            {
                **{"task": task, "feedback": feedback, "tolerance_deg": tolerance},
                **{"target_deg": angle, "reached_deg": angle, "matched": matched},
                "time_s": random.uniform(2, 6) if matched else 20,
            }
            for task, (feedback, tolerance) in enumerate(tasks, 1)
            for angle in (0, 30, 60, 90) * 2
            for matched in [feedback != "vibration" or angle in (0, 90)]
        ]
        for kind, key, trials in (
            ("walking", "walks", walks),
            ("validation", "levels", levels),
            ("matching", "matches", matches),
        ):
            record = StudyRecord(kind=kind, code=code, complete=True, **{key: trials})
            save_record(folder / code / f"{kind}-1.json", record)
    return folder
