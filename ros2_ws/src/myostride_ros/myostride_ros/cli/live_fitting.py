"""`myostride calibrate` with a wearer, guided by the running graph."""

import argparse
import signal
from pathlib import Path

from myostride.cli.common import tell
from myostride.cli.terminal_flow import run_in_terminal
from myostride.errors import InputError
from myostride.protocols.flow import TOPICS, Flow
from myostride.protocols.folder import root_for
from myostride.protocols.screen import Outcome
from myostride.protocols.settings import ProtocolSettings
from myostride_ros.client import GraphClient


def calibrate_live(args: argparse.Namespace, settings: ProtocolSettings) -> tuple[Outcome, Path]:
    """Run the procedure that `args` name. Returns its outcome and the profile's path."""
    if args.set or args.config != "sim":
        raise InputError("--config and --set go with a recording; live, the running rig is used")
    if args.side or args.amputation:
        raise InputError(
            "--side and --amputation go with a recording; live, use --procedure wearer"
        )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with GraphClient(args.namespace, "calibrate") as client:
        root = root_for(client.rig(), args.wearers)
        flow = Flow(args.procedure, client, args.code, root, settings, args.out, secure=args.secure)
        for topic in TOPICS:
            client.listen(topic, flow.feed, complete=True)
        tell(flow.title)
        return run_in_terminal(flow), flow.profile_path
