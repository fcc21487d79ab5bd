"""The manual against the product.

Blocks marked `sh` are run. Commands elsewhere need hardware, a person or a lab's own files, and
are only parsed.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from graph_support import own_domain

from myostride.cli.main import command_parser
from myostride.pipeline import graph
from myostride.pipeline.topics import TOPICS

CHECKOUT = Path(__file__).parents[5]
PAGES = {
    str(path.relative_to(CHECKOUT)): path.read_text(encoding="utf-8")
    for path in sorted([CHECKOUT / "README.md", *(CHECKOUT / "docs").rglob("*.md")])
}
SCRIPTS = {
    name: "\n".join(blocks)
    for name, text in PAGES.items()
    if (blocks := re.findall(r"^```sh\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
}


@pytest.mark.parametrize("page", SCRIPTS)
def test_the_commands_run(page, tmp_path, request):
    if "MYOSTRIDE_DATA" in SCRIPTS[page]:
        request.getfixturevalue("data")
    (tmp_path / "bags").mkdir()
    (tmp_path / "bags/example").symlink_to(CHECKOUT / "bags/example")
    with own_domain():
        done = subprocess.run(
            ["bash", "-e", "-c", SCRIPTS[page]],
            cwd=tmp_path,
            env=os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0, done.stderr


def test_every_command_has_the_flags_that_it_is_given():
    parser, wrong = command_parser([]), []
    lines = [
        (name, line)
        for name, text in PAGES.items()
        for line in re.findall(
            r"^\s*(?:\$ )?myostride ([a-z]+\b.*)", text.replace("\\\n", ""), re.M
        )
        if not line.startswith(("is ", "reads "))
    ]
    assert len(lines) > 20
    for name, line in lines:
        try:
            parser.parse_args(shlex.split(line, comments=True))
        except (SystemExit, ValueError):
            wrong.append((name, line))
    assert not wrong


def test_links_and_named_tests_exist():
    tests = "".join(path.read_text() for path in CHECKOUT.glob("ros2_ws/src/*/test/**/*.py"))
    for name, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            file = (CHECKOUT / name).parent / target if target else CHECKOUT / name
            assert file.exists(), (name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in slugs, (name, target, anchor)
        for test in re.findall(r"`(test_\w+)`", text):
            assert f"def {test}(" in tests, (name, test)


def test_every_node_and_topic_is_described():
    for name in (*TOPICS, *(spec.name for spec in graph.NODES)):
        assert f"| `{name}` |" in PAGES["docs/architecture.md"]
