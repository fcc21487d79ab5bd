"""The fast chain: its speed and steadiness on real EMG, artefacts, and who gets it."""

from pathlib import Path

import numpy as np
import pytest
from amplitude_support import biopatrec_contractions, figures_of, kicks, uci_contractions
from wearer_support import EMG, Clinic, block, noise, profile_of, uci_pair

from myostride.config.profile_files import load_profile, save_profile
from myostride.config.rig_files import load_rig, rig_folder
from myostride.errors import InputError
from myostride.pipeline import stages
from myostride.pipeline import topics as t
from myostride.pipeline.loading import load_setup
from myostride.signal.calibration import derive_profile
from myostride.signal.envelope import envelope_of
from myostride.signal.settings import PreprocessingSettings
from myostride.signal.stage import EmgPreprocessor

DEFAULT = PreprocessingSettings()
FAST, STANDARD = (PreprocessingSettings(chain=chain) for chain in ("fast", "standard"))
RELEASED = Path(__file__).parents[3] / "myostride_ros/test/stored/1"


def envelopes(samples, settings=DEFAULT, profile=None, emg=EMG):
    found = EmgPreprocessor(settings, emg, profile).step(block(samples, 0, emg))
    return np.array([activity.envelope for activity in found])


@pytest.mark.parametrize("rate_hz", [1000, 2000])
@pytest.mark.parametrize("person", "1236")
def test_it_is_quicker_and_steadier_than_the_linear_filter(data, rate_hz, person):
    own = [c for c in biopatrec_contractions(data, rate_hz) if c.person == person]
    ours, linear = (figures_of(own, rate_hz, settings) for settings in (DEFAULT, STANDARD))
    assert len(own) >= 10
    assert ours.onset_ms <= 30 < 60 < linear.onset_ms
    assert ours.release_ms <= 40 < 60 < linear.release_ms
    assert ours.ripple < linear.ripple
    assert ours.tracking < linear.tracking


def test_it_takes_half_the_time_on_another_amplifier_and_other_people(data):
    ours, linear = (figures_of(uci_contractions(data), 1000, s) for s in (DEFAULT, STANDARD))
    assert ours.onset_ms <= linear.onset_ms / 2
    assert ours.release_ms < linear.release_ms / 2


@pytest.mark.parametrize("artefact", ["jolts", "spikes", "lifting"])
def test_an_artefact_in_walking_pushes_the_knee_less_than_through_the_linear_filter(data, artefact):
    (peaks, areas), (linear_peaks, linear_areas) = (
        kicks(data, artefact, chain, seconds=20).T for chain in ("fast", "standard")
    )
    assert areas.mean() < linear_areas.mean()
    # Hum rises higher before it is recognised, and is then taken back sooner.
    assert peaks.mean() < (0.3 if artefact == "lifting" else linear_peaks.mean())


@pytest.mark.parametrize("at", range(500, 510))
def test_a_burst_of_5_ms_is_not_believed_and_one_that_lasts_is(at):
    x = noise(1, (0.01, 0.01))
    x[at : at + 5, 0] *= 20
    x[at:, 1] *= 20
    found = envelopes(x)
    assert found[:, 0].max() < 0.15 * found[-1, 1]
    assert found[53, 1] > 0.5 * found[-1, 1]


def test_it_needs_no_scale_and_is_the_same_offline(data):
    x = uci_pair(data / "uci-lower-limb/N_TXT/1Nmar.txt")
    live, unlimited = envelopes(x), EMG.model_copy(update={"full_scale": None})
    np.testing.assert_allclose(envelope_of(x, EMG, DEFAULT)[9::10], live, rtol=1e-9)
    for scale in (2.0**-20, 2.0**20):
        np.testing.assert_allclose(envelopes(scale * x, emg=unlimited), scale * live, rtol=1e-6)


def test_it_finds_the_muscle_again_after_a_stretch_of_zeros():
    x = noise(12)
    x[:300], x[1000:11_000] = 0.0, 0.0
    found = envelopes(x)[:, 0]
    assert found[[36, 1106]] == pytest.approx(found[60:100].mean(), rel=0.5)
    assert found[110:1100].max() < 0.01


@pytest.mark.parametrize(
    ("changes", "made_with", "chain"),
    [
        ({}, "fast", "fast"),
        ({}, "auto", "fast"),
        ({}, "standard", "standard"),
        ({}, "moreira", "moreira"),
        ({}, None, "standard"),
        ({"chain": "fast"}, None, "fast"),
        ({"envelope_hz": 3}, "auto", "standard"),
    ],
)
def test_levels_keep_the_chain_that_they_were_measured_through(changes, made_with, chain):
    x, profile = noise(0.5), profile_of(mvc=5).model_copy(update={"chain": made_with})
    wanted = envelopes(x, PreprocessingSettings(chain=chain))
    np.testing.assert_array_equal(envelopes(x, PreprocessingSettings(**changes), profile), wanted)


def test_a_profile_of_the_first_release_still_runs_through_the_linear_filter():
    rig = load_rig("sim", {"wearer.profile": str(RELEASED / "profile.json")})
    x, linear = 1e-4 * noise(0.5, rate_hz=2000), rig.changed({"preprocessing.chain": "standard"})
    one, other = (
        stages.preprocessor(load_setup(r)).step(block(x, 0, r.emg)) for r in (rig, linear)
    )
    assert one == other
    with pytest.raises(InputError, match="calibrated through 'standard'"):
        load_setup(rig.changed({"preprocessing.chain": "fast"}))


def test_a_new_calibration_moves_a_wearer_to_it_and_asks_for_emgmax_again(tmp_path):
    clinic = Clinic(tmp_path, {"preprocessing.chain": "standard"})
    old = clinic.play("mvc").profile
    assert (old.chain, bool(old.channels[EMG.drive].walk_peak)) == ("standard", True)
    clinic = Clinic(tmp_path, profile=old)
    new = clinic.play("mvc").profile
    assert (new.chain, new.channels[EMG.drive].walk_peak) == ("fast", None)
    simulated = clinic.sim.emg.profile().channels[EMG.drive]
    assert new.channels[EMG.drive].rest == pytest.approx(simulated.rest, rel=0.2)
    clinic.sim.run(0.5)
    last = clinic.messages(t.ACTIVITY)[-1]
    assert (last.pair_ok, last.drive_ok) == (True, False)


def test_a_derived_profile_names_its_chain_which_is_linear_at_a_low_rate(tmp_path):
    slow = EMG.model_copy(update={"rate_hz": 250})
    assert derive_profile(noise(1), slow, DEFAULT).chain == "standard"
    save_profile(tmp_path / "p.json", derive_profile(noise(1), EMG, DEFAULT))
    assert load_profile(tmp_path / "p.json").chain == "fast"
    with pytest.raises(InputError, match="250 Hz is too slow for the chain 'fast'"):
        EmgPreprocessor(FAST, slow, None)


def test_it_is_the_chain_of_every_shipped_rig_that_is_not_a_papers():
    rigs = [load_rig(path) for path in rig_folder().glob("*.yaml")]
    fast = {r.name for r in rigs if r.emg and r.preprocessing.resolved(r.emg).chain == "fast"}
    assert fast == {"sim", "emulated", "demo"}
    assert {r.preprocessing.chain for r in rigs if r.name.startswith("osl")} == {"auto"}
