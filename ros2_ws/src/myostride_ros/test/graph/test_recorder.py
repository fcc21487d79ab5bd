"""The recorder at the end of a run."""

import argparse
import time
from math import inf

from graph_support import own_domain, read_bag

from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride_ros import middleware
from myostride_ros.cli.commands import run as run_command
from myostride_ros.nodes import recorder as recorder_module
from myostride_ros.nodes.base import GraphNode
from myostride_ros.planning import prepare


def test_it_waits_for_a_last_message_that_the_news_of_closing_overtook(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder_module, "_LINGER_S", inf)
    parser, bag = argparse.ArgumentParser(), tmp_path / "bag"
    run_command.add_arguments(parser)
    example = read_bag("bags/example", t.LEG_STATE)[t.LEG_STATE][0]
    with own_domain(), prepare(parser.parse_args(["--record", str(bag)])) as run:
        context = middleware.start_ros()
        try:
            executor = middleware.new_executor(context)
            recorder = recorder_module.RecorderNode(graph.RECORDER, run.folder, run.setup, context)
            leg = GraphNode(graph.LEG_DRIVER, run.folder, run.setup, context)
            executor.add_node(recorder)
            (gate,) = [gate for gate in recorder._strangers.gates if gate.name == t.LEG_STATE.name]
            recorder.epoch_ns, recorder._open_nodes = time.time_ns(), {leg.spec.name}
            middleware.spin_until(executor, leg._writers[t.LEG_STATE].get_subscription_count)
            leg.send(t.LEG_STATE, example)
            delayed = []
            with monkeypatch.context() as network:
                network.setattr(leg, "send_bytes", lambda _, data: delayed.append(data))
                leg.send(t.LEG_STATE, example)
            leg.announce("closed")
            middleware.spin_until(executor, lambda: gate._newest and not recorder._open_nodes)
            recorder.closing_since = time.monotonic() - 1
            assert not recorder.is_drained()
            leg.send_bytes(t.LEG_STATE, *delayed)
            middleware.spin_until(executor, recorder.is_drained)
            recorder.finish()
            leg.finish()
        finally:
            context.try_shutdown()
    assert [state.seq for state in read_bag(bag, t.LEG_STATE)[t.LEG_STATE]] == [1, 2]
