"""The report of a visit, for a page or two of paper."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from myostride.analysis.figures import BLUE, GREY, ORANGE, Axes, figure_legend
from myostride.analysis.gait.level_walk import JointCurves
from myostride.analysis.page import Figures, Page
from myostride.analysis.tables import Table, shown
from myostride.errors import InputError
from myostride.protocols.folder import WearerFolder
from myostride.visits.bag_results import result_of
from myostride.visits.history import VisitDay, visit_days

SIMULATED = "The wearer was simulated. Nothing here was measured on a person."

_EARLIER_VISITS = 4
_STEPS = ("procedure", "decoder", "safety")


def visit_report(folder: WearerFolder, day: date, against: date | None = None) -> Page:
    """Set beside the visit `against`; by default the one before, and the first."""
    days = folder.days()
    for wanted in filter(None, (day, against)):
        if wanted not in days:
            raise InputError(f"{folder.code} has no visit on {wanted}")
    earlier = [other for other in days if other < day]
    chosen = [against] if against else sorted({*earlier[:1], *earlier[1 - _EARLIER_VISITS :]})
    read = visit_days(folder, result_of, (*chosen, day))
    own, others = read[day], [read[each] for each in chosen]
    kind = "Simulated wearer" if own.is_simulated else "Wearer"
    subtitle = f"{kind} {folder.code} · visit {len(earlier) + 1} of {len(days)} on file"
    page = Page(f"Visit of {folder.code} on {day}", subtitle)
    for warning in _warnings(own):
        page.note(warning, "warning")
    if own.visit.standing:
        page.table(["At the end of the visit", ""], list(own.visit.standing.items()))
    _add_walk(page, own, next((other for other in reversed(others) if other.walk), None))
    _add_progress(page, own, others)
    _add_steps(page, own)
    if notes := [entry for entry in own.visit.entries if entry.kind == "note"]:
        page.heading("Notes")
        for entry in notes:
            page.text(f"{entry.at:%H:%M} · {entry.text}")
    return page


def recordings_table(folder: WearerFolder, own: VisitDay) -> Table:
    began = folder.bags()
    return Table.of(
        [
            {"Recording": bag.name, "Began": f"{began[bag]:%H:%M}", "Problem": result.problem}
            | {"Seconds": result.duration_s, "Simulated": result.simulated}
            | {"Controller": result.controller, "Labels": result.labelled}
            | {"Stops": "; ".join(result.stops)}
            | ({"Strides": result.walk.strides, **result.walk.figures()} if result.walk else {})
            for bag, result in own.results.items()
            if result
        ],
        ["Recording"],
    )


def _warnings(own: VisitDay) -> list[str]:
    found = [SIMULATED] * own.is_simulated + [own.problem] * bool(own.problem)
    for bag, result in own.results.items():
        if result and result.problem:
            found.append(f"The recording {bag.name} is left out: {result.problem}")
        elif result and result.stops:
            found.append(
                f"The leg stopped in {bag.name}: {'; '.join(dict.fromkeys(result.stops))}."
            )
    return found


def _add_walk(page: Page, own: VisitDay, other: VisitDay | None) -> None:
    page.heading("Walking")
    if (walk := own.walk) is None:
        page.text("No steady walking on the level was recorded.")
        return
    joints = [joint for joint in ("knee", "ankle") if getattr(walk, joint)]
    caption = (
        f"The mean of {walk.strides} strides on the level, from the visit's last walk. "
        "People's curves are those of able-bodied adults at the same speed for their height."
    )
    with page.figure(caption, 2.3) as figure:
        grid = figure.subplots(1, max(len(joints), 1), squeeze=False)[0]
        for axes, joint in zip(grid, joints, strict=False):
            before = getattr(other.walk, joint) if other else None
            _draw(axes, getattr(walk, joint), before)
            axes.set(title=f"{joint.capitalize()} (°)", xlabel="% of the stride", xlim=(0, 100))
        keys = {"This visit": BLUE, "People": GREY}
        figure_legend(figure, keys | ({str(other.visit.day): ORANGE} if other else {}))


def _draw(axes: Axes, curves: JointCurves, before: JointCurves | None) -> None:
    lines = [(curves.people, GREY, "--", 1.2), (curves.mean, BLUE, "-", 2.0)]
    for values, colour, style, width in (
        [(before.mean, ORANGE, ":", 1.6), *lines] if before else lines
    ):
        axes.plot(np.linspace(0, 100, len(values)), values, style, color=colour, linewidth=width)


def _add_progress(page: Page, own: VisitDay, others: Sequence[VisitDay]) -> None:
    columns = [each.figures() for each in (*others, own)]
    rows: list[list[object]] = []
    for name in dict.fromkeys(name for figures in reversed(columns) for name in figures):
        *before, now = (figures.get(name) for figures in columns)
        last = next((value for value in reversed(before) if value is not None), None)
        change = None if now is None or last is None else now - last
        signed = Figures("+" * bool(change and change > 0) + shown(change))
        rows.append([name, *before, now, *[signed] * bool(others)])
    if not rows:
        return
    page.heading("Progress" if others else "Results")
    days = [str(each.visit.day) + " (simulated)" * each.is_simulated for each in others]
    page.table(
        ["", *days, "This visit", *["Change"] * bool(others)],
        rows,
        "Asymmetry is negative where stance is shorter on the prosthesis. Distances from people's "
        "curves are RMS. The speed is the leg's own estimate.",
    )


def _add_steps(page: Page, own: VisitDay) -> None:
    """Of a step that was done several times, the last try; and before it the last success."""
    steps = [entry for entry in own.visit.entries if entry.kind in _STEPS]
    last = {entry.title: entry for entry in steps}
    succeeded = {entry.title: entry for entry in steps if entry.ok}
    rows = [
        [f"{entry.at:%H:%M}", entry.title, ("" if entry.ok else "Not completed: ") + entry.text]
        for entry in steps
        if entry is last[entry.title] or entry is succeeded.get(entry.title)
    ]
    if good := [result for result in own.results.values() if result and not result.problem]:
        seconds = sum(result.duration_s for result in good)
        rows.append(["", "Recordings", f"{len(good)}, of {seconds:.0f} s in all."])
    if rows:
        page.heading("What was done")
        page.table(["Time", "Step", "Result"], rows)
