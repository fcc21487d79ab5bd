"""What the control path's own computation costs without ROS: back to back, and every 5 ms.

    python benchmarks/control_path.py

Between two readings the core idles, and comes back with cold caches. The second figure is the least
that the live graph can add to its floor.
"""

import time
from statistics import median

from myostride.config.rig_files import load_rig
from myostride.messages.leg import LegState
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride.pipeline.loading import load_setup
from myostride.pipeline.lockstep import LockStep
from myostride.pipeline.runner import StageRunner
from myostride.safety.screen import SensorScreen
from myostride_ros import wire

PATH = (graph.GAIT_CONTROLLER, graph.ANKLE_IMPEDANCE, graph.LEG_DRIVER)


def walk(setup):
    readings = []

    def keep(_, message):
        if isinstance(message, LegState):
            readings.append(message)

    with LockStep(setup, keep) as loop:
        loop.run(8)
    return readings


def median_us(setup, readings, pause_s):
    screen = SensorScreen(setup.rig.safety, setup.rig.wearer, setup.rig.leg)
    runners = [StageRunner(spec.build(setup), spec.inputs) for spec in PATH]
    hops = [(topic, wire.codec(topic.type)) for topic in (t.LEG_STATE, t.GAIT, t.JOINT_COMMAND)]
    times_ns = []
    for reading in readings:
        if pause_s:
            time.sleep(pause_s)
        started_ns = time.perf_counter_ns()
        message = screen.step(reading, reading.stamp_ns)
        runners[-1].deliver(t.LEG_STATE, message)
        for runner, (topic, codec) in zip(runners, hops, strict=True):
            for output in runner.deliver(topic, codec.decode(codec.encode(message))):
                message = output
        times_ns.append(time.perf_counter_ns() - started_ns)
    return median(times_ns) / 1000


def main():
    setup = load_setup(load_rig("sim", {}))
    readings = walk(setup)
    warm, cold = (median_us(setup, readings, pause_s) for pause_s in (0, 0.005))
    print(f"back to back: {warm:.0f} us; every 5 ms: {cold:.0f} us, {cold / warm:.1f}x as long")


if __name__ == "__main__":
    main()
