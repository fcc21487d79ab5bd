"""The markers node."""

import time
from functools import partial
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from myostride.pipeline.graph import NodeSpec
from myostride.pipeline.setup import Setup
from myostride.pipeline.topics import Topic
from myostride_ros import middleware, wire
from myostride_ros import standard_messages as standard
from myostride_ros.log import ERROR
from myostride_ros.nodes.base import GraphNode
from myostride_ros.run_folder import RunFolder

_CENSUS_S = 0.5
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class MarkersNode(GraphNode):
    """Mirrors the graph in standard types, 30 times a second.

    It subscribes only to what somebody is watching, and decodes only what it passes on.
    """

    def __init__(self, spec: NodeSpec, folder: RunFolder, setup: Setup, context: Any) -> None:
        super().__init__(spec, folder, setup, context)
        self._outputs = {
            name: self.create_publisher(kind, name, 5)
            for name, (kind, _) in standard.MIRRORED.items()
        }
        self._codecs = {topic: wire.codec(topic.type) for topic in standard.SOURCES}
        self._watched: list[str] = []
        self._taps: dict[Topic, Any] = {}
        self._newest: dict[Topic, bytes] = {}
        self._failure = ""
        self._mirroring = self.every(standard.PERIOD_S, self._mirror)
        self._mirroring.cancel()
        self.every(_CENSUS_S, self._count_watchers)

    def problem(self) -> str:
        return self._failure

    def figures(self) -> dict[str, Any]:
        return {"watched": " ".join(self._watched)}

    def _count_watchers(self) -> None:
        watched = [
            name for name, output in self._outputs.items() if output.get_subscription_count()
        ]
        if watched == self._watched:
            return
        self._watched = watched
        needed = {topic for name in watched for topic in standard.MIRRORED[name][1]}
        for topic in self._taps.keys() - needed:
            self.destroy_subscription(self._taps.pop(topic))
            self._newest.pop(topic, None)
        for topic in needed - self._taps.keys():
            gate, keep = self.gate(topic, counted=False), partial(self._keep, topic)
            self._taps[topic] = middleware.subscribe(self, gate, keep, _NEWEST)
        if watched:
            self._mirroring.reset()
        else:
            self._mirroring.cancel()

    def _keep(self, topic: Topic, data: bytes) -> None:
        self._newest[topic] = data

    def _mirror(self) -> None:
        newest, self._newest = self._newest, {}
        try:
            fresh = {topic: self._codecs[topic].decode(data) for topic, data in newest.items()}
            for name in self._watched:
                message = standard.mirror(name, fresh, self.setup.rig, time.time_ns())
                if message is not None:
                    self._outputs[name].publish(message)
                    self.sent[name] += 1
        except Exception as error:
            # The leg driver may share this process, and a picture is not worth its life.
            if not self._failure:
                self.log.say(ERROR, f"cannot mirror the graph: {error!r}")
            self._failure = f"cannot mirror the graph: {error!r}"
        else:
            self._failure = ""
