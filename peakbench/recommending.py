"""A recommendation, worked out and written down."""

import json
import os
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .harness.advice.advise import Advice, advise
from .harness.advice.candidates import Choice
from .harness.advice.comparison import Comparison
from .harness.advice.folder import ANSWER, MARK, RANKING, RECIPE, REPORT, STUDY, check_folder, write_folder
from .harness.advice.needs import Effort, Needs
from .harness.advice.user_setup import Setup, examine
from .harness.execution.executors import open_executor, usual_jobs
from .harness.schedule import Watcher
from .harness.study.file import document_text
from .harness.study.model import Rules
from .methods.recipe import Recipe, recipe_text
from .reports.advice.cautions import warnings_of
from .reports.advice.tables import ranking_frame
from .reports.advice.text import answer_text
from .scenarios.labelled import LabelledSet, is_labelled_set, read_labelled_set
from .scenarios.public import labelled_folder
from .spectra.errors import InputError, check_count, check_number
from .spectra.hint_table import comment_lines
from .spectra.instrument import Instrument
from .spectra.readers.read import read
from .spectra.shapes import LineShape
from .spectra.spectrum import Spectrum
from .spectra.tables import csv_bytes, json_text
from .spectra.x_range import XRange

PathLike = str | os.PathLike[str]
EFFORT = Effort()
MOST_JOBS = 8  # more would only wait for the slowest method
MOST_FILES_NAMED = 5  # in the comment of a recipe, so that it fits on a line
STUDY_COMMENT = """\
The final of `peakbench recommend`: the same records and settings.
Its false peaks and times are for one record, where ranking.csv has them for a whole spectrum.
To tune a method afresh, put `tune = true` in place of its settings."""


@dataclass(frozen=True)
class Recommendation:
    """What `recommend` returns. Printing it gives the answer in words.

    Attributes
    ----------
    method : str
        The recommended method, as the ranking names it.
    settings : dict
        Its settings, with `sizes` if another rule measures areas better than the method does.
    expected : dict
        `f1`, `recall`, `false_peaks` and `runtime_ms` for a whole spectrum. Nine in ten spectra like yours should
        score from `f1_lo` to `f1_hi`. `closest_pair` and `weakest_peak` are in units of x and y, and `area_error` is
        the median relative error of an area. These three are NaN where none can be quoted.
    unmet : list of str
        The needs that it does not meet, by the names of their arguments.
    failed : list of str
        Those of your methods that did not always work.
    recipe : Recipe
        For `pb.detect(spectrum, recipe=...)`.
    ranking : pandas.DataFrame
        A row for each method.
    text : str
        The answer in words.
    warnings : list of str
        The reasons to doubt the answer, each with what to do.
    changes : list of dict
        The changes of the instrument that would each meet an unmet `need`, with the `method` and its `settings`.
        Lines are `narrower`, noise is `quieter` and samples are `denser` by these factors, and `calibrated` is true
        where the width must be known.

    Examples
    --------
    >>> advice = recommend(["a.csv", "b.csv"])  # doctest: +SKIP
    >>> advice.method, advice.expected["f1"]  # doctest: +SKIP
    ('pursuit', 0.99)
    """

    method: str
    settings: dict[str, Any]
    expected: dict[str, float]
    unmet: list[str]
    failed: list[str]
    recipe: Recipe = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)
    text: str = field(repr=False)
    warnings: list[str] = field(default_factory=list)
    changes: list[dict[str, Any]] = field(default_factory=list)
    _advice: Advice | None = field(default=None, repr=False, compare=False)

    def _repr_html_(self) -> str | None:
        from .reports.advice.page import notebook_html

        return notebook_html(self._advice) if self._advice else None

    def __str__(self) -> str:
        return self.text


def recommend(
    spectra: Spectrum | PathLike | Sequence[Spectrum | PathLike] = (),
    out: PathLike | None = None,
    *,
    instrument: Instrument | PathLike | None = None,
    methods: Choice | Sequence[Choice] = (),
    max_false: float | None = None,
    max_ms: float | None = None,
    closest_pair: float | None = None,
    pair_ratio: float = 1.0,
    weakest_peak: float | None = None,
    area_error: float | None = None,
    fwhm: float | None = None,
    noise_sd: float | None = None,
    shape: LineShape | str | None = None,
    polarity: str | None = None,
    x_range: XRange | None = None,
    seed: int = Rules.seed,
    jobs: int | None = None,
    timeout: float = Rules.timeout,
) -> Recommendation:
    """Choose a method and its settings for an instrument, and say what it will find, miss and mismeasure.

    Parameters
    ----------
    spectra : Spectrum, path, or a list of them, optional
        A few typical spectra of one instrument. Or a labelled set, whose labels then choose the method.
    out : path, optional
        A folder for the recipe, the ranking, the report, and a study that repeats the comparison.
    instrument : Instrument or path, optional
        What is known of the instrument. It wins over what the spectra show, and can stand in for them.
    methods : str, callable, or a list of them, optional
        Further methods that always reach the final: names, functions, or "file.py:function".
    max_false : float, optional
        The most false peaks in a whole spectrum, on average.
    max_ms : float, optional
        The most milliseconds for a whole spectrum.
    closest_pair : float, optional
        The least distance that must be resolved 9 times in 10, in units of x.
    pair_ratio : float, default 1
        The ratio of the heights within that pair: 0.2 and 5 mean the same. The taller peak has the usual height.
    weakest_peak : float, optional
        The least height that must be found 9 times in 10, in units of y.
    area_error : float, optional
        The greatest median error of an area, as a share: 0.05 for 5%.
    fwhm : float, optional
        The line width, in units of x.
    noise_sd : float, optional
        The standard deviation of one sample on the baseline.
    shape : str, optional
        "gaussian", "lorentzian", "pseudo-voigt", "voigt" or "tailing".
    polarity : {"up", "down"}, optional
        "down" is for dips. By default, what the files say.
    x_range : (float, float), optional
        Only the samples from the first to the second are looked at. The recipe keeps the range.
    seed : int, default 1
        Decides the simulated spectra. The same input and seed give the same advice.
    jobs : int, optional
        How many worker processes to use. By default one for each core, up to 8.
    timeout : float, default 30
        The seconds after which a call of a method counts as failed.

    Returns
    -------
    Recommendation
        The method, its recipe, what to expect, and the changes that would meet any need that is not met.

    Examples
    --------
    This takes up to a minute.

    >>> advice = recommend(instrument=Instrument(fwhm=8, noise_sd=1), closest_pair=10)  # doctest: +SKIP
    >>> advice.method, advice.unmet  # doctest: +SKIP
    ('pursuit', [])
    """
    needs = Needs(
        max_ms=max_ms,
        max_false=max_false,
        weakest_peak=weakest_peak,
        closest_pair=closest_pair,
        area_error=area_error,
        pair_ratio=pair_ratio,
    )
    given = _listed(spectra)
    for one in given:
        if not isinstance(one, Spectrum | str | os.PathLike):
            raise InputError(f"recommend needs spectra or their files, not {one!r:.40}. Use pb.Spectrum(x, y).")
    recorded = labelled_set(given) or [one if isinstance(one, Spectrum) else read(one) for one in given]
    hints = {"fwhm": fwhm, "noise_sd": noise_sd, "shape": shape}
    setup = examine(recorded, instrument, hints, polarity=polarity, x_range=x_range)
    return work_out(setup, needs, _listed(methods), [*given, instrument], out, seed=seed, jobs=jobs, timeout=timeout)


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def labelled_set(given: Sequence[Spectrum | PathLike]) -> LabelledSet | None:
    """The labelled set that is given, by its folder or as the name of a public set; None if none is."""
    paths = [labelled_folder(one) for one in given if not isinstance(one, Spectrum)]
    folders = [path for path in paths if is_labelled_set(path)]
    if not folders:
        return None
    if len(given) > 1:
        raise InputError(f"{folders[0]} is a labelled set. Give it alone, or add the other spectra to it.")
    labelled = read_labelled_set(folders[0])
    if labelled.signal != "peaks":
        raise InputError(f"{folders[0]} holds {labelled.signal}, and recommend is for peaks. Use `peakbench run`.")
    return labelled


def work_out(
    setup: Setup,
    needs: Needs,
    methods: Sequence[Choice],
    given: Sequence[object],
    out: PathLike | None,
    *,
    seed: int,
    jobs: int | None,
    timeout: float,
    watcher: Watcher | None = None,
) -> Recommendation:
    """What the function and the command share. The paths among `given` are those that the setup came from."""
    rules = Rules(check_count("seed", seed, least=0, most=2**63 - 1), timeout=check_number("timeout", timeout, above=0))
    if jobs is not None:
        check_count("jobs", jobs, most=1024)
    inputs = [Path(path) for path in given if isinstance(path, str | os.PathLike)]
    if out is not None:
        check_folder(Path(out), inputs)
    with (
        tempfile.TemporaryDirectory(prefix="peakbench-") as scratch,
        open_executor(jobs or min(usual_jobs(), MOST_JOBS), None, []) as executor,
    ):
        advice = advise(Comparison(setup, needs, EFFORT, rules, Path(scratch), executor, watcher or Watcher()), methods)
    recommendation = summed_up(advice)
    if out is not None:
        check_folder(Path(out), inputs)
        _write(advice, recommendation, Path(out), _source(inputs))
    return recommendation


def summed_up(advice: Advice) -> Recommendation:
    """The part of the advice that users see."""
    chosen = advice.chosen
    expected = asdict(advice.forecast) | {
        "false_peaks": chosen.expected_false_peaks,
        "runtime_ms": chosen.runtime_ms,
        "closest_pair": advice.pair.distance,
        "weakest_peak": advice.weakest_peak,
        "area_error": advice.areas.error,
    }
    failed = [one.method for one in advice.absent if one.named and one.failed]
    failed += [one.candidate.label for one in advice.results if one.candidate.named and one.failures]
    changes = [
        {"need": need, **asdict(change), "method": candidate.reference, "settings": candidate.settings}
        for need, change, candidate in advice.remedies
    ]
    return Recommendation(
        method=chosen.candidate.label,
        settings=dict(advice.recipe.settings),
        expected=expected,
        unmet=chosen.unmet,
        failed=failed,
        recipe=advice.recipe,
        ranking=ranking_frame(advice),
        text=answer_text(advice),
        warnings=list(warnings_of(advice).values()),
        changes=changes,
        _advice=advice,
    )


def _source(inputs: Sequence[Path]) -> str:
    names = [path.name for path in inputs[:MOST_FILES_NAMED]]
    if len(inputs) > MOST_FILES_NAMED:
        names.append("...")
    return ", ".join(names) or "spectra or an instrument given in Python"


def _write(advice: Advice, recommendation: Recommendation, out: Path, source: str) -> None:
    from .reports.advice.page import advice_page

    answer = {name: getattr(recommendation, name) for name in ("method", "settings", "unmet", "warnings")}
    (expected,) = json.loads(json_text(pd.DataFrame([recommendation.expected])))  # with null for NaN
    comment = f"Chosen by `peakbench recommend` from {source}.\nUse: peakbench detect FILE --recipe {RECIPE}"
    files: dict[str, str | bytes] = {
        # First, since it marks the folder as one that may be written to again.
        ANSWER: json.dumps(MARK | answer | {"expected": expected}, indent=1) + "\n",
        RECIPE: recipe_text(advice.recipe, out, comment),
        RANKING: csv_bytes(recommendation.ranking),
        STUDY: comment_lines(STUDY_COMMENT) + document_text(advice.study, out),
        REPORT: advice_page(advice, out, source),
    }
    write_folder(out, files | advice.files)
