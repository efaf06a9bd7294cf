"""`peakbench recommend`: a method and its settings for an instrument."""

import argparse
import sys
from contextlib import redirect_stdout
from pathlib import Path

from .hints import add_hint_arguments, add_range_argument
from .output import add_format, print_table, progress_bar, remark
from .reading import add_file_arguments, read_spectra


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="*",
        metavar="FILE",
        help="a few spectra of one instrument, or a labelled set; - for standard input",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="for the recipe and the report: a new or empty folder")
    add("--method", nargs="+", action="extend", default=[], metavar="M", help="yours too, as file.py:function")
    add("--seed", type=int, default=1, metavar="N", help="default: 1")
    add("--jobs", type=int, metavar="N", help="worker processes (default: one for each core, up to 8)")
    add("--timeout", type=float, default=30.0, metavar="S", help="seconds allowed for one call (default: 30)")
    add_range_argument(parser)
    add_format(parser)
    need = parser.add_argument_group("what you need").add_argument
    need("--max-false", type=float, metavar="N", help="false peaks in a whole spectrum, on average")
    need("--max-ms", type=float, metavar="MS", help="milliseconds for a whole spectrum")
    need("--closest-pair", type=float, metavar="D", help="the least distance to resolve, in units of x")
    need(
        "--pair-ratio",
        type=float,
        default=1.0,
        metavar="R",
        help="the ratio of that pair's heights (default: 1)",
    )
    need("--weakest-peak", type=float, metavar="H", help="the least height to find, in units of y")
    need("--area-error", type=float, metavar="SHARE", help="the greatest median error of an area, as in 0.05")
    hints = add_hint_arguments(parser)
    hints.add_argument("--instrument", type=Path, metavar="FILE", help="an instrument file, with or without spectra")
    add_file_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..harness.advice.folder import RECIPE, REPORT
    from ..harness.advice.needs import NEEDS, Needs
    from ..harness.advice.user_setup import examine
    from ..harness.schedule import Watcher
    from ..harness.storage.results import shell_command
    from ..recommending import labelled_set, work_out

    needs = Needs(**{name: getattr(arguments, name) for name in (*NEEDS, "pair_ratio")})
    labelled = labelled_set(arguments.files)
    spectra = labelled or [spectrum for path in arguments.files for spectrum in read_spectra(path, arguments)]
    hints = {"fwhm": arguments.fwhm, "noise_sd": arguments.noise_sd, "shape": arguments.shape}
    setup = examine(spectra, arguments.instrument, hints, polarity=arguments.polarity, x_range=arguments.x_range)
    with redirect_stdout(sys.stderr), progress_bar("this step") as progress:  # a user's file may print on import
        recommendation = work_out(
            setup,
            needs,
            arguments.method,
            given=[*arguments.files, arguments.instrument],
            out=arguments.out,
            seed=arguments.seed,
            jobs=arguments.jobs,
            timeout=arguments.timeout,
            watcher=Watcher(remark, progress),
        )

    usage = shell_command("peakbench", "detect", "FILE", "--recipe", arguments.out / RECIPE)
    text = f"\n{recommendation}\n\nApply it: {usage}\nReport:   {arguments.out / REPORT}"
    if arguments.format == "table":
        print(text)
    else:
        remark(text)
        print_table(recommendation.ranking, arguments.format)
    return int(bool(recommendation.failed))
