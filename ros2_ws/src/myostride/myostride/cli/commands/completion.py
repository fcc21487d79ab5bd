"""Print the script that lets a shell complete commands, options and settings with Tab.

For bash, put this line in ~/.bashrc:  eval "$(myostride completion bash)"
"""

import argparse

from myostride.cli.common import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shell", choices=("bash", "zsh", "fish", "powershell"))


def run(args: argparse.Namespace) -> Result:
    from argcomplete.shell_integration import shellcode

    script = shellcode(["myostride"], shell=args.shell)
    return Result({"script": script}, script)
