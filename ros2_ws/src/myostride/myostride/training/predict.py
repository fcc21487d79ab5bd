"""Runs a trained decoder over a whole recording. It needs no labels and no scikit-learn."""

from collections.abc import Iterator

from myostride.decoding.decoder import Decision, Decoder
from myostride.decoding.frames import recorded_frames
from myostride.decoding.model import Model
from myostride.messages.base import NS_PER_S
from myostride.recordings.model import Recording
from myostride.training.channels import signals_of


def predict(
    model: Model, recording: Recording, min_confidence: float | None = None, learn: bool = False
) -> Iterator[tuple[float, Decision]]:
    """The decisions of the live classifier, each with its time from the recording's start."""
    signals = signals_of(recording, model.channels, "the model")
    decoder = Decoder(model, min_confidence, learn)
    for stamps, frames in recorded_frames(signals, model.channels, model.windows):
        yield from zip((stamps / NS_PER_S).tolist(), decoder(frames), strict=True)
