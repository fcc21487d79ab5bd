"""A wearer's decoders, each with a card that says what it was trained on and how well it did."""

from collections.abc import Callable, Sequence
from typing import Literal

from pydantic import AwareDatetime, Field

from myostride.config.profile_files import load_json
from myostride.errors import InputError
from myostride.pipeline.bag_file import new_bag_name
from myostride.protocols.folder import WearerFolder
from myostride.protocols.journal import local_now
from myostride.settings import Settings, validate
from myostride.storage import drafted, put_in_place, write_atomically
from myostride.visits.bag_results import own_bag

_CARD = "card.json"
_FITTING = 0.3
"""Share of the work. The rest goes into scoring."""


class DecoderCard(Settings):
    """The contents of `decoders/NAME/card.json`."""

    format_version: Literal[1] = 1
    code: str
    at: AwareDatetime
    bags: tuple[str, ...]
    labelled_s: float
    modes: tuple[str, ...]
    error: float | None = None
    """With each recording held out in turn; null if there were too few for that."""
    missed: dict[str, float] = Field(default_factory=dict)
    """The same for each mode."""
    notes: tuple[str, ...] = ()

    @property
    def weakest(self) -> str:
        return max(self.missed, key=self.missed.__getitem__, default="")

    def __str__(self) -> str:
        trained = f"Trained on {self.labelled_s:.0f} s of {len(self.modes)} modes"
        if self.error is None:
            return (
                f"{trained}. It could not be scored: that takes two recordings of the same modes."
            )
        weakest = f"{self.weakest.replace('_', ' ')}, missed {self.missed[self.weakest]:.0%}"
        return f"{trained}. Wrong {self.error:.1%} of the time; weakest at {weakest}."


def load_card(folder: WearerFolder, name: str) -> DecoderCard:
    path = folder.model_path(name).with_name(_CARD)
    card = validate(DecoderCard, load_json(path, "a decoder's card"), str(path))
    if card.code != folder.code:
        raise InputError(f"{path}: this decoder is that of {card.code}; move it to their folder")
    return card


def train_for(folder: WearerFolder, bags: Sequence[str], advance: Callable[[float], None]) -> str:
    """Train and score a new decoder, and return its name. It is on file whole, or not at all."""
    # These are slow to import, and only training needs them.
    from myostride.config.model_files import save_model
    from myostride.training.evaluate import weak_modes
    from myostride.training.fit import train
    from myostride.training.material import read_material

    if not bags:
        raise InputError("choose the recordings to train on")
    paths = [own_bag(folder.bag(name), folder.code).path for name in bags]
    material = read_material(paths, (), {"method": "continuous"})
    trials = [trial for own in material.people.values() for trial in own]
    model = train(trials, material.settings, lambda share: advance(share * _FITTING))
    error, missed = weak_modes(
        trials, material.settings, lambda share: advance(share * (1 - _FITTING))
    )
    card = DecoderCard(
        code=folder.code,
        at=local_now(),
        bags=tuple(bags),
        labelled_s=sum(each.end_s - each.start_s for trial in trials for each in trial.labels),
        modes=model.modes,
        error=error,
        missed=missed,
        notes=tuple(note for note in material.notes if "/diagnostics" not in note),
    )
    place = new_bag_name(folder.decoders_path, "decoder")
    with drafted(place) as draft:
        save_model(model, draft / folder.model_path(place.name).name)
        write_atomically(draft / _CARD, card.model_dump_json(indent=2) + "\n")
        put_in_place(draft, place)
    return place.name
