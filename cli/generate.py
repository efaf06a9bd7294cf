import argparse
from pathlib import Path
from typing import Any

from ..spectra.errors import InputError
from .output import remark


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a name from `peakbench list scenarios`, file.py:function or a peak table")
    add("--out", type=Path, required=True, metavar="DIR", help="a new or empty folder")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter; snr=5,20 sweeps it")
    add("--trials", type=int, default=10, metavar="N", help="spectra for each sweep point (default: 10)")
    add("--seed", type=int, default=1, metavar="N", help="default: 1")


def _value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text, text)


def run(arguments: argparse.Namespace) -> int:
    from ..harness.exchange import INDEX, TRUTH, generate
    from ..harness.study_file import load_study

    scenario = {"name": arguments.scenario}
    for assignment in arguments.set:
        name, equals, values = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, not {assignment!r}.")
        listed = [_value(value.strip()) for value in values.split(",")]
        scenario[name.strip()] = listed if len(listed) > 1 else listed[0]
    document = {"scenario": [scenario], "method": [{"name": "find-peaks"}]}
    count = generate(load_study(document, trials=arguments.trials, seed=arguments.seed), arguments.out)
    remark(f"Wrote {count:,} spectra to {arguments.out}. {INDEX} lists them with their hints; {TRUTH} has their peaks.")
    return 0
