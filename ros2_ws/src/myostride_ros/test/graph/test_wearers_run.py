"""A run that is one wearer's."""

import pytest
from graph_support import cli, live_graph, wait_for

from myostride.errors import InputError
from myostride.pipeline import topics as t
from myostride.pipeline.graph_bag import GraphBag
from myostride.protocols.folder import WearerFolder
from myostride.protocols.journal import local_now
from myostride.protocols.wearer_file import Physique, WearerFile, save_wearer
from myostride.recordings.reader import read_recording


def test_a_run_takes_the_wearers_file_and_each_bag_has_the_label_that_is_lit(tmp_path):
    folder = WearerFolder(tmp_path / "wearers/simulated", "P07")
    body = Physique(mass_kg=90, height_m=1.8, side="left", at=local_now())
    kept = {"control.shared.gain_nm": 33, "ankle.swing_deg": 6}
    save_wearer(folder, WearerFile(code="P07", physique=body, kept=kept))
    options = ("--layout=single", "--wearer=P07", "--set=ankle.swing_deg=5")
    with live_graph(*options, cwd=tmp_path) as graph:
        graph.wait_for_state("armed")
        with pytest.raises(InputError, match="this run is that of P07"):
            graph.client.set_parameters("recorder", {"wearer.code": "P08"})
        graph.watch(t.GAIT)
        for labels in (("sit", "walk"), (), ("",)):
            for label in labels:
                graph.client.label(label)
            graph.pass_time(1.0)
            graph.client.record(True)
            graph.pass_time(1.0)
            graph.client.record(False)
        graph.finish()
    bags = wait_for(lambda: len(folder.bags()) == 3 and list(folder.bags()))
    rig = GraphBag(bags[0]).setup.rig
    assert (rig.wearer.code, rig.wearer.mass_kg, rig.leg.side) == ("P07", 90, "left")
    assert (rig.control.shared.gain_nm, rig.ankle.swing_deg) == (33, 5)
    marked = [
        [e.text for _, _, e in GraphBag(b).messages([t.EVENTS]) if e.kind == "label"] for b in bags
    ]
    assert marked[1:] == [["walk"], []]
    for bag in bags[:2]:
        assert [(each.start_s, each.label) for each in read_recording(bag).labels] == [(0, "walk")]


def test_a_wearer_who_is_not_on_file_gets_no_run(tmp_path):
    done = cli("run", "--wearer=P09", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "there is no folder wearers/simulated/P09" in done.stderr
