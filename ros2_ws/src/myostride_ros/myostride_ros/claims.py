"""One graph to a namespace: a name is claimed on this computer before anything is sent in it."""

import errno
import hashlib
import os
import socket
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from myostride.errors import InputError


def absolute(*namespaces: str) -> str:
    """The namespaces, each below the one before, as ROS writes them."""
    return "/" + "/".join(part for name in namespaces for part in name.split("/") if part)


def graph_key(namespace: str) -> str:
    """A short name for the one graph that a claim in `namespace` is about."""
    network = Path("/proc/self/ns/net").stat().st_ino
    return hashlib.sha256(f"{network} {_domain()} {absolute(namespace)}".encode()).hexdigest()[:16]


def _domain() -> str:
    return os.environ.get("ROS_DOMAIN_ID", "").strip().lstrip("0") or "0"


@contextmanager
def claimed(namespace: str, nodes: Iterable[str]) -> Iterator[None]:
    """Hold the names of `nodes` in `namespace`, or raise if another program holds one.

    A claim is an abstract socket. It reaches as far as loopback does, needs no discovery, and goes
    with its process however that ends.
    """
    domain = _domain()
    with ExitStack() as stack:
        for node in nodes:
            name = hashlib.sha256(f"{domain} {absolute(namespace, node)}".encode()).hexdigest()
            try:
                stack.enter_context(socket.socket(socket.AF_UNIX)).bind(f"\0myostride-{name}")
            except OSError as error:
                if error.errno != errno.EADDRINUSE:
                    raise
                raise InputError(
                    f"{node} is already running in the namespace {absolute(namespace)} of "
                    f"ROS_DOMAIN_ID {domain}; end that run, or give this one another namespace"
                ) from None
        yield
