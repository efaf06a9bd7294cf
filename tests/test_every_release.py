"""What holds for each release alike: its notebook runs, and its functions and commands take what they took."""

import argparse
import inspect
import json
import pkgutil
import shutil
from pathlib import Path

import pytest
from release_support import contents

STORED = Path(__file__).with_name("stored")
NOTEBOOK_CALLS = {"release-0.1": 15, "release-1d88df1": 10}  # each stored notebook has more than so many


def released(kind):
    """Each name of that kind in each release, with what introspection read from the release."""
    return [
        pytest.param(name, then, id=f"{release}-{name}")
        for release in NOTEBOOK_CALLS
        for name, then in json.loads((STORED / release / "interface.json").read_bytes())[kind].items()
    ]


@pytest.mark.parametrize("release", NOTEBOOK_CALLS)
def test_every_cell_of_the_notebook_runs(release, tmp_path, monkeypatch):
    results = shutil.copytree(STORED / release, tmp_path / "stored") / "results"
    before = contents(results)
    monkeypatch.chdir(results)
    cells = json.loads(Path("report.ipynb").read_bytes())["cells"]
    opening, *calls = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    exec(opening, names := {})
    assert len(calls) > NOTEBOOK_CALLS[release]
    for call in calls:
        made = eval(call, names)
        assert made.axes and len(made.data) if call.startswith("figures.") else made._repr_html_(), call
    assert contents(results) == before


@pytest.mark.parametrize(("name", "then"), released("calls"))
def test_a_released_function_takes_the_arguments_that_it_took(name, then):
    signature = inspect.signature(pkgutil.resolve_name(name))
    assert list(signature.parameters)[: len(then["positional"])] == then["positional"]
    assert set(then["keywords"]) <= set(signature.parameters)
    signature.bind(*then["positional"], **dict.fromkeys(then["keywords"]))


@pytest.mark.parametrize(("command", "flags"), released("flags"))
def test_a_released_command_has_the_flags_that_it_had(command, flags):
    pkgutil.resolve_name(f"peakbench.cli.{command}:add_arguments")(parser := argparse.ArgumentParser())
    assert set(flags) <= {flag for action in parser._actions for flag in action.option_strings}
