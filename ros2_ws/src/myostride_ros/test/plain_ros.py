"""Ordinary rclpy programs, which know nothing of a run: a lab's node, and a player of bags."""

import signal
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

from graph_support import COMMAND, PATIENCE_S, wait_for
from mcap.reader import make_reader
from rcl_interfaces import srv
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile

from myostride_ros import middleware

KEPT = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Plain(Node):
    def collect(self, kind, topic, qos=1000):
        heard = []
        self.create_subscription(kind, topic, heard.append, qos)
        return heard

    def call(self, kind, service, **fields):
        client = self.create_client(kind, service)
        assert client.wait_for_service(PATIENCE_S), service
        deadline = time.monotonic() + PATIENCE_S
        while True:  # the first answer can be sent before its reader is discovered
            done = threading.Event()
            future = client.call_async(kind.Request(**fields))
            future.add_done_callback(lambda _, event=done: event.set())
            if done.wait(5):
                return future.result()
            assert time.monotonic() < deadline, service

    def parameters_of(self, node, *names):
        names = names or self.call(srv.ListParameters, f"{node}/list_parameters").result.names
        values = self.call(srv.GetParameters, f"{node}/get_parameters", names=names).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))

    def set_on(self, node, parameters):
        return self.call(srv.SetParameters, f"{node}/set_parameters", parameters=parameters).results

    def play(self, bag, namespace=""):
        """Publishes a bag's bytes at their pace, to readers that are there or come later."""
        with next(Path(bag).glob("*.mcap")).open("rb") as file:
            records = list(make_reader(file).iter_messages())
        publishers = {}
        for schema, channel, _ in records:
            if channel.topic not in publishers:
                package, _, name = schema.name.split("/")
                kind = getattr(__import__(f"{package}.msg", fromlist=[name]), name)
                publishers[channel.topic] = self.create_publisher(
                    kind, namespace + channel.topic, KEPT
                )
        commands = publishers["/leg/command"]
        wait_for(commands.get_subscription_count, "a reader of the bag")
        began, first_ns = time.monotonic(), records[0][2].log_time
        for _, channel, record in records:
            time.sleep(max((record.log_time - first_ns) / 1e9 - time.monotonic() + began, 0))
            publishers[channel.topic].publish(record.data)


@contextmanager
def plain_node(name="plain", namespace=""):
    context = middleware.start_ros()
    node, closing = Plain(name, context=context, namespace=namespace), threading.Event()
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def spin():
        while not closing.is_set():
            executor.spin_once(timeout_sec=0.1)

    thread = threading.Thread(target=spin)
    thread.start()
    try:
        yield node
    finally:
        closing.set()
        thread.join()
        node.destroy_node()
        context.try_shutdown()


@contextmanager
def background(*args, command=COMMAND):
    """Runs `myostride ARGS` on the present domain, then interrupts it. `log()` is its output."""
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen(
            [*command, *map(str, args)], stdin=subprocess.DEVNULL, stdout=log, stderr=log
        ) as process,
    ):
        process.log = Path(log.name).read_text

        def says(text):
            wait_for(lambda: text in process.log() or process.poll() is not None, text)
            assert text in process.log()

        process.says = says
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(60)
            except subprocess.TimeoutExpired:
                process.kill()
