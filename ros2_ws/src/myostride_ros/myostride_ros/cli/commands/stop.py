"""Stop the running leg: it holds the wearer up, and stays stopped until it is reset."""

import argparse

from myostride.cli.common import Result, add_namespace_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_namespace_argument(parser)


def run(args: argparse.Namespace) -> Result:
    from myostride_ros.client import GraphClient

    with GraphClient(args.namespace) as client:
        state = client.request("stop")
    return Result({"state": state}, f"The leg is {state}.")
