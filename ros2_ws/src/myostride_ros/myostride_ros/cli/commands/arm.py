"""Hand the running leg to its controllers, if the pre-flight checks pass."""

import argparse

from myostride.cli.common import Result, add_namespace_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--reset", action="store_true", help="first clear a stop, once its cause is mended"
    )
    choice.add_argument("--off", action="store_true", help="disarm instead")
    add_namespace_argument(parser)


def run(args: argparse.Namespace) -> Result:
    from myostride_ros.client import GraphClient

    with GraphClient(args.namespace) as client:
        if args.reset:
            client.request("reset")
        state = client.request("disarm" if args.off else "arm")
    return Result({"state": state}, f"The leg is {state}.")
