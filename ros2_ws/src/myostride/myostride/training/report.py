"""The page and the tables of an evaluation."""

from collections.abc import Mapping, Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np

from myostride.analysis.figures import COLOURS, Figure, legend, short
from myostride.analysis.page import Page
from myostride.analysis.tables import Table, printable
from myostride.training.classifiers import sklearn
from myostride.training.fit import prepare
from myostride.training.settings import TrainingSettings
from myostride.training.trials import UNLABELLED, Trial

_SHARES = {
    "error": "Error",
    "steady_error": "Steady error",
    "transition_error": "Transition error",
    "put_on_again_error": "Error, put on again",
    "rejected": "Rejected",
    "missed_transition_rate": "Transitions missed",
    "share": "Of that mode's time",
    "steady_share": "Of its steady time",
    "completion_rate": "Completed",
}
_OTHERS = {
    "false_switches_per_min": "False switches a minute",
    "prediction_time_s": "Prediction time (s)",
    "latest_s": "Latest (s)",
    "selection_time_s": "Selection time (s)",
    "completion_time_s": "Completion time (s)",
}
_SENSORS = {"emg": "EMG", "mechanical": "Mechanical", "both": "Both"}
_BIPLOT_POINTS, _BIPLOT_ARROWS = 900, 6

Data = Mapping[str, Any]


def tables(data: Data) -> dict[str, Table]:
    """The tables of `summary.summarise`'s data, with every digit."""
    confusion = [[mode, *row] for mode, row in zip(data["modes"], data["confusion_s"], strict=True)]
    found = {
        "people": Table.of(data["people"]),
        "transitions": Table.of(data["transitions"]),
        "dangerous": Table.of(data["dangerous_confusions"]),
        "rejection": Table.of(data["rejection_curve"]),
        "confusion": Table(["true", *data["modes"]], confusion),
        "motion-test": Table.of(data.get("motion_test", {}).get("movements", [])),
        "sensors": Table.of(_sensor_rows(data)),
    }
    return {name: table for name, table in found.items() if table.rows}


def text(data: Data) -> str:
    """The results for a terminal."""
    mean = [{**data, "person": "mean"}] if len(data["people"]) > 1 else []
    parts = [_method(data), str(_readable([*data["people"], *mean], _person_keys(data)))]
    if "motion_test" in data:
        test = data["motion_test"]
        parts.append(f"Motion Test, offline:\n{_readable([test], list(test)[:-1])}")
    else:
        parts += (
            str(_readable(data[key]))
            for key in ("transitions", "dangerous_confusions")
            if data[key]
        )
    if "sensors" in data:
        parts.append(str(_readable(_sensor_rows(data))))
    return "\n\n".join(parts)


def page(data: Data, person: str, trials: Sequence[Trial], notes: Sequence[str]) -> Page:
    """The report. `trials` are those of `person`, whose features are shown."""
    report = Page("Decoder evaluation", _method(data))
    headline = _readable([data], _person_keys(data)[1:])
    report.facts(dict(zip(headline.header, headline.rows[0], strict=True)))
    report.text(
        "Each model ran causally on trials that it was not trained on, from its own earlier "
        "decisions. A rejected decision counts as the mode that was held. A transition is within "
        "1 s of a change of label."
    )
    for note in notes:
        report.note(note)
    _table(
        report, _readable(data["people"], _person_keys(data)), "One model for each person and fold."
    )
    report.heading("Confusions")
    height_in = 1.8 + 0.33 * min(len(data["modes"]), 20)
    with report.figure(
        "Per cent of each true mode's time, all people together.", height_in
    ) as figure:
        _draw_confusion(figure, data)
    if data["dangerous_confusions"]:
        _table(report, _readable(data["dangerous_confusions"]), "Dangerous confusions.")
    if "motion_test" in data:
        report.heading("Motion Test")
        caption = (
            "Offline, on the recorded prompts. Medians, from the first decision other than rest."
        )
        _table(report, _readable(data["motion_test"]["movements"]), caption)
    elif data["transitions"]:
        report.heading("Transitions")
        caption = (
            "Median time from the change of label to the change of decision; negative is early."
        )
        _table(report, _readable(data["transitions"]), caption)
    report.heading("Rejection and confidence")
    caption = "Left: each point is a threshold. Right: a calibrated decoder lies on the diagonal."
    with report.figure(caption, 3.4) as figure:
        _draw_rejection(figure, data)
    report.heading("EMG against mechanical sensors")
    if "sensors" in data:
        with report.figure("The same folds and settings, with each kind of sensor.", 2.8) as figure:
            _draw_sensors(figure, data)
    else:
        report.text("The channels used are all of one kind, so there is nothing to compare.")
    settings = TrainingSettings.model_validate(data["settings"])
    report.heading("Features")
    caption = f"Principal components of the windows of {person}, and the largest loading each way."
    with report.figure(caption, 4.6) as figure:
        _draw_biplot(figure, trials, settings)
    return report


def _method(data: Data) -> str:
    settings, people = data["settings"], data["people"]
    windows = settings["windows"]
    return (
        f"Method {settings['method']}, classifier {settings['classifier']}, "
        f"{windows['window_ms']:g} ms windows every {windows['step_ms']:g} ms. "
        f"{max(person['folds'] for person in people)} folds by {data['split_by']}; "
        f"{data['scored_s'] / 60:.1f} min scored, of {len(people)} "
        f"{'person' if len(people) == 1 else 'people'}."
    )


def _person_keys(data: Data) -> list[str]:
    if "motion_test" in data:
        return ["person", "error", "put_on_again_error", "rejected"]
    errors = ["error", "steady_error", "transition_error", "put_on_again_error"]
    shares = [*errors, "rejected", "missed_transition_rate"]
    return ["person", *shares, "false_switches_per_min", "prediction_time_s"]


def _sensor_rows(data: Data) -> list[Data]:
    return [{"sensors": _SENSORS[name], **row} for name, row in data.get("sensors", {}).items()]


def _readable(records: Sequence[Data], keys: Sequence[str] = ()) -> Table:
    """`records` under headings in words, with shares in per cent."""
    keys = keys or list(records[0])
    header = [f"{_SHARES[k]} (%)" if k in _SHARES else _OTHERS.get(k, k.capitalize()) for k in keys]
    return Table(header, [[100 * r[k] if k in _SHARES else r[k] for k in keys] for r in records])


def _table(report: Page, table: Table, caption: str) -> None:
    report.table(table.header, table.rows, caption)


def _draw_confusion(figure: Figure, data: Data) -> None:
    seconds = np.array(data["confusion_s"])
    percent = 100 * seconds / np.maximum(seconds.sum(axis=1, keepdims=True), 1e-9)
    axes = figure.subplots()
    axes.pcolormesh(np.sqrt(percent), cmap="Blues", vmin=0, vmax=10)
    names, middles = [printable(mode) for mode in data["modes"]], np.arange(len(seconds)) + 0.5
    axes.set_xticks(middles, names, rotation=25, ha="right")
    axes.set_yticks(middles, names)
    axes.set(xlabel="Decided", ylabel="True", ylim=(len(seconds), 0))
    axes.grid(False)
    for row, column in np.argwhere(percent >= 0.05):
        value = percent[row, column]
        colour = "white" if value > 40 else "black"
        axes.text(column + 0.5, row + 0.5, f"{value:.1f}", ha="center", va="center", color=colour)


def _draw_rejection(figure: Figure, data: Data) -> None:
    curve, reliability = figure.subplots(1, 2)
    points = data["rejection_curve"]
    rejected = [100 * point["rejected"] for point in points]
    lines = {"error": "All, mode held", "steady_error": "Steady", "accepted_error": "Accepted only"}
    for key, name in lines.items():
        curve.plot(rejected, [100 * point[key] for point in points], "o-", label=name, markersize=3)
    labelled = -np.inf
    for share, point in zip(rejected, points, strict=True):
        if share - labelled > 0.08 * max(rejected):
            labelled, place = share, (share, 100 * point["error"])
            curve.annotate(
                f"{point['threshold']:g}", place, (0, 5), textcoords="offset points", ha="center"
            )
    curve.margins(0.08, 0.12)
    curve.set(xlabel="Decisions rejected (%)", ylabel="Error (%)", ylim=(0, None))
    legend(curve)
    bins = [each for each in data["reliability"] if each["decisions"] >= 10]
    reliability.plot((0, 1), (0, 1), color="0.6", linestyle=":")
    reliability.plot([b["confidence"] for b in bins], [b["correct"] for b in bins], "o-")
    reliability.set(xlabel="Confidence", ylabel="Share that was right")


def _draw_sensors(figure: Figure, data: Data) -> None:
    axes, keys = figure.subplots(), ("error", "steady_error", "transition_error")
    for index, row in enumerate(_sensor_rows(data)):
        heights = np.nan_to_num([100 * row[key] for key in keys])
        bars = axes.bar(np.arange(3) + 0.27 * (index - 1), heights, 0.25, label=row["sensors"])
        axes.bar_label(bars, fmt="%.1f")
    axes.set_xticks(range(3), ["All", "Steady", "Transition"])
    axes.margins(y=0.12)
    axes.set(ylabel="Error (%)")
    legend(axes)


def _draw_biplot(figure: Figure, trials: Sequence[Trial], settings: TrainingSettings) -> None:
    prepared = prepare(trials, settings)
    examples = [prepared.examples(trial) for trial in trials]
    truth = np.concatenate([each.truth for each in examples])
    rows = np.flatnonzero(truth != UNLABELLED)
    rows = rows[:: 1 + len(rows) // _BIPLOT_POINTS]
    values = np.concatenate([each.values for each in examples])[rows]
    pca = sklearn("decomposition").PCA(2, svd_solver="full")
    # The extra column of zeros gives a second component even to a single feature.
    points = pca.fit_transform(np.pad(values, ((0, 0), (0, 1))))
    axes = figure.subplots()
    for index, mode in enumerate(prepared.modes):
        style = {"color": COLOURS[index % len(COLOURS)], "marker": "o^s"[index // len(COLOURS) % 3]}
        axes.scatter(
            *points[truth[rows] == index].T, s=9, alpha=0.7, label=short(printable(mode)), **style
        )
    loadings = pca.components_.T[:-1]
    lengths = np.linalg.norm(loadings, axis=1)
    tips = loadings * 0.7 * np.abs(points).max(axis=0) / (lengths.max() or 1)
    sectors = np.floor(np.arctan2(*loadings.T) / (2 * np.pi) * _BIPLOT_ARROWS)
    names = []
    for letter, sector in zip(ascii_uppercase, np.unique(sectors), strict=False):
        index = int(np.argmax(lengths * (sectors == sector)))
        column = prepared.input_columns[index]
        owner = column.channels[0] if len(column.channels) == 1 else column.entry
        arrow = {"arrowstyle": "<-", "color": "0.2"}
        axes.annotate(letter, (0, 0), tips[index], arrowprops=arrow, ha="center", va="center")
        names.append(f"{letter}: {column.feature} {short(printable(str(owner)))}")
    axes.text(1.02, 1, "\n".join(names), transform=axes.transAxes, va="top", linespacing=1.6)
    first, second = pca.explained_variance_ratio_
    axes.set(xlabel=f"First ({first:.0%} of variance)", ylabel=f"Second ({second:.0%})")
    legend(axes)
