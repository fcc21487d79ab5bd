"""The report on signal quality."""

from itertools import combinations
from math import ceil, isnan
from typing import Any

import numpy as np

from myostride.analysis.electrodes.quality import BAND_HZ, USEFUL_DB
from myostride.analysis.electrodes.survey import Survey
from myostride.analysis.figures import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    draw_matrix,
    figure_legend,
    legend,
    short,
)
from myostride.analysis.page import Figures, Page
from myostride.analysis.series import PERCENT
from myostride.analysis.tables import Table
from myostride.recordings.meaning.mapping import listed
from myostride.signal.measures import decibels

HUM_PERCENT = 10.0
CROSS_TALK = 0.5
"""Above these a channel or pair is pointed out. Both are ours."""
_DRAWN = 16
_TOP_HZ = 2000.0


class QualityReport:
    """A survey as data, tables or part of a page."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._records = [channel.record() for channel in survey.channels]
        names = [record["name"] for record in self._records]
        self.data: dict[str, Any] = {
            "mains_hz": survey.mains_hz,
            "channels": self._records,
            "cross_talk": [
                {
                    "first": names[a],
                    "second": names[b],
                    "correlation": float(survey.cross_talk[a, b]),
                }
                for a, b in combinations(range(len(names)), 2)
            ],
            "montages": {name: montage.record() for name, montage in survey.montages.items()},
            "notes": list(survey.notes),
        }

    def findings(self) -> list[str]:
        records, pairs = self._records, self.data["cross_talk"]
        troubles = {
            "Flat": [r["name"] for r in records if not r["active_rms"]],
            f"Contraction is less than {USEFUL_DB:g} dB above rest": [
                r["name"] for r in records if r["snr_db"] < USEFUL_DB
            ],
            f"Mains hum is over {HUM_PERCENT:g} % of a contraction": [
                r["name"] for r in records if r["hum_percent_of_active"] > HUM_PERCENT
            ],
            f"Correlation is above {CROSS_TALK:g}, so these pick up much the same": [
                f"{p['first']} and {p['second']}" for p in pairs if p["correlation"] > CROSS_TALK
            ],
        }
        return [f"{trouble}: {listed(names)}." for trouble, names in troubles.items() if names]

    def overview(self) -> Table:
        header = ["Channel", "Unit", "Active RMS", "Rest RMS", "SNR (dB)", "Best SNR (dB)"]
        header += ["at (Hz)", "Useful band (Hz)", "Hum RMS", "Hum (% of active)"]
        return Table(
            header,
            [
                [
                    *(r[key] for key in ("name", "unit", "active_rms", "rest_rms", "snr_db")),
                    r["peak_snr_db"],
                    None if isnan(r["peak_hz"]) else round(r["peak_hz"]),
                    Figures(
                        f"{r['useful_from_hz']:.0f} to {r['useful_to_hz']:.0f}".replace(
                            "nan to nan", "none"
                        )
                    ),
                    r["hum_rms"],
                    r["hum_percent_of_active"],
                ]
                for r in self._records
            ],
        )

    def tables(self) -> dict[str, Table]:
        survey = self._survey
        spectra = [
            [channel.emg.name, *row]
            for channel in survey.channels
            for s in [channel.spectra]
            for row in zip(s.frequency_hz, s.active, s.rest, s.snr_db, strict=True)
        ]
        profiles = [
            [label, channel.emg.name, int(percent), value]
            for label, curves in survey.profiles.items()
            for channel, rows in zip(survey.channels, curves, strict=True)
            if len(rows)
            for percent, value in zip(PERCENT, rows.mean(axis=0), strict=True)
        ]
        montages = [
            {"montage": name, **record, "channels": len(record["channels"])}
            for name, record in self.data["montages"].items()
        ]
        found = {
            "channels": Table.of(self._records),
            "spectra": Table(["channel", "frequency_hz", "active", "rest", "snr_db"], spectra),
            "cross-talk": Table.of(self.data["cross_talk"]),
            "montages": Table.of(montages),
            "profiles": Table(["movement", "channel", "percent", "rms"], profiles),
        }
        return {name: table for name, table in found.items() if table.rows}

    def add_to(self, page: Page) -> None:
        page.heading("Signal quality")
        for finding in (findings := self.findings()):
            page.note(finding, "warning")
        if not findings:
            page.note("Every channel stands clear of noise, hum and its neighbours.", "good")
        mains_hz, table = self._survey.mains_hz, self.overview()
        hum = (
            "No mains hum was found"
            if isnan(mains_hz)
            else f"Hum is the median over the whole recording, at {mains_hz:g} Hz and its harmonics"
        )
        page.table(
            table.header,
            table.rows,
            f"RMS and SNR are from {BAND_HZ[0]:g} to {BAND_HZ[1]:g} Hz. In the useful band, "
            f"contraction is {USEFUL_DB:g} dB or more above rest. {hum}.",
        )
        for note in self._survey.notes:
            page.note(note)
        self._add_spectra(page)
        if len(self._records) > 1:
            self._add_cross_talk(page)
        if self._survey.montages:
            self._add_montages(page)
        if self._survey.profiles:
            self._add_profiles(page)

    def _add_spectra(self, page: Page) -> None:
        channels = self._survey.channels[:_DRAWN]
        page.heading("Signal and noise by frequency")
        some = f" The first {_DRAWN} channels." * (len(self._records) > _DRAWN)
        caption = "Contraction over rest, as a median over 36 Hz; its top is the best SNR."
        with page.figure(f"{caption} Dashed: the limit of the useful band.{some}", 3.2) as figure:
            axes = figure.subplots()
            for number, channel in enumerate(channels):
                style = "-" if number < len(COLOURS) else ":"
                spectra = channel.spectra
                snr_db, name = spectra.smooth_snr_db, short(channel.emg.name)
                axes.plot(spectra.frequency_hz, snr_db, style, lw=1, label=name)
            axes.axhline(USEFUL_DB, color=GREY, linestyle="--", linewidth=0.8)
            axes.set(xlabel="Frequency (Hz)", ylabel="SNR (dB)", xlim=(0, self._top_hz()))
            legend(axes, 4)
        columns = min(4, len(channels))
        rows = ceil(len(channels) / columns)
        caption = "Power density (dB of 1 unit²/Hz) in contraction (blue) and at rest (grey)."
        with page.figure(caption, 0.6 + 1.6 * rows) as figure:
            for number, channel in enumerate(channels):
                axes, spectra = figure.add_subplot(rows, columns, number + 1), channel.spectra
                for density, colour in ((spectra.rest, GREY), (spectra.active, BLUE)):
                    axes.plot(
                        spectra.frequency_hz[1:], decibels(density[1:], 1), color=colour, lw=1
                    )
                axes.set(title=short(channel.emg.name), xlim=(0, self._top_hz()))
            figure.supxlabel("Frequency (Hz)", fontsize=9)

    def _add_cross_talk(self, page: Page) -> None:
        matrix = self._survey.cross_talk.copy()
        np.fill_diagonal(matrix, np.nan)
        names = [record["name"] for record in self._records]
        page.heading("Cross-talk")
        caption = (
            "The largest cross-correlation within 10 ms, with hum removed. Muscles that just work "
            "together stay near 0; electrodes that pick up the same fibres approach 1."
        )
        with page.figure(caption, min(9.0, 2.4 + 0.3 * len(names))) as figure:
            draw_matrix(figure.subplots(), matrix, names, names, "{:.2f}", 1.0)

    def _add_montages(self, page: Page) -> None:
        page.heading("Monopolar against bipolar")
        keys = ("snr_db", "rest_rms", "hum_rms", "hum_percent_of_active", "correlation")
        page.table(
            [
                "Wiring",
                "Channels",
                "SNR (dB)",
                "Rest RMS",
                "Hum RMS",
                "Hum (% of active)",
                "Correlation",
            ],
            [
                [name, len(r["channels"]), *(r[k] for k in keys)]
                for name, r in self.data["montages"].items()
            ],
            "Medians over the channels, and for correlation over their pairs with hum left in.",
        )
        with page.figure(
            "Mean power density in contraction (solid) and at rest (dotted).", 2.8
        ) as figure:
            axes = figure.subplots()
            for (name, montage), colour in zip(
                self._survey.montages.items(), (ORANGE, BLUE), strict=True
            ):
                hz = montage.channels[0].spectra.frequency_hz[1:]
                for part, style, label in (("active", "-", name), ("rest", ":", None)):
                    each = [
                        np.interp(hz, c.spectra.frequency_hz, getattr(c.spectra, part))
                        for c in montage.channels
                    ]
                    axes.plot(
                        hz, decibels(np.mean(each, axis=0), 1), style, color=colour, label=label
                    )
            axes.set(xlabel="Frequency (Hz)", ylabel="dB", xlim=(0, self._top_hz()))
            legend(axes)

    def _add_profiles(self, page: Page) -> None:
        profiles = list(self._survey.profiles.items())[:_DRAWN]
        channels = self._survey.channels[: len(COLOURS)]
        columns = min(4, len(profiles))
        rows = ceil(len(profiles) / columns)
        page.heading("Activity during each movement")
        some = f" The first {len(channels)} channels." * (len(channels) < len(self._records))
        with page.figure(
            f"RMS, as the mean over the repetitions.{some}", 1.0 + 1.7 * rows
        ) as figure:
            grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
            for axes, (label, curves) in zip(grid, profiles, strict=False):
                for repetitions, colour in zip(curves, COLOURS, strict=False):
                    if len(repetitions):
                        axes.plot(PERCENT, repetitions.mean(axis=0), color=colour, lw=1)
                axes.set(title=short(label), xlim=(0, 100))
            for axes in grid[len(profiles) :]:
                axes.remove()
            figure.supxlabel("% of the movement", fontsize=9)
            figure_legend(figure, {c.emg.name: k for c, k in zip(channels, COLOURS, strict=False)})

    def _top_hz(self) -> float:
        return min(_TOP_HZ, max(channel.emg.rate_hz for channel in self._survey.channels) / 2)
