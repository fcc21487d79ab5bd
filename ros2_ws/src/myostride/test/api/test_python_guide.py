"""The Python examples of the manual are run, and what they show is what they give."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import myostride

CHECKOUT = Path(__file__).parents[5]
GUIDE = (CHECKOUT / "docs/python.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["python.md", "files.md"])
def test_the_examples_give_what_they_show(page, tmp_path, monkeypatch):
    (tmp_path / "bags").mkdir()
    (tmp_path / "bags/example").symlink_to(CHECKOUT / "bags/example")
    monkeypatch.chdir(tmp_path)
    text = (CHECKOUT / "docs" / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^```pycon\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page, page, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(examples)
    assert (failed, attempted) == (0, text.count(">>> "))
    assert attempted


@pytest.mark.parametrize("name", myostride.__all__)
def test_the_reference_has_every_name_with_its_arguments(name):
    if inspect.isfunction(value := getattr(myostride, name)):
        (shown,) = re.findall(rf"^\| `{name}\((.*?)\)` \|", GUIDE, re.MULTILINE)
        assert [a for a in shown.split(", ") if a != "*"] == list(
            inspect.signature(value).parameters
        )
    else:
        assert f"`{name}`" in GUIDE
