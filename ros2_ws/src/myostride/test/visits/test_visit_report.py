"""A wearer's recordings, decoders, report and export. The wearer is simulated."""

import os
import shutil
import zipfile
from datetime import date, datetime
from math import nan

import numpy as np
import pytest
from analysis_support import ParsedPage

import myostride
from myostride.analysis.gait.level_walk import WalkRows, level_walk
from myostride.errors import InputError
from myostride.hardware import WearerSettings
from myostride.messages.leg import LegState
from myostride.messages.safety import Event
from myostride.protocols.folder import WearerFolder
from myostride.protocols.journal import JournalEntry, add_entry
from myostride.visits.bag_results import result_of, stored_result
from myostride.visits.decoders import load_card, train_for
from myostride.visits.export import export_visit
from myostride.visits.report import SIMULATED, visit_report

MARCH, APRIL = date(2026, 3, 2), date(2026, 4, 7)
NOTE = "=1+1 <b>sore</b>"


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    folder = WearerFolder(tmp_path_factory.mktemp("wearers") / "simulated", "P01")
    for day, flexion in ((MARCH, 54), (APRIL, 70)):
        changes = {"wearer.code": "P01", "control.shared.peak_flexion_deg": flexion}
        bag = folder.bags_path / f"sim_{day:%Y%m%d}_101500"
        myostride.simulate("walk", changes, duration_s=10, record=bag, signals=False)
        at = datetime(day.year, day.month, day.day, 10).astimezone()
        for entry in (
            JournalEntry(at=at, kind="procedure", title="MVC", text="ok", figures={"MVC": day.day}),
            JournalEntry(at=at, kind="note", text=NOTE if day == APRIL else "first fitting"),
        ):
            add_entry(folder, entry, {"Mass": f"{70 + day.month} kg"})
    return folder


@pytest.fixture
def folder(stock, tmp_path):
    shutil.copytree(stock.path, tmp_path / "simulated/P01")
    return WearerFolder(tmp_path / "simulated", "P01")


def made_up_walk(label="", other_stance=0.66, lost=slice(0)):
    """Strides of 1.2 s, of which 0.72 s are stance; the knee peaks at 50 degrees."""
    row_of, rows = WalkRows(), []
    row_of(Event(stamp_ns=0, node="", kind="label", text=label))
    for n in range(2000):
        phase = n % 240 / 240
        other_n = 700.0 * ((phase + 0.5) % 1 < other_stance) if other_stance else nan
        knee_rad = np.radians(50) * np.exp(-(((phase - 0.74) / 0.1) ** 2))
        state = LegState(
            stamp_ns=n * 5_000_000,
            knee_rad=knee_rad,
            load_n=700.0 * (phase < 0.6),
            other_load_n=other_n,
        )
        rows.append(row_of(state))
    del rows[lost]
    return level_walk(np.array(rows), 200.0, WearerSettings(), 3)


def test_a_walks_figures_are_those_of_its_signals():
    walk = made_up_walk()
    assert (walk.strides, len(walk.knee.last), walk.ankle) == (7, 3, None)
    assert (walk.stride_s, walk.stance_percent) == pytest.approx((1.2, 60), rel=0.01)
    assert walk.asymmetry_percent == pytest.approx(200 * (0.6 - 0.66) / 1.26, abs=1)
    assert max(walk.knee.mean) == pytest.approx(50, abs=0.5)
    assert 55 < max(walk.knee.people) < 70


def test_what_is_not_known_or_not_level_is_left_out():
    assert made_up_walk(other_stance=None).asymmetry_percent is None
    assert made_up_walk(label="stairs_up") is None
    assert made_up_walk(lost=slice(1000, 1060)).strides == 6


@pytest.mark.parametrize("controller", ["shared", "phase"])
def test_the_speed_is_near_the_wearers_under(controller, tmp_path):
    folder, changes = WearerFolder(tmp_path, "P01"), {"control.controller": controller}
    bag = folder.bags_path / "walk"
    run = myostride.simulate("walk", changes, duration_s=9, record=bag, signals=False)
    assert result_of(folder, bag).walk.speed_m_s == pytest.approx(run.rig.sim.speed_m_s, rel=0.2)


def test_the_report_shows_progress_and_nothing_of_a_later_visit(folder):
    text = " ".join(ParsedPage(visit_report(folder, APRIL).html()).texts)
    for part in ("Visit of P01 on 2026-04-07", SIMULATED, NOTE, "74 kg", "2026-03-02", "+5.00"):
        assert part in text
    assert "first fitting" not in text
    march, april = (result_of(folder, bag).walk.figures() for bag in folder.bags())
    assert 10 < april["Peak knee (°)"] - march["Peak knee (°)"] < 20
    earlier = visit_report(folder, MARCH).html()
    assert "73 kg" in earlier
    assert str(APRIL) not in earlier
    assert str(APRIL) in visit_report(folder, MARCH, against=APRIL).html()
    with pytest.raises(InputError, match="P01 has no visit on 2026-05-01"):
        visit_report(folder, date(2026, 5, 1))


def test_a_result_is_worked_out_again_if_it_is_damaged_or_its_bag_has_changed(folder):
    bag = next(iter(folder.bags()))
    whole = result_of(folder, bag)
    assert stored_result(folder, bag) == whole
    folder.result_path(bag.name).write_text("{")
    assert result_of(folder, bag) == whole
    (file,) = bag.glob("*.mcap")
    os.truncate(file, file.stat().st_size // 2)
    cut = result_of(folder, bag)
    assert cut.damage
    assert 0 < cut.duration_s < whole.duration_s


def test_a_bag_in_the_wrong_folder_is_named_and_never_used(folder, tmp_path):
    other = WearerFolder(folder.path.parent, "P02")
    visit_report(folder, APRIL)
    for part in ("bags", "results"):
        shutil.copytree(folder.path / part, other.path / part)
    assert "was recorded of P01" in visit_report(other, APRIL).html()
    with pytest.raises(InputError, match="was recorded of P01"):
        train_for(other, [bag.name for bag in other.bags()], lambda _: None)
    export_visit(other, APRIL, tmp_path / "visit.zip")
    assert not [n for n in zipfile.ZipFile(tmp_path / "visit.zip").namelist() if "bags" in n]


@pytest.mark.skipif(os.name == "nt", reason="needs symbolic links")
def test_an_export_holds_that_visit_and_follows_no_link_out_of_the_folder(folder, tmp_path):
    (tmp_path / "secret.txt").write_text("secret")
    march, april = folder.bags()
    (april / "link.txt").symlink_to(tmp_path / "secret.txt")
    shutil.copytree(march, tmp_path / "outside")
    (folder.bags_path / "sim_20260407_120000").symlink_to(tmp_path / "outside")
    at = datetime(2026, 4, 7, 11).astimezone()
    add_entry(folder, JournalEntry(at=at, kind="procedure", text="", file="../../secret.txt"), {})
    export_visit(folder, APRIL, tmp_path / "visit.zip")
    with zipfile.ZipFile(tmp_path / "visit.zip") as archive:
        assert {name.removeprefix("P01_2026-04-07/") for name in archive.namelist()} == {
            *("report.html", "recordings.csv", "journal.csv", "visits/2026-04-07.json"),
            *(f"bags/{april.name}/{name}" for name in ("metadata.yaml", f"{april.name}_0.mcap")),
        }
        assert f"'{NOTE}" in archive.read("P01_2026-04-07/journal.csv").decode()
    folder.visit_path(APRIL).rename(tmp_path / "visit.json")
    folder.visit_path(APRIL).symlink_to(tmp_path / "visit.json")
    assert "sore" not in visit_report(folder, APRIL).html()


def test_a_decoder_comes_with_its_card_or_not_at_all(folder, monkeypatch):
    bags, shares = [bag.name for bag in folder.bags()], []
    card = load_card(folder, train_for(folder, bags, shares.append))
    assert sum(shares) == pytest.approx(1)
    assert (card.modes, set(card.missed)) == (("stand", "walk"), {"stand", "walk"})
    assert card.missed[card.weakest] >= card.error
    monkeypatch.setattr("myostride.visits.decoders.write_atomically", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        train_for(folder, bags[:1], shares.append)
    assert len(list(folder.decoders_path.iterdir())) == len(folder.decoders()) == 1
