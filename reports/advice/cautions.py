"""The warnings of `recommend`. Each says what was seen, and then what to do.

A warning is here only because it predicts a bad forecast or a bad recipe on simulated instruments, as
`python benchmarks/recommend.py wild` shows.
"""

from ...harness.advice.advise import Advice
from ...harness.advice.labels import are_copied
from ...methods.doubts import doubts_of_polarity
from ...spectra.display import counted, printable

POOR_F1 = 0.9  # under this, one peak in ten is missed or invented
MOST_MISSED = 0.1  # the share of the plain peaks
LEAST_PLAIN_PEAKS = 2  # in all the spectra together: with fewer, nothing checks the measured width
MOST_NAMED = 3  # places, so that a warning fits in three lines
LABEL = "label a few spectra with `peakbench label`, and ask again with their folder"


def warnings_of(advice: Advice) -> dict[str, str]:
    """By a short name, the gravest first."""
    texts = {
        "copied labels": _copied_labels(advice),
        "upside down": _upside_down(advice),
        "no answer": _no_answer(advice),
        "missed peaks": _missed_peaks(advice),
        "few peaks": _few_peaks(advice),
        "low forecast": _low_forecast(advice),
    }
    return {name: printable(text) for name, text in texts.items() if text}


def _copied_labels(advice: Advice) -> str:
    copied = [one for one in advice.finalists if one.on_labels and are_copied(one.on_labels)]
    if not copied:
        return ""
    return (
        f"Your labels seem to be the output of {copied[0].candidate.label}, so its score on them means nothing. "
        "Make labels from other evidence, such as a reference list or `peakbench label`."
    )


def _upside_down(advice: Advice) -> str:
    setup = advice.setup
    return " ".join(doubts_of_polarity(setup.spectra[0], setup.file.polarity or "up")) if setup.spectra else ""


def _no_answer(advice: Advice) -> str:
    if advice.chosen.found is not None:
        return ""
    return "The method gave no answer for a whole spectrum. Raise --timeout, or use --range."


def _missed_peaks(advice: Advice) -> str:
    plain = sum(map(len, advice.setup.plain))
    if advice.setup.judged_by_labels or len(advice.missed) <= MOST_MISSED * plain:
        return ""
    return (
        f"It misses {len(advice.missed)} of the {plain} peaks that are plain to see in your spectra, at "
        f"{_places(advice)}. If they are not fringes or baseline, {LABEL}."
    )


def _few_peaks(advice: Advice) -> str:
    count = sum(map(len, advice.setup.plain))
    if advice.setup.judged_by_labels or not advice.setup.spectra or count >= LEAST_PLAIN_PEAKS:
        return ""
    return f"There is little to go on: {counted(count, 'plain peak')} in all. Add more spectra, or stronger ones."


def _low_forecast(advice: Advice) -> str:
    if advice.forecast.f1 >= POOR_F1:
        return ""
    if advice.setup.judged_by_labels:
        return "Even this method misses or invents many peaks in these spectra. Check its results by eye."
    return f"These spectra are hard, and the figures above are rough. Check the results by eye, or {LABEL}."


def _places(advice: Advice) -> str:
    places = []
    for index, peak in advice.missed[:MOST_NAMED]:
        digits = 2 + len(str(int(abs(peak.position) / peak.fwhm)))  # down to a fraction of its width
        place = f"{peak.position:.{digits}g}"
        places.append(f"{place} in spectrum {index + 1}" if len(advice.setup.spectra) > 1 else place)
    return ", ".join(places) + (" and elsewhere" if len(advice.missed) > MOST_NAMED else "")
