"""Trained decoders, and their files."""

from dataclasses import dataclass
from typing import TypeAlias

from myostride.api.arguments import AnyPath, as_new_file, as_path, exported
from myostride.config import model_files
from myostride.decoding.model import Model
from myostride.training.settings import TrainingSettings


@dataclass(frozen=True, repr=False)
class TrainedModel:
    """A decoder. One that was loaded lacks `settings`, `labelled_s` and `notes`."""

    data: Model
    """What its file holds."""
    settings: TrainingSettings | None = None
    labelled_s: float | None = None
    """How much labelled time it was trained on."""
    notes: tuple[str, ...] = ()
    """What training assumed or could not learn."""

    @property
    def modes(self) -> tuple[str, ...]:
        """What it can decide."""
        return self.data.modes

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that it classifies."""
        columns = self.data.columns
        return tuple(
            dict.fromkeys(n for index in self.data.inputs for n in columns[index].channels)
        )

    @property
    def features(self) -> tuple[str, ...]:
        """What it measures in them."""
        columns = self.data.columns
        return tuple(dict.fromkeys(columns[index].feature for index in self.data.inputs))

    def __repr__(self) -> str:
        return f"<TrainedModel: {len(self.modes)} modes from {len(self.channels)} channels>"


AnyModel: TypeAlias = TrainedModel | Model | AnyPath


@exported
def load_model(path: AnyPath) -> TrainedModel:
    """Read a model that `save_model` or `myostride train` wrote."""
    return TrainedModel(model_files.load_model(as_path(path, "path")))


@exported
def save_model(model: AnyModel, path: AnyPath, *, force: bool = False) -> None:
    """Write `model` as JSON, in one step. A file that exists is replaced only with `force`."""
    model_files.save_model(as_model(model), as_new_file(path, force))


def as_model(value: object) -> Model:
    """`value` as the decoder's data."""
    if isinstance(value, TrainedModel):
        return value.data
    if isinstance(value, Model):
        return value
    return model_files.load_model(as_path(value, "model", "a trained model or its path"))
