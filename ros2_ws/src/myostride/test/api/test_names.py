"""What `import myostride` gives."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import myostride

CHECKOUT = Path(__file__).parents[5]


def python(*args):
    return subprocess.run(
        [sys.executable, *args], capture_output=True, text=True, check=True
    ).stdout


def test_importing_and_listing_the_names_imports_no_numpy():
    code = "import sys, myostride as m; dir(m), m.InputError; print('numpy' in sys.modules)"
    assert python("-c", code) == "False\n"


def test_every_name_exists_is_listed_and_is_known_to_type_checkers():
    tree = ast.parse(Path(myostride.__file__).read_text())
    typed = next(node for node in tree.body if isinstance(node, ast.If))
    homes = {a.name: n.module for n in typed.body if isinstance(n, ast.ImportFrom) for a in n.names}
    assert {name for name in dir(myostride) if name[0] != "_"} == set(homes)
    assert set(myostride.__all__) == {*homes, "__version__"}
    for name, module in homes.items():
        assert getattr(myostride, name).__module__ == module
        assert getattr(myostride, name).__doc__
    with pytest.raises(AttributeError, match="simulat"):
        _ = myostride.simulat


def test_the_version_is_the_projects():
    version = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["version"]
    assert myostride.__version__ == version
    assert python("-m", "myostride", "--version") == f"myostride {version}\n"
