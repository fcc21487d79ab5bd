"""A connection to a running graph, for the command line, the console and scripts."""

import secrets
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, Self

from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from std_srvs.srv import SetBool, Trigger

from myostride.config.profile_files import parse_profile, profile_text
from myostride.config.rig import Rig
from myostride.config.rig_files import parse_rig
from myostride.errors import InputError, MyostrideError
from myostride.messages.base import Message
from myostride.messages.safety import Event
from myostride.pipeline import graph
from myostride.pipeline import topics as t
from myostride.pipeline.runner import first_seq
from myostride.pipeline.topics import Topic
from myostride.profile import Profile
from myostride_ros import middleware, wire
from myostride_ros.parameters import PROFILE, RIG, from_parameter, to_parameter

_PROFILE_USERS = (graph.EMG_PREPROCESSING.name, graph.VIBROTACTILE.name)


class GraphClient:
    """A node with a thread of its own, on which listeners are called.

    The other methods may be called from any thread but that one. They raise MyostrideError if the
    graph refuses, or does not answer within `timeout_s`.
    """

    def __init__(self, namespace: str = "", name: str = "client", timeout_s: float = 10.0) -> None:
        self._timeout_s = timeout_s
        self._context = middleware.start_ros()
        self.node = Node(name, context=self._context, namespace=namespace, enable_rosout=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._publishers: dict[Topic, tuple[Any, Any]] = {}
        # Replay finds a message by its number, which must differ from those of other clients.
        self._first_seq = first_seq(secrets.randbits(31))
        self._sent: Counter[Topic] = Counter()
        self._services: dict[str, Any] = {}
        self._closing = False
        self._thread = threading.Thread(target=self._spin, name="ROS client", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closing = True
        self._executor.wake()
        self._thread.join()
        self._context.try_shutdown()

    def listen(self, topic: Topic, listener: Callable[[Any], None], complete: bool = False) -> None:
        """Call `listener` with each message. Unless `complete`, a slow one misses some."""
        decode = wire.codec(topic.type).decode
        qos = middleware.complete_qos(topic) if complete else middleware.fresh_qos(topic)
        self.node.create_subscription(
            wire.ros_type(topic.type), topic.name, lambda d: listener(decode(d)), qos, raw=True
        )

    def send(self, topic: Topic, message: Message) -> None:
        """Publish an event, a band cue or a simulated effort. The first may precede discovery."""
        if topic not in self._publishers:
            kind, qos = wire.ros_type(topic.type), middleware.publisher_qos(topic)
            publisher = self.node.create_publisher(kind, topic.name, qos)
            self._publishers[topic] = publisher, wire.codec(topic.type)
        publisher, codec = self._publishers[topic]
        message.seq = self._first_seq + self._sent[topic]
        self._sent[topic] += 1
        publisher.publish(codec.encode(message))

    def label(self, mode: str) -> None:
        """Mark in the bag what the wearer does from now on; an empty text ends the label."""
        name = self.node.get_name()
        self.send(t.EVENTS, Event(stamp_ns=time.time_ns(), node=name, kind="label", text=mode))

    def request(self, action: str) -> str:
        """Ask the leg to arm, disarm, stop or reset. Returns its state afterwards."""
        response = self._call(Trigger, f"safety/{action}", Trigger.Request())
        if not response.success:
            raise MyostrideError(f"cannot {action}: {response.message}")
        return str(response.message)

    def record(self, on: bool) -> str:
        """Start a new bag, or close the present one. Returns its folder."""
        response = self._call(SetBool, "record", SetBool.Request(data=on))
        if not response.success:
            raise MyostrideError(response.message)
        return str(response.message)

    def rig(self) -> Rig:
        """The rig that the run began with; `setting` gives a present value."""
        return parse_rig(self._get(graph.SAFETY_SUPERVISOR.name, RIG), "the running graph")

    def profile(self) -> Profile | None:
        """The profile in use."""
        text = next(filter(None, (self._get(node, PROFILE) for node in _PROFILE_USERS)), None)
        return parse_profile(text, "the running graph") if text else None

    def set_profile(self, profile: Profile) -> None:
        """Put `profile` to use for the rest of the run. It is not saved to a file."""
        for node in _PROFILE_USERS:
            if self._get(node, PROFILE) is not None:
                self._set(node, {PROFILE: profile_text(profile)})

    def setting(self, key: str) -> Any:
        """The present value of the setting with this dotted key."""
        return from_parameter(self._get(_owner(key), key), key)

    def change(self, changes: Mapping[str, Any]) -> None:
        """Change settings by their dotted keys. Those of one node change together or not at all."""
        for node in dict.fromkeys(map(_owner, changes)):
            self._set(node, {key: value for key, value in changes.items() if _owner(key) == node})

    def _get(self, node: str, name: str) -> Any:
        request = GetParameters.Request(names=[name])
        values = self._call(GetParameters, f"{node}/get_parameters", request).values
        return parameter_value_to_python(values[0]) if values else None

    def _set(self, node: str, values: Mapping[str, Any]) -> None:
        parameters = [
            Parameter(k, value=to_parameter(v)).to_parameter_msg() for k, v in values.items()
        ]
        request = SetParametersAtomically.Request(parameters=parameters)
        service = f"{node}/set_parameters_atomically"
        result = self._call(SetParametersAtomically, service, request).result
        if not result.successful:
            raise InputError(f"{node}: {result.reason}")

    def _call(self, kind: Any, name: str, request: Any) -> Any:
        if name not in self._services:
            self._services[name] = self.node.create_client(kind, name)
        service, deadline = self._services[name], time.monotonic() + self._timeout_s
        # Every service here may be called twice, and an early reply can be lost to discovery.
        while time.monotonic() < deadline:
            if not service.service_is_ready():
                time.sleep(0.01)
                continue
            answered = threading.Event()
            future = service.call_async(request)
            future.add_done_callback(lambda _, event=answered: event.set())
            if answered.wait(min(self._timeout_s, 2.0)):
                return future.result()
            service.remove_pending_request(future)
        raise MyostrideError(
            f"{service.service_name} did not answer in {self._timeout_s:g} s; "
            "is the graph running, in this namespace and ROS_DOMAIN_ID?"
        )

    def _spin(self) -> None:
        while not self._closing:
            self._executor.spin_once(timeout_sec=0.5)


def _owner(key: str) -> str:
    for spec in graph.NODES:
        if key.partition(".")[0] in spec.sections:
            return spec.name
    raise InputError(f"{key}: no node has this setting")
