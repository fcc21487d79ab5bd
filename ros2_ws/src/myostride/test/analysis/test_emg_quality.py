from math import isnan

import numpy as np
import pytest
from analysis_support import ParsedPage, recording_of
from scipy import signal

from myostride.analysis.electrodes.quality_page import QualityReport
from myostride.analysis.electrodes.survey import Request, survey
from myostride.analysis.page import Page
from myostride.errors import InputError
from myostride.recordings.model import Interval

RATE = 2000
TIME = np.arange(20 * RATE) / RATE
CONTRACTED = TIME % 4 >= 2


def noise(seed):
    return np.random.default_rng(seed).normal(size=len(TIME))


def muscle(seed):
    """30 dB above the noise from 100 to 300 Hz, while contracted."""
    band = signal.butter(10, (100, 300), "bandpass", fs=RATE, output="sos")
    return np.sqrt(999) * signal.sosfilt(band, noise(seed)) * CONTRACTED + noise(seed + 100)


def hum(hz, rms):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * hz * TIME)


def report(columns, labels=(), **request):
    recording = recording_of(RATE, {f"{name} (uV)": v for name, v in columns.items()}, labels)
    return QualityReport(survey(recording, Request(**request)))


def test_snr_and_the_useful_band_are_those_of_the_signal():
    (told,) = report({"a": muscle(0)}, active=[(2, 4), (6, 8)], rest=[(0, 2), (4, 6)]).data[
        "channels"
    ]
    (found,) = report({"a": muscle(0)}).data["channels"]
    for channel, margin in ((told, 0.5), (found, 1.5)):
        assert channel["snr_db"] == pytest.approx(10 * np.log10(1000 * 200 / 480), abs=margin)
        assert channel["peak_snr_db"] == pytest.approx(31, abs=2)  # the best of 50 noisy bins
        assert 80 <= channel["useful_from_hz"] <= 100
        assert 300 <= channel["useful_to_hz"] <= 360


@pytest.mark.parametrize("hz", [50, 60])
def test_hum_is_found_and_sized_with_its_harmonics(hz):
    result = report({"a": muscle(0) + hum(hz + 0.1, 4) + hum(3 * hz + 0.3, 3), "b": muscle(1)})
    assert result.data["mains_hz"] == hz
    assert [c["hum_rms"] for c in result.data["channels"]] == pytest.approx([5, 0], abs=0.5)
    assert "Mains hum is over 10 % of a contraction: a." in result.findings()


def test_clean_channels_have_no_findings():
    result = report({"a": muscle(0), "b": muscle(1)})
    assert isnan(result.data["mains_hz"])
    assert result.findings() == []


def test_cross_talk_is_found_despite_a_delay_and_is_not_hum_or_co_contraction():
    a, mains = muscle(0), hum(50, 30)
    columns = {"a": a + mains, "b": 0.6 * muscle(1) - 0.8 * np.roll(a, 7), "c": muscle(2) + mains}
    pairs = report(columns).data["cross_talk"]
    assert [pair["correlation"] for pair in pairs] == pytest.approx([0.8, 0, 0], abs=0.07)


def test_bipolar_wiring_removes_what_monopolar_contacts_share():
    common = hum(50, 200)
    result = report({f"E{n}": muscle(n) + common for n in range(3)}, monopolar="E*")
    mono, bi = result.data["montages"].values()
    assert bi["channels"] == ["E0 - E1", "E1 - E2"]
    assert mono["correlation"] > 0.99 > 0.6 > bi["correlation"]
    assert mono["hum_rms"] == pytest.approx(200, rel=0.02)
    assert bi["snr_db"] > 25 > 1 > mono["snr_db"]


def test_flat_broken_and_labelled_channels_make_a_page():
    labels = [Interval(t, t + 2, "rest" if t % 4 == 0 else "$kick$") for t in range(0, 20, 2)]
    gappy = np.where((TIME > 5) & (TIME < 7), np.nan, muscle(1))
    result = report(
        {"<script>": muscle(0), "flat": 0 * TIME + 0.1, "gappy": gappy}, labels, monopolar="*"
    )
    assert "Flat: flat." in result.findings()
    assert result.data["channels"][2]["snr_db"] == pytest.approx(26.2, abs=1)
    assert result.tables()["profiles"].rows[40][3] == pytest.approx(np.sqrt(200), rel=0.2)
    result.add_to(page := Page("t"))
    parsed = ParsedPage(page.html())
    assert parsed.self_contained
    assert {"<script>", "$kick$"} <= set(parsed.figures[-1])


def test_a_span_outside_the_recording_is_refused():
    with pytest.raises(InputError, match=r"trial.csv: a: no unbroken 0.25 s of rest"):
        report({"a": muscle(0)}, rest=[(50, 60)])


def test_hum_above_rest_is_explained():
    fitful = report({"a": muscle(0) + hum(50, 30) * (TIME > 6), "b": muscle(1) + hum(50, 1)})
    (note,) = [note for note in fitful.data["notes"] if "Hum is above rest" in note]
    assert note.startswith("Hum is above rest in a:")
    a, b = fitful.data["channels"]
    assert a["hum_rms"] > a["rest_rms"] > b["hum_rms"] / 2


def test_the_best_snr_is_the_top_of_the_curve_that_is_drawn(monkeypatch):
    drawn = []
    monkeypatch.setattr("myostride.analysis.page.render", lambda f, _: drawn.append(f) or b"")
    result = report({"a": muscle(0) + hum(210, 300) * CONTRACTED})
    result.add_to(Page("t"))
    top = max(drawn[0].axes[0].lines[0].get_ydata())
    assert top == pytest.approx(result.data["channels"][0]["peak_snr_db"])
