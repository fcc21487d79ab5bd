"""The gait report."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import ceil, isfinite

import numpy as np

from myostride.analysis.figures import COLOURS, GREEN, GREY, RED, Axes, figure_legend, legend, short
from myostride.analysis.gait.results import rise_records, side_summary, verdict
from myostride.analysis.gait.signals import JOINTS, QUANTITIES
from myostride.analysis.gait.strides import ASYMMETRIC_PERCENT, asi_by_stride
from myostride.analysis.gait.trial import Curve, GaitTrial, SideStrides
from myostride.analysis.page import Figures, Page
from myostride.analysis.series import PERCENT, deviation, highest, mean
from myostride.analysis.tables import shown

_TIMING = {
    "heel_strikes": "Heel strikes",
    "steady_strides": "Steady strides",
    "stance_s": "Stance (s)",
    "swing_s": "Swing (s)",
    "stride_s": "Stride (s)",
    "stance_percent": "Stance (%)",
    "cadence_steps_min": "Cadence (steps/min)",
    "stride_cv_percent": "Stride time CV (%)",
}
_UNITS = {"_percent_weight": "% of body weight", "_percent": "%", "_nm": "N m", "_uv": "uV"}
_UNITS |= {"_n": "N", "_w": "W", "_s": "s", "_deg": "deg"}
_EXCERPT_S = 8.0


def gait_page(trial: GaitTrial, source: str) -> Page:
    page = Page("Gait analysis", source)
    walked = any(side.counted for side in trial.sides)
    if walked:
        add_timing(page, trial)
        _add_symmetry(page, trial)
        _add_strides(page, trial)
        _add_mean_curves(page, trial)
    elif not trial.rises:
        page.note("No whole step and no rise from a chair was found.", "warning")
    if trial.rises:
        _add_rises(page, trial)
    page.heading("How the events were found")
    if trial.sides:
        _add_events(page, trial.sides)
    for note in trial.notes:
        page.note(note)
    return page


def asi_sentence(trial: GaitTrial) -> str:
    """The ASI in words; empty if there is none."""
    if not (index := trial.symmetry.get("asi")):
        return ""
    first, second = (side.foot.name for side in trial.sides)
    interval = f" (95 % interval {index.low:+.1f} to {index.high:+.1f})" * isfinite(index.low)
    meaning = {
        "symmetric": "within",
        "asymmetric": "beyond",
        "uncertain": "too uncertain to place within or beyond",
    }[verdict(index)]
    return (
        f"The ASI of {first} against {second} is {index.percent:+.1f} %{interval}: "
        f"{meaning} the ±{ASYMMETRIC_PERCENT:g} % that counts as symmetric."
    )


def add_timing(page: Page, trial: GaitTrial) -> None:
    """The ASI and a table of each side's medians."""
    if sentence := asi_sentence(trial):
        page.note(sentence, "good" if verdict(trial.symmetry["asi"]) == "symmetric" else "warning")
    summaries = [(side.foot.name, side_summary(side)) for side in trial.sides]
    page.table(
        ["Side", *_TIMING.values()],
        [[name, *(summary[key] for key in _TIMING)] for name, summary in summaries],
        "Medians over the steady strides, which leaves out starts, stops, turns and missed steps."
        if any(side.steady for side in trial.sides)
        else "No whole stride was seen, as on a walkway's force plates, so only stance is known.",
    )


def in_words(column: str) -> str:
    """peak_knee_torque_nm as "Peak knee torque (N m)"."""
    ending = next((ending for ending in _UNITS if column.endswith(ending)), "")
    words = column.removesuffix(ending).replace("_", " ").replace("rms ", "RMS ")
    return words[0].upper() + words[1:] + (f" ({_UNITS[ending]})" if ending else "")


def _add_symmetry(page: Page, trial: GaitTrial) -> None:
    if not trial.symmetry:
        return
    first, second = (side.foot.name for side in trial.sides)
    page.heading("Symmetry")
    page.table(
        ["Mean of", first, second, "Index (%)", "95 % interval"],
        [
            [
                "Stance over swing (ASI)" if name == "asi" else in_words(name),
                index.first,
                index.second,
                Figures(f"{index.percent:+.1f}"),
                Figures(f"{index.low:+.1f} to {index.high:+.1f}" if isfinite(index.low) else "-"),
            ]
            for name, index in trial.symmetry.items()
        ],
        f"Robinson's index: the difference between the sides over their mean, positive where "
        f"{first} is the larger. The interval covers the variation between strides in this trial, "
        "not errors of measurement. Torque and power peaks are in either direction.",
    )


def _add_strides(page: Page, trial: GaitTrial) -> None:
    if not any(side.steady for side in trial.sides):
        return
    page.heading("Stride by stride")
    paired = "asi" in trial.symmetry
    caption = "Each point is a stride; open points are not steady and do not count in the results."
    with page.figure(caption, 5.0 if paired else 3.5) as figure:
        rows = figure.subplots(2 + paired, sharex=True)
        for axes, name in zip(rows, ("stance_s", "swing_s"), strict=False):
            for side, colour in zip(trial.sides, COLOURS, strict=False):
                for steady in (True, False):
                    strides = [stride for stride in side.strides if stride.steady == steady]
                    points = [s.strike_s for s in strides], [getattr(s, name) for s in strides]
                    label, face = (short(side.foot.name), colour) if steady else (None, "white")
                    axes.plot(*points, "o", ms=3.5, color=colour, mfc=face, label=label)
            axes.set_title(in_words(name))
        legend(rows[0])
        if paired:
            first, second = (side.strides for side in trial.sides)
            rows[2].axhspan(-ASYMMETRIC_PERCENT, ASYMMETRIC_PERCENT, color=GREEN, alpha=0.12, lw=0)
            times = [stride.strike_s for stride in second]
            rows[2].plot(times, asi_by_stride(first, second), "o", ms=3.5, color=GREY)
            rows[2].set_title("ASI (%); the band counts as symmetric")
        rows[-1].set_xlabel("Time of heel strike (s)")


def _add_mean_curves(page: Page, trial: GaitTrial) -> None:
    curves = [curve for side in trial.sides for curve in side.curves()]
    if not curves:
        return
    cycle = "stride" if any(side.steady for side in trial.sides) else "stance"
    page.heading(f"Mean curves over the {cycle}")
    toe_offs = {side.foot.name: side_summary(side)["stance_percent"] for side in trial.sides}
    caption = "Mean and one standard deviation, from heel strike."
    _draw_curves(
        page, trial, curves, cycle, caption + " Dotted: toe-off." * (cycle == "stride"), toe_offs
    )


def _add_rises(page: Page, trial: GaitTrial) -> None:
    records = rise_records(trial)
    page.heading("Sit to stand")
    names = [name for name in records[0] if name not in ("rise", "start_s")]
    columns = {name: [record[name] for record in records] for name in names}
    shares = {in_words(n): mean(v) for n, v in columns.items() if n.endswith("share_percent")}
    page.facts({"Rises": len(records), "Mean time (s)": mean(columns["duration_s"]), **shares})
    page.table(
        ["Measure", "Mean", "SD", "Lowest", "Highest"],
        [
            [in_words(name), mean(v), deviation(v), -highest(-np.array(v)), highest(v)]
            for name, v in columns.items()
        ],
        f"Over the rises that began at {', '.join(shown(r['start_s']) for r in records[:20])}"
        f"{', ...' * (len(records) > 20)} s. Load share is a foot's part of the mean load on both.",
    )
    _draw_curves(page, trial, trial.rise_curves(), "rise", "Mean and one standard deviation.", {})


def _draw_curves(
    page: Page,
    trial: GaitTrial,
    curves: Sequence[Curve],
    cycle: str,
    caption: str,
    marks: Mapping[str, float],
) -> None:
    owners = dict.fromkeys([*(s.foot.name for s in trial.sides), *(c.owner for c in curves)])
    colours = {name: COLOURS[number % len(COLOURS)] for number, name in enumerate(owners)}
    order = [f"{joint} {quantity}" for quantity in QUANTITIES for joint in JOINTS] + ["load"]
    signs = (
        " Flexion and dorsiflexion are positive, a positive torque drives its angle up, and "
        "positive power is generated."
    )
    for muscles in (False, True):
        panels: dict[str, list[Curve]] = defaultdict(list)
        for curve in curves:
            if curve.signal.muscle == muscles:
                panels[curve.signal.name].append(curve)
        if not panels:
            continue
        names = list(panels) if muscles else sorted(panels, key=order.index)
        joints = {name.split()[0] for name in names} - {"load"}
        columns = min(len(names), 2 if not muscles and len(joints) == 2 else 3)
        rows = ceil(len(names) / columns)
        text = f"EMG envelopes. {caption}" if muscles else caption + signs * bool(joints)
        with page.figure(text, 0.7 + 1.75 * rows) as figure:
            for number, name in enumerate(names):
                axes = figure.add_subplot(rows, columns, number + 1)
                for curve in panels[name]:
                    _draw_curve(axes, curve, colours[curve.owner], marks.get(curve.owner, np.nan))
                unit = panels[name][0].signal.series.unit
                title = short(name) if muscles else name.capitalize()
                axes.set(title=f"{title} ({unit})" if unit else title, xlim=(0, 100))
                if number >= len(names) - columns:
                    axes.set_xlabel(f"% of {cycle}")
            drawn = {curve.owner for panel in panels.values() for curve in panel}
            figure_legend(
                figure, {name: colours[name] for name in colours if name and name in drawn}
            )


def _draw_curve(axes: Axes, curve: Curve, colour: str, mark: float) -> None:
    middle = curve.rows.mean(axis=0)
    if len(curve.rows) > 1:
        spread = curve.rows.std(axis=0, ddof=1)
        axes.fill_between(PERCENT, middle - spread, middle + spread, color=colour, alpha=0.18, lw=0)
    axes.plot(PERCENT, middle, color=colour)
    if isfinite(mark):
        axes.axvline(mark, color=colour, linestyle=":", linewidth=1)


def _add_events(page: Page, sides: Sequence[SideStrides]) -> None:
    for side in sides:
        ignored = [f"{time_s:.2f}" for time_s in side.foot.events.ignored_s]
        listed = ", ".join(ignored[:10]) + ", ..." * (len(ignored) > 10)
        false = f" Too brief or too light to be a step, and ignored: at {listed} s." * bool(ignored)
        page.text(f"{side.foot.name}: from {side.foot.events.method}.{false}")
    strikes = sorted(stride.strike_s for side in sides for stride in side.strides)
    start_s = max(0.0, strikes[len(strikes) // 2] - _EXCERPT_S / 2) if strikes else 0.0
    caption = (
        "An excerpt, to check the events by eye. Stance is shaded; a dashed line is the threshold."
    )
    with page.figure(caption, 0.5 + 1.2 * len(sides)) as figure:
        rows = figure.subplots(len(sides), sharex=True, squeeze=False)[:, 0]
        for number, (side, axes) in enumerate(zip(sides, rows, strict=True)):
            events, colour = side.foot.events, COLOURS[number % len(COLOURS)]
            end_s = min(start_s + _EXCERPT_S, max(events.signal.end_s, start_s + 0.1))
            times = np.linspace(start_s, end_s, 1500)
            axes.plot(times, events.signal.at(times), color=colour)
            for contact in events.contacts:
                if contact.strike_s < end_s and contact.off_s > start_s:
                    axes.axvspan(contact.strike_s, contact.off_s, color=colour, alpha=0.13, lw=0)
            if isfinite(events.threshold):
                axes.axhline(events.threshold, color=RED, linestyle="--", linewidth=0.8)
            axes.set(title=short(side.foot.name), ylabel=events.signal.unit, xlim=(start_s, end_s))
        rows[-1].set_xlabel("Time (s)")
