"""`peakbench detect`: the peaks of spectrum files."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from ..spectra.errors import InputError
from .hints import add_hint_arguments, check_output, parse_setting
from .output import add_format, print_table, progress_bar, remark
from .reading import add_file_arguments, read_spectra

if TYPE_CHECKING:
    from ..methods.detect import Detection, Detector
    from ..spectra.spectrum import Spectrum

METHOD_FAILED, BAD_INPUT = 1, 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a spectrum; - for standard input")
    parser.add_argument("--method", metavar="M", help="a name, or file.py:function; default: pursuit")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a setting of the method")
    parser.add_argument("--recipe", type=Path, metavar="FILE", help="a method with its settings and hints")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw spectrum, baseline and peaks: .png, .pdf, .svg")
    add_format(parser)
    hints = add_hint_arguments(parser)
    hints.add_argument("--fwhm-tolerance", type=float, metavar="T", help="by what share widths may differ; default 0.2")
    hints.add_argument("--instrument", type=Path, metavar="FILE", help="as `peakbench inspect --out` writes it")
    add_file_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..methods.detect import make_detector
    from ..reports.peak_table import peak_table

    check_output("--plot", arguments.plot, [*arguments.files, arguments.recipe, arguments.instrument])
    panels = 0
    if arguments.plot:
        from ..reports import spectrum_plots

        spectrum_plots.figure_format(arguments.plot)
        panels = spectrum_plots.MOST_PANELS
    with redirect_stdout(sys.stderr):  # what a user's method prints is not part of the table
        detector = make_detector(
            arguments.method,
            dict(map(parse_setting, arguments.set)),
            {name: getattr(arguments, name) for name in ("fwhm", "noise_sd", "shape", "fwhm_tolerance")},
            polarity=arguments.polarity,
            instrument=arguments.instrument,
            recipe=arguments.recipe,
        )
        status, rows, drawn = 0, [], list[tuple[str, "Detection"]]()
        for path, name, outcome in _outcomes(detector, arguments):
            if isinstance(outcome, int):
                status = max(status, outcome)
                continue
            rows.append((path, name, outcome.peaks, float(outcome.instrument.fwhm_at(outcome.spectrum.x).min())))
            if len(drawn) < panels:
                drawn.append((_title(path, name), outcome))
    if rows:
        table = peak_table(rows, with_file=len(arguments.files) > 1, for_reading=arguments.format == "table")
        print_table(table, arguments.format)
    if drawn:
        spectrum_plots.save_figure(spectrum_plots.draw_detections(drawn, detector.method.name), arguments.plot)
        remark(f"Wrote {arguments.plot}" + (f", with the first {panels} spectra." if len(rows) > panels else "."))
    return status


def _outcomes(detector: "Detector", arguments: argparse.Namespace) -> "Iterator[tuple[str, str, Detection | int]]":
    """For each spectrum its file, its name if the file gave several, and its detection or else an exit status."""
    with progress_bar("Finding peaks") as update:
        for done, path in enumerate(arguments.files):
            try:
                with _naming(path):
                    spectra = read_spectra(path, arguments)
            except (InputError, OSError) as error:
                remark(f"error: {_about(path, str(error))}")
                yield path, "", BAD_INPUT
                continue
            for number, spectrum in enumerate(spectra, 1):
                name = spectrum.name or str(number) if arguments.spectrum == "all" else ""
                yield path, name, _attempt(detector, spectrum, _title(path, name))
                update(done + number / len(spectra), len(arguments.files))


def _attempt(detector: "Detector", spectrum: "Spectrum", title: str) -> "Detection | int":
    try:
        with _naming(title):
            found = detector(spectrum)
    except InputError as error:
        remark(f"error: {_about(title, str(error))}")
        return BAD_INPUT
    except (Exception, SystemExit) as error:
        remark(f"error: {title}: the method {detector.method.name} failed. {type(error).__name__}: {error}")
        return METHOD_FAILED
    instrument, count = found.instrument, len(found.peaks)
    remark(
        f"{title}: {count} peak{'s' * (count != 1)} by {detector.method.name}, with fwhm {instrument.fwhm:.3g}, "
        f"noise sd {instrument.noise_sd:.3g} and {instrument.shape.name} lines."
    )
    return found


@contextmanager
def _naming(title: str) -> Iterator[None]:
    """Shows each warning with the spectrum that it is about."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield
    finally:
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            remark(f"warning: {_about(title, message)}")


def _about(title: str, message: str) -> str:
    return message if title in message or title == "-" else f"{title}: {message}"


def _title(path: str, name: str) -> str:
    title = ("standard input" if path == "-" else path) + (f", {name}" if name else "")
    return "".join(letter if letter.isprintable() else " " for letter in title)
