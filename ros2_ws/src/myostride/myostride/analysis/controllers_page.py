"""The page on which controllers stand side by side."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from myostride.analysis.figures import COLOURS, figure_legend
from myostride.analysis.page import Page
from myostride.analysis.tables import Table

Results = Mapping[str, Mapping[str, Any]]

_PEOPLE = "#b8c0c8"
_PANELS_IN_A_ROW = 4
_MOST_HARMS = 40
_STRIDE_COLUMNS = {
    "Knee RMS (°)": "knee_rms_deg",
    "Ankle RMS (°)": "ankle_rms_deg",
    "Stance symmetry": "stance_symmetry",
    "Toe clearance (mm)": "toe_clearance_mm",
    "Ankle work (J/kg)": "ankle_work_j_kg",
}
_TASK_COLUMNS = {
    "Finished": "finished",
    "Harmed": "harmed",
    "Fell": "fell",
    "Peak knee (N m)": "peak_knee_nm",
    "Peak ankle (N m)": "peak_ankle_nm",
    "Knee warming (°C)": "knee_warming_c",
    "Ankle warming (°C)": "ankle_warming_c",
}


def stride_table(results: Results) -> Table:
    return _table(results, "strides", "Walking", _STRIDE_COLUMNS)


def task_table(results: Results) -> Table:
    return _table(results, "tasks", "Task", _TASK_COLUMNS)


def verdicts(results: Results) -> list[tuple[str, bool]]:
    """A sentence for each controller, and whether it is good news."""
    lines = []
    for name, result in results.items():
        kinds = Counter(harm["kind"].replace("_", " ") for harm in result["harms"])
        found = ", ".join(f"{kind} {count}" for kind, count in kinds.most_common())
        unfinished = sum(task["runs"] - task["finished"] for task in result["tasks"].values())
        text = f"Under {name} the wearers came to {f'harm: {found}' if found else 'no harm'}."
        text += f" Runs that were not finished: {unfinished}." if unfinished else ""
        lines.append((" ".join([text, *result["failures"]]), not (found or unfinished)))
    return lines


def controllers_page(results: Results, wearers: Sequence[Mapping[str, Any]], seed: int) -> Page:
    who = "; ".join(f"{w['wearer.mass_kg']:.0f} kg, {w['wearer.height_m']:.2f} m" for w in wearers)
    page = Page("Controllers side by side", f"Seed {seed}. Simulated wearers: {who}.")
    page.note("Every figure here is simulated. None of it has met a leg or a person.", "warning")
    for text, is_good in verdicts(results):
        page.note(text, "good" if is_good else "warning")
    if told := [name for name, result in results.items() if result["is_told_the_modes"]]:
        page.text(f"Told the true modes, as no decoder could tell them: {', '.join(told)}.")
    if (strides := stride_table(results)).rows:
        page.heading("Strides")
        parts = _names(results, "strides")
        for start in range(0, len(parts), _PANELS_IN_A_ROW):
            _draw(page, results, parts[start : start + _PANELS_IN_A_ROW])
        page.table(
            strides.header,
            strides.rows,
            "Means over the wearers, but the least clearance of any stride in mid-swing. RMS is "
            "from people's curve. Symmetry is the time on the prosthesis over that on the other "
            "foot. Work is what the ankle gave in a stride, less what it took.",
        )
    page.heading("Torque and heat")
    tasks = task_table(results)
    caption = "Counts of runs, and the worst wearer's torque and warming of the winding in one run."
    page.table(tasks.header, tasks.rows, caption)
    harms = [
        [name, harm["task"], harm["wearer"], f"{harm['at_s']:.2f}", harm["kind"], harm["detail"]]
        for name, result in results.items()
        for harm in result["harms"][:_MOST_HARMS]
    ]
    if harms:
        page.heading("Harms")
        header = ("Controller", "Task", "Wearer", "At (s)", "Kind", "Detail")
        page.table(header, harms, f"Up to {_MOST_HARMS} of each controller. The JSON has them all.")
    return page


def _names(results: Results, section: str) -> list[str]:
    longest_first = sorted((result[section] for result in results.values()), key=len, reverse=True)
    return list(dict.fromkeys(name for found in longest_first for name in found))


def _table(results: Results, section: str, title: str, columns: Mapping[str, str]) -> Table:
    rows = [
        [part, name, *map(result[section].get(part, {}).get, columns.values())]
        for part in _names(results, section)
        for name, result in results.items()
    ]
    return Table([title, "Controller", *columns], rows)


def _draw(page: Page, results: Results, parts: list[str]) -> None:
    colours = {name: COLOURS[index % len(COLOURS)] for index, name in enumerate(results)}
    caption = "Mean strides from heel strike, over people's at that slope and length of stride."
    with page.figure(caption, 4.4) as figure:
        grid = figure.subplots(2, len(parts), sharex=True, sharey="row", squeeze=False)
        for joint, label, row in zip(
            ("knee", "ankle"), ("flexion", "dorsiflexion"), grid, strict=True
        ):
            row[0].set_ylabel(f"{joint.capitalize()} {label} (°)")
            for part, axes in zip(parts, row, strict=True):
                found = {n: r["strides"][part] for n, r in results.items() if part in r["strides"]}
                axes.plot(next(iter(found.values()))[f"peoples_{joint}_deg"], c=_PEOPLE, lw=5)
                for name, figures in found.items():
                    axes.plot(figures[f"{joint}_deg"], color=colours[name])
        for part, top, bottom in zip(parts, *grid, strict=True):
            top.set_title(part)
            bottom.set_xlabel("% of the stride")
        figure_legend(figure, {"people (fitted)": _PEOPLE} | colours)
