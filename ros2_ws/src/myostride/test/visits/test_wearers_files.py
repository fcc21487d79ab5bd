"""What is kept of a wearer, and that it reaches no other."""

import json
from datetime import timedelta

import pytest

from myostride.config.profile_files import load_profile, profile_text, save_profile
from myostride.config.rig_files import load_rig
from myostride.errors import InputError
from myostride.pipeline.loading import load_setup
from myostride.profile import ChannelCalibration, Profile
from myostride.protocols.folder import WearerFolder
from myostride.protocols.journal import JournalEntry, add_entry, load_visit, local_now
from myostride.protocols.origins import assumed, measured, origin_words, standing_of
from myostride.protocols.wearer_file import (
    Adjustment,
    Physique,
    WearerFile,
    load_wearer,
    rig_changes,
    save_wearer,
)

LEVELS = ChannelCalibration(rest=4e-6, mvc=4e-4, walk_peak=1e-4)
PROFILE = Profile(code="P01", channels={"biceps_femoris": LEVELS, "rectus_femoris": LEVELS})
GAIN = "control.shared.gain_nm"


def test_a_value_says_whether_and_when_it_was_measured(tmp_path):
    def saved(profile):
        save_profile(tmp_path / "profile.json", profile)
        return load_profile(tmp_path / "profile.json")

    assert "origins" not in profile_text(PROFILE)
    assert [standing_of(PROFILE, name) for name in ("walk_peak", "leak")] == ["unknown", "absent"]
    fitted = saved(measured(assumed(PROFILE), "levels"))
    assert (fitted.format_version, standing_of(fitted, "walk_peak")) == (2, "assumed")
    assert origin_words(fitted, "levels").startswith(f"Measured {local_now():%Y-%m-%d}")
    walked = saved(measured(fitted, "walk_peak"))
    assert standing_of(walked, "walk_peak") == "measured"
    again = saved(measured(walked, "levels"))
    assert origin_words(again, "walk_peak").endswith("and since scaled to a new MVC")
    assert again.origins["walk_peak"].at == walked.origins["walk_peak"].at


def test_a_restored_revision_keeps_its_dates(tmp_path):
    old = save_profile(tmp_path / "a.json", measured(PROFILE, "levels"))
    long_ago = old.origins["levels"].model_copy(update={"at": local_now() - timedelta(days=90)})
    restored = save_profile(tmp_path / "a.json", old.with_origins({"levels": long_ago}))
    assert restored.origins["levels"] == long_ago


def test_a_rig_that_was_written_for_one_wearer_gives_another_nothing_of_theirs(tmp_path):
    save_profile(tmp_path / "lab/first.json", PROFILE)
    rig = load_rig("demo", {"wearer.profile": str(tmp_path / "lab/first.json")})

    def setup_for(code):
        folder = WearerFolder(tmp_path, code)
        return load_setup(rig.changed(rig_changes(folder, load_wearer(folder), rig)))

    own, other = setup_for("P01"), setup_for("P02")
    assert (own.wearer, own.profile.code, own.model is None) == ("P01", "P01", False)
    assert (other.wearer, other.profile.code, other.model) == ("P02", "simulated", None)
    with pytest.raises(InputError, match="holds the profile of P01, not of P02"):
        load_setup(rig.changed({"wearer.code": "P02"}))


def test_a_decoder_in_one_wearers_folder_is_given_to_no_other(tmp_path):
    first, second = (WearerFolder(tmp_path, code) for code in ("P01", "P02"))
    rig = load_rig("sim", {"decoder.model": str(first.model_path("decoder_1"))})
    assert "decoder.model" not in rig_changes(first, load_wearer(first), rig)
    assert rig_changes(second, load_wearer(second), rig)["decoder.model"] is None


def test_a_code_that_differs_only_in_case_is_a_slip(tmp_path):
    (tmp_path / "P01").mkdir()
    WearerFolder(tmp_path, "P01").refuse_a_twin()
    if not (tmp_path / "p01").exists():
        with pytest.raises(InputError, match="did you mean P01"):
            WearerFolder(tmp_path, "p01").refuse_a_twin()


@pytest.mark.parametrize(("hours", "gain"), [(1, 36), (20, 33)])
def test_what_is_tried_lasts_for_the_day_and_what_is_kept_for_good(tmp_path, hours, gain):
    folder, now = WearerFolder(tmp_path, "P01"), local_now()
    tried = Adjustment(at=now - timedelta(hours=hours), changes={GAIN: 36}, before={GAIN: 33})
    later = Adjustment(at=now, changes={"ankle.swing_deg": 5}, before={"ankle.swing_deg": 4})
    body = Physique(mass_kg=90, height_m=1.8, side="left", at=now)
    file = WearerFile(code="P01", physique=body, kept={GAIN: 33}, trying=(tried, later))
    save_wearer(folder, file)
    rig = load_rig("sim")
    rig = rig.changed(rig_changes(folder, load_wearer(folder), rig))
    assert (rig.control.shared.gain_nm, rig.wearer.mass_kg, rig.leg.side) == (gain, 90, "left")
    assert body.fits(rig)
    assert not body.fits(rig.changed({"leg.side": "right"}))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"code": "P02"}, "is the file of P02"),
        ({"kept": {"safety.enabled": False}}, "is a setting of the rig"),
        ({"decoders": ["../../P02/decoders/x"]}, "decoders.0"),
        ({"physique": {"mass_kg": 900, "height_m": 1.8, "side": "left"}}, "physique.mass_kg"),
        ({"format_version": 2}, "reads version 1"),
    ],
)
def test_a_wearers_file_that_was_edited_wrongly_is_refused(tmp_path, change, cause):
    folder = WearerFolder(tmp_path, "P01")
    folder.path.mkdir()
    folder.wearer_path.write_text(json.dumps({"format_version": 1, "code": "P01"} | change))
    with pytest.raises(InputError, match=cause):
        load_wearer(folder)


def test_a_journal_that_is_damaged_or_anothers_is_never_written_over(tmp_path):
    first, second = (WearerFolder(tmp_path, code) for code in ("P01", "P02"))
    entry = JournalEntry(kind="note", text="sore")
    add_entry(first, entry, {})
    add_entry(first, entry, {})
    day = entry.at.date()
    assert load_visit(first, day).entries == (entry, entry)
    second.visit_path(day).parent.mkdir(parents=True)
    for content, cause in ((first.visit_path(day).read_text(), "visit of P01"), ("{", "line 1")):
        second.visit_path(day).write_text(content)
        with pytest.raises(InputError, match=cause):
            add_entry(second, entry, {})
        assert second.visit_path(day).read_text() == content
