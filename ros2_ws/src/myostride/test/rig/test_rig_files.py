import pytest

from myostride.config.rig_files import load_rig, parse_changes, parse_rig, rig_text
from myostride.errors import InputError

HEAD = "format_version: 1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "wearer: {mas_kg: 70}", "wearer.mas_kg: unknown key; did you mean mass_kg?"),
        (HEAD + "wearer: {mass_lb: 170}", "wearer.mass_lb: wrong unit; this setting is mass_kg"),
        (
            HEAD + "safety: {knee: {max_rad: 2}}",
            "safety.knee.max_rad: wrong unit; this setting is max_deg",
        ),
        (HEAD + "wearer: {mass_kg: 170 lb}", "wearer.mass_kg: must be a bare number"),
        (HEAD + "wearer:\n  mass_kg: 70,5", "wearer.mass_kg: must be a bare number"),
        (HEAD + "wearer: {mass_kg: -70}", "wearer.mass_kg: must be greater than or equal to 20"),
        (HEAD + "wearer: {mass_kg: .nan}", "wearer.mass_kg: must be a finite number"),
        (HEAD + "leg: {torque_scale: off}", "leg: torque_scale: must be a number"),
        (HEAD + "leg: 5", "leg: must be a section"),
        (HEAD + "emg: {drive: soleus}", "emg: drive: 'soleus' is not among the channels"),
        (HEAD + "leg: {driver: moteus}\nsafety: {enabled: false}", "only a simulated leg"),
        (HEAD + "name: a\nname: b", "line 3: name is given twice"),
        (HEAD + "a: &x [1]\nb: *x", "line 3: aliases"),
        (HEAD + "a: " + "[" * 5000, "nested more than 16 levels"),
        (HEAD + "wearer:\n\tmass_kg: 70", "line 3: a tab"),
        (HEAD + "name: !!python/object/apply:os.getcwd []", "line 2: could not determine"),
        ("name: x", "format_version: is required"),
        ("format_version: 2", "needs a newer myostride"),
        ("", "not a rig file"),
    ],
)
def test_a_bad_rig_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=r"^lab\.yaml: ") as caught:
        parse_rig(text, "lab.yaml")
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_leading_zero_is_not_octal():
    assert parse_rig(HEAD + "wearer: {mass_kg: 075}", "").wearer.mass_kg == 75


def test_a_rig_survives_being_written_out():
    rig = load_rig("sim", parse_changes(["wearer.mass_kg=90", "leg.joints=[knee]", "band=null"]))
    assert (rig.wearer.mass_kg, rig.leg.joints, rig.band) == (90, ("knee",), None)
    assert parse_rig(rig_text(rig), "") == rig


def test_paths_start_at_the_rig_file(tmp_path):
    (tmp_path / "lab.yaml").write_text(HEAD + "wearer: {profile: w/p1.json}", encoding="utf-16")
    assert load_rig(tmp_path / "lab.yaml").wearer.profile == str(tmp_path / "w/p1.json")


@pytest.mark.parametrize(("given", "found"), [("~/p", "home/p"), ("~no-such/p", "~no-such/p")])
def test_a_tilde_in_a_path_is_read_as_a_shell_would(tmp_path, monkeypatch, given, found):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "lab.yaml").write_text(HEAD + f"wearer: {{profile: {given}}}")
    assert load_rig(tmp_path / "lab.yaml").wearer.profile == str(tmp_path / found)


def test_unknown_names_and_malformed_changes():
    with pytest.raises(InputError, match=r"the rigs by name are .*sim"):
        load_rig("smi")
    with pytest.raises(InputError, match="expected KEY=VALUE"):
        parse_changes(["wearer.mass_kg"])
    with pytest.raises(InputError, match=r"^--set: wearer\.mass: wrong unit"):
        load_rig("sim", {"wearer.mass": 80})
