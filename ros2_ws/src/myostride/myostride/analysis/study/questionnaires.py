"""Answers to the questionnaires, from a study record or from a spreadsheet's table."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan, nan
from pathlib import Path

from myostride.errors import InputError
from myostride.protocols import scores
from myostride.protocols.records import StudyRecord
from myostride.protocols.scores import PEMBS_ITEMS, TLX_ITEMS
from myostride.recordings.tables.cells import CellTable, Row, key_of, read_cells

_WEARER = ("wearer", "code", "subject", "participant", "id", "subject_id", "participant_id")
_TLX_SCALES = ("mental", "physical", "temporal", "performance", "effort", "frustration")
_TLX = [
    (f"tlx{n}", f"nasa_tlx{n}", scale, f"tlx_{scale}", f"{scale}_demand")
    for n, scale in enumerate(_TLX_SCALES, 1)
]
_PEMBS = [(f"pembs{n}", f"pembs_lla{n}") for n in range(1, PEMBS_ITEMS + 1)]
_EXPECTED = (
    *(*_WEARER, "session", "condition", "block", "terrain", "confidence"),
    *(name for names in (*_TLX, *_PEMBS) for name in names),
)


@dataclass(frozen=True)
class Answers:
    """One wearer's answers after one walk. An item that was not answered is NaN."""

    wearer: str
    session: str
    condition: str
    terrain: str
    tlx: Sequence[float]
    pembs: Sequence[float]
    confidence: float
    place: str
    """Where these were read, for messages."""
    bag: Path | None = None

    def scores(self) -> dict[str, float]:
        """Each from 0 to 10, and higher is better."""
        embodiment = scores.embodiment(self.pembs)._asdict()
        return {
            "ease_of_use": scores.ease_of_use(self.tlx),
            "embodiment": embodiment.pop("total"),
            **embodiment,
            "confidence": scores.confidence_score(self.confidence),
        }

    def items(self) -> list[float]:
        """Every item on the scale of the scores."""
        return [
            *(scores.ease_of_use([item] * TLX_ITEMS) for item in self.tlx),
            *(scores.embodiment([item] * PEMBS_ITEMS).total for item in self.pembs),
            scores.confidence_score(self.confidence),
        ]


def from_record(record: StudyRecord, path: Path) -> list[Answers]:
    """A walk's bag is looked for beside the record, if it is no longer where it was made."""
    answers = []
    for walk in record.walks:
        bag = Path(walk.bag) if walk.bag else None
        if bag and not bag.exists():
            places = (path.parent / bag.name, *(folder / bag for folder in path.resolve().parents))
            bag = next((place for place in places if place.exists()), bag)
        answers.append(
            Answers(
                *(record.code, str(record.session), walk.condition, walk.terrain),
                [*walk.tlx, *[nan] * TLX_ITEMS][:TLX_ITEMS],
                [*walk.pembs, *[nan] * PEMBS_ITEMS][:PEMBS_ITEMS],
                nan if walk.confidence is None else walk.confidence,
                f"{path}: block {walk.block}",
                bag,
            )
        )
    return answers


def from_table(path: Path) -> list[Answers]:
    """One row for each walk. A questionnaire is there with all its columns, or not at all."""
    table = read_cells(path, _EXPECTED)
    wearer, condition = table.column(*_WEARER), table.column("condition", "block")
    session, terrain = table.find("session"), table.find("terrain")
    tlx, pembs, confidence = (_columns(table, names) for names in (_TLX, _PEMBS, [("confidence",)]))
    if not (tlx or pembs or confidence):
        raise InputError(f"{path}: has none of the columns tlx1-tlx6, pembs1-pembs10 or confidence")
    if not table.rows:
        raise InputError(f"{path}: has no rows below its header")
    numbered = key_of(table.header[condition]) == "block"
    answers = []
    for row in table.rows:
        block = _label(table, row, condition)
        answers.append(
            Answers(
                _label(table, row, wearer),
                "1" if session is None else _label(table, row, session),
                f"block {block}" if numbered and block.isdecimal() else block,
                "" if terrain is None else _label(table, row, terrain),
                _items(table, row, tlx, 0, 100) or [nan] * TLX_ITEMS,
                _items(table, row, pembs, -3, 3) or [nan] * PEMBS_ITEMS,
                (_items(table, row, confidence, 0, 10) or [nan])[0],
                f"{path}: line {row.line}",
            )
        )
    return answers


def _columns(table: CellTable, items: Sequence[Sequence[str]]) -> list[int]:
    if all(table.find(*names) is None for names in items):
        return []
    return [table.column(*names) for names in items]


def _label(table: CellTable, row: Row, column: int) -> str:
    if not (text := " ".join(row.cells[column].split())):
        raise table.error(row, column, "is empty; fill it in on every row")
    # A spreadsheet may write the number 2 as 2.0 or 2,00.
    whole, _, fraction = text.replace(",", ".").partition(".")
    return whole if whole.isdecimal() and fraction and not fraction.strip("0") else text


def _items(
    table: CellTable, row: Row, columns: Sequence[int], low: float, high: float
) -> list[float]:
    values = [table.number(row, column) for column in columns]
    for column, value in zip(columns, values, strict=True):
        if not (isnan(value) or low <= value <= high):
            raise table.error(row, column, f"must be from {low} to {high}; got {value:g}")
    return values
