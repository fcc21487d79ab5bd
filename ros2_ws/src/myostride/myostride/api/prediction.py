"""A decoder's decisions on a recording. It needs no labels and no scikit-learn."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from myostride.api.arguments import as_changes, exported
from myostride.api.models import AnyModel, as_model
from myostride.api.reading import AnyMapping, AnyRecording, as_mapping, as_source
from myostride.decoding.settings import DecoderSettings
from myostride.errors import require
from myostride.recordings.reader import read_recording
from myostride.settings import validate
from myostride.training import predict as causal
from myostride.training.channels import is_measured

if TYPE_CHECKING:
    import pandas

_BLIND_SHARE = 0.1
"""If nothing could be decided for more than this share of the time, a note says so."""


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """The decisions that the decoder would have made live. The arrays have one entry for each."""

    times: NDArray[np.float64]
    """Seconds from the recording's first sample."""
    modes: NDArray[np.str_]
    confidence: NDArray[np.float64]
    rejected: NDArray[np.bool_]
    """Where confidence was too low, so that the mode was held."""
    seconds: Mapping[str, float]
    """The time in each mode, longest first."""
    notes: tuple[str, ...]

    def to_dataframe(self) -> "pandas.DataFrame":
        """The columns mode, confidence and rejected, by `time_s`. It needs the `pandas` extra."""
        pd = require("pandas", "pandas")
        columns = {"mode": self.modes, "confidence": self.confidence, "rejected": self.rejected}
        return pd.DataFrame(columns, index=pd.Index(self.times, name="time_s"))

    def __repr__(self) -> str:
        return f"<Prediction: {len(self.times)} decisions, {self.rejected.sum()} rejected>"


@exported
def predict(
    model: AnyModel,
    recording: AnyRecording,
    *,
    min_confidence: float | None = None,
    mapping: AnyMapping | None = None,
    learn: bool = False,
) -> Prediction:
    """Run a decoder over a recording, causally.

    Args:
        model: A trained model, or its file.
        recording: A recording, or its path.
        min_confidence: Hold the mode when confidence is under this; by default the model's own.
        mapping: What the file does not say, as for `read_recording`.
        learn: Learn along the way, as `decoder.learn` does. The model itself is not changed.
    """
    settings = validate(
        DecoderSettings, as_changes({"min_confidence": min_confidence}), "the options"
    )
    data = as_model(model)
    signals = read_recording(as_source(recording, "recording"), as_mapping(mapping), is_measured)
    timed = list(causal.predict(data, signals, settings.min_confidence, bool(learn)))
    decisions = [made for _, made in timed]
    counts = Counter(made.mode for made in decisions)
    notes = list(signals.notes)
    blind = sum(made.confidence == 0 for made in decisions) / max(len(decisions), 1)
    if blind > _BLIND_SHARE:
        notes.append(
            f"{blind:.0%} of the time nothing could be decided: signals were "
            "missing, stuck or far from those of training."
        )
    return Prediction(
        np.array([time_s for time_s, _ in timed], np.float64),
        np.array([made.mode for made in decisions], np.str_),
        np.array([made.confidence for made in decisions], np.float64),
        np.array([made.rejected for made in decisions], np.bool_),
        {mode: count * data.windows.step_ms / 1000 for mode, count in counts.most_common()},
        tuple(notes),
    )
