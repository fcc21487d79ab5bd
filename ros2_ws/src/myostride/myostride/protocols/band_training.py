"""Learning the band's nine levels (Tilleman 2023, 3.3.4)."""

import random

from myostride.profile import LEVELS
from myostride.protocols.band_fitting import level_name
from myostride.protocols.guide import Guide, Steps
from myostride.protocols.records import LevelTrial, RecordKind, StudyRecord
from myostride.protocols.scores import ValidationScore, validation_score
from myostride.protocols.screen import Heading, Outcome

_NAMES = tuple(map(level_name, LEVELS))
_LEGEND = "Minus is flexion, 0 is both muscles at once, and plus is extension."


def familiarise(guide: Guide) -> Steps[Outcome]:
    """Every level in turn from -4, as often as the wearer likes."""
    settings = guide.settings.band
    guide.cue("silent")
    yield from guide.choose(Heading.READY, f"Each level will be shown in turn. {_LEGEND}")
    while True:
        for level in LEVELS:
            guide.show(Heading.FEEL, f"This is level {level_name(level)}.")
            yield from guide.vibrate(settings.stimulus_s, "level", level)
            yield from guide.sleep(settings.pause_s)
        if (yield from guide.choose(Heading.QUESTION, "Once more?", ("Done", "Again"))) == "Done":
            return Outcome(True, "Every level has been shown.")


def reinforce(guide: Guide) -> Steps[Outcome]:
    record = yield from _name_levels(guide, "reinforcement")
    return Outcome(True, "Reinforcement is complete.", _facts(guide, record))


def validate_blind(guide: Guide) -> Steps[Outcome]:
    record = yield from _name_levels(guide, "validation")
    if score_of(record).passed:
        return Outcome(True, "Passed.", _facts(guide, record))
    marks = record.settings.band
    summary = (
        f"not passed: it takes {marks.pass_level:.0%} by level or {marks.pass_group:.0%} by group; "
        "repeat the reinforcement"
    )
    return Outcome(False, summary, _facts(guide, record))


def score_of(record: StudyRecord) -> ValidationScore:
    """The score of a session of reinforcement or validation, against its own pass marks."""
    return validation_score([(t.shown, t.answered) for t in record.levels], record.settings.band)


def _name_levels(guide: Guide, kind: RecordKind) -> Steps[StudyRecord]:
    """Shuffled rounds of all nine levels, the first half standing and the rest sitting."""
    guide.cue("silent")
    record = yield from guide.open_record(kind)
    settings, shuffler = record.settings.band, random.Random(record.seed)
    plan = [n for _ in range(settings.repeats) for n in shuffler.sample(LEVELS, len(LEVELS))]
    first, standing = len(record.levels), settings.repeats // 2 * len(LEVELS)
    for index in range(first, len(plan)):
        guide.place = f"Trial {index + 1} of {len(plan)}"
        if index in (first, standing):
            posture = "Stand still." if index < standing else "Sit down."
            yield from guide.choose(Heading.READY, f"{posture} {_LEGEND}")
        shown = plan[index]
        guide.show(Heading.FEEL)
        yield from guide.vibrate(settings.stimulus_s, "level", shown)
        yield from guide.sleep(settings.pause_s)
        answered = int((yield from guide.choose(Heading.WHICH_LEVEL, _LEGEND, _NAMES)))
        levels = (*record.levels, LevelTrial(shown=shown, answered=answered))
        record = guide.save(record, levels=levels, complete=len(levels) == len(plan))
        if kind == "reinforcement":
            heading = Heading.RIGHT if answered == shown else Heading.WRONG
            guide.show(heading, f"That was level {level_name(shown)}.")
            yield from guide.sleep(2 * settings.pause_s)
    return record


def _facts(guide: Guide, record: StudyRecord) -> dict[str, str]:
    score = score_of(record)
    return {
        "Right by level": f"{score.by_level:.0%}",
        "Right by group": f"{score.by_group:.0%}",
        "Record": str(guide.folder.record_path(record.kind, record.session)),
    }
