"""The order in which the console starts and ends."""

import argparse
import os
import socket
from contextlib import ExitStack

from myostride.cli.common import Result
from myostride.config.rig_files import load_rig, parse_changes
from myostride.errors import InputError, require
from myostride.protocols.folder import root_for
from myostride_console.child_graph import ChildGraph
from myostride_console.session import Session, starting_changes
from myostride_ros.client import GraphClient
from myostride_ros.host import StopSignals

_NICENESS = 5
_GRAPH_TIMEOUT_S = 5.0


def serve(args: argparse.Namespace, stop: StopSignals) -> Result:
    """Run the console, with the options of `myostride console`, until it is signalled to end."""
    if args.wearers.exists() and not args.wearers.is_dir():
        raise InputError(f"--wearers {args.wearers}: is not a folder")
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(args.port))
        child = stack.enter_context(_child(args)) if args.config else None
        os.nice(_NICENESS)
        # The web libraries take seconds to load, which the graph can use to start.
        require("nicegui", "console")
        from myostride_console.web import serve_pages

        client = stack.enter_context(GraphClient(args.namespace, "console", _GRAPH_TIMEOUT_S))
        session = stack.enter_context(Session(client, args.wearers, child, args.wearer))
        url = serve_pages(session, listener, stop, browse=not args.no_browser)
    return Result({"url": url}, "The console has closed.")


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise InputError(f"--port {port}: {cause}; choose another, or 0 for any") from None


def _child(args: argparse.Namespace) -> ChildGraph:
    rig = load_rig(args.config, parse_changes(args.set))
    changes = starting_changes(root_for(rig, args.wearers), args.wearer)
    options = [f"--config={args.config}", f"--namespace={args.namespace}"]
    return ChildGraph([*options, *(f"--set={change}" for change in args.set)], changes)
