"""The order in which the console starts and ends."""

import argparse
import json
import os
import socket
from contextlib import ExitStack

from myostride.cli.common import Result
from myostride.config.rig_files import load_rig, parse_changes
from myostride.errors import InputError, require
from myostride.protocols.folder import WearerFolder, is_a_code, root_for
from myostride.protocols.wearer_file import wearer_of
from myostride_console.chart import WearerChart
from myostride_console.child_graph import ChildGraph
from myostride_console.session import Session
from myostride_ros.client import GraphClient
from myostride_ros.host import StopSignals

_NICENESS = 5
_CLEARANCE = "clearance.json"
"""The record of a rig that names none, among the wearers' folders."""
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
    options = [f"--config={args.config}", *(f"--set={change}" for change in args.set)]
    root, changes = root_for(rig, args.wearers).absolute(), {}
    if rig.leg and not rig.safety.clearance:
        record = str(root / _CLEARANCE)
        rig = rig.changed({"safety.clearance": record})
        options.append(f"--set=safety.clearance={json.dumps(record, ensure_ascii=False)}")
    if (code := args.wearer or wearer_of(rig)) and (args.wearer or is_a_code(code)):
        (folder := WearerFolder(root, code)).refuse_a_twin()
        changes = WearerChart(folder, rig).starting_changes(rig)
    return ChildGraph(rig, options, args.namespace, changes)
