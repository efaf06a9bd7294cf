"""Each floor imports only from those below it."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LEVELS = {"spectra": 0, "methods": 1, "scenarios": 1, "harness": 2, "reports": 3, "cli": 4}


def floors_imported(path):
    package = ["peakbench", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            names = [[*base, *(node.module.split(".") if node.module else []), alias.name] for alias in node.names]
        else:
            continue
        yield from (name[1] for name in names if name[0] == "peakbench" and name[1:2] and name[1] in LEVELS)


@pytest.mark.parametrize("floor", LEVELS)
def test_floor_imports_only_downward(floor):
    imports = {(path.name, other) for path in (ROOT / floor).rglob("*.py") for other in floors_imported(path)}
    assert imports
    assert not {(name, other) for name, other in imports if other != floor and LEVELS[other] >= LEVELS[floor]}


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(ROOT).parts for floor in LEVELS for path in (ROOT / floor).rglob("*.py")}
    assert {".".join(("peakbench", *parts)) for parts in folders} == set(listed) - {"peakbench"}


def test_help_does_not_wait_for_numpy():
    code = "import sys, peakbench.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_every_public_name_exists():
    import peakbench as pb

    assert all(callable(getattr(pb, name)) for name in pb.__all__)
