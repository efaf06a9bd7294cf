"""The answer of `recommend`, in a chemist's words and the user's own units."""

import math
from functools import partial
from textwrap import fill

from ...harness.advice import own_spectra
from ...harness.advice.advise import Advice
from ...harness.advice.design import Remedy, is_calibrated
from ...harness.advice.needs import AREA_ERROR, CLOSEST_PAIR, MAX_FALSE, MAX_MS, WEAKEST_PEAK
from ...harness.advice.selection import Result, gain, suitable
from ...harness.scoring.limits import MOST_SPLIT
from ...methods.sizes import DROP, FIT, OWN, SKIM
from ...spectra.arrays import Floats
from ...spectra.display import counted, printable, significant, spelt
from .cautions import warnings_of

Lines = list[tuple[str, str]]  # a topic, and what there is to say of it
LINE_LENGTH, TOPIC_LENGTH = 100, 14  # letters
LONGEST_NOTE = 600  # letters, since a method's own message of failure may be of any length
WORTH_CALIBRATING = 0.85  # of the closest pair: more than one step of the distances that are tried
RARE = 0.05  # false peaks in a spectrum: the twins are too few to tell a lower rate
NEED_NAMES = {
    MAX_MS: "time",
    MAX_FALSE: "false peaks",
    WEAKEST_PEAK: "the weakest peak",
    CLOSEST_PAIR: "the closest pair",
    AREA_ERROR: "areas",
}
RULE_NAMES = {OWN: "by the method", FIT: "by a fit of your line", DROP: "between drop lines", SKIM: "by skimming"}


def answer_text(advice: Advice) -> str:
    """For a terminal."""
    wrap = partial(fill, width=LINE_LENGTH, break_on_hyphens=False, break_long_words=False)
    lines = [wrap(headline(advice)), ""]
    notes = [("Note", text) for text in notes_of(advice, whole=False)]
    for topic, text in (*answer(advice), *notes):
        lines.append(wrap(text, initial_indent=topic.ljust(TOPIC_LENGTH), subsequent_indent=" " * TOPIC_LENGTH))
    return "\n".join(lines)


def headline(advice: Advice) -> str:
    candidate, settings = advice.chosen.candidate, advice.recipe.settings
    if advice.chosen is not advice.default:
        use = f"{candidate.label}, with {spelt(settings)}" if settings else candidate.label
    elif "sizes" in settings:
        use = f"{candidate.label}, the default method, with sizes={settings['sizes']}"
    else:
        use = f"{candidate.label}, the default method, as it is"
    if advice.chosen.unmet:
        return printable(f"No method meets all your needs. The nearest is {use}.")
    return printable(f"Use {use}.")


def answer(advice: Advice) -> Lines:
    lines = [
        *_needs(advice),
        ("Why", _why(advice)),
        ("Peaks", _peaks(advice)),
        ("Areas", _areas(advice)),
        ("Closest pair", _closest_pair(advice)),
        ("Weakest peak", _weakest_peak(advice)),
        ("Calibrating", _calibrating(advice)),
        ("Series", _series(advice)),
        ("Time", f"{duration(advice.chosen.runtime_ms)} for {len(advice.setup.x):,} samples, on this computer."),
        *(("Warning", text) for text in warnings_of(advice).values()),
    ]
    return [(topic, printable(text)) for topic, text in lines if text]


def duration(ms: float) -> str:
    return f"{significant(ms, 2)} ms" if ms < 995 else f"{significant(ms / 1e3, 2)} s"


def percent(share: float) -> str:
    return f"{significant(100 * share, 2)}%"


def in_x(advice: Advice, value: float) -> str:
    return f"{_rounded(value)} {advice.setup.file.x_unit}".rstrip()


def in_y(advice: Advice, value: float) -> str:
    return f"{_rounded(value)} {advice.setup.file.y_unit}".rstrip()


def _rounded(value: float) -> str:
    """To two digits, before the decimal point too, as in "44000"."""
    return significant(float(f"{value:.2g}"), 2)


def failing(result: Result) -> str:
    return " and ".join(NEED_NAMES[need] for need in result.unmet)


def _needs(advice: Advice) -> Lines:
    met = [need_text(advice, need) for need in advice.needs.given if need not in advice.chosen.unmet]
    lines = [("Met", f"{'; '.join(met)}.")] if met else []
    for need in advice.chosen.unmet:
        lines.append(("Not met", f"{need_text(advice, need)}. {_way_out(advice, need)}"))
        lines += [("Would do", _remedy(advice, remedy)) for remedy in advice.remedies if remedy.need == need]
    return [(topic, text[0].upper() + text[1:]) for topic, text in lines]


def need_text(advice: Advice, need: str) -> str:
    wanted, file = advice.needs.given[need], advice.setup.file
    return {
        MAX_MS: f"at most {wanted:g} ms a spectrum",
        MAX_FALSE: f"at most {wanted:g} false peaks a spectrum",
        WEAKEST_PEAK: f"finding peaks of height {wanted:g} {file.y_unit}".rstrip(),
        CLOSEST_PAIR: f"resolving pairs {wanted:g} {file.x_unit}".rstrip() + " apart",
        AREA_ERROR: f"areas within {100 * wanted:g}%",
    }[need]


def _way_out(advice: Advice, need: str) -> str:
    instead = ""
    if others := [one for one in advice.finalists if one.unmet and need not in one.unmet]:
        instead = f"{others[0].candidate.label} meets this need, but not that for {failing(others[0])}. "
    if need == MAX_MS:
        return f"{instead}A shorter stretch of the spectrum, chosen with --range, takes less time."
    if need == MAX_FALSE:
        return f"{instead}No threshold that was tried is strict enough. Keep only peaks that recur in a replicate."
    if need == AREA_ERROR and advice.areas.beyond_twins >= advice.needs.given[need]:
        return (
            f"{instead}About {percent(advice.areas.beyond_twins)} comes from the wings and the baseline, which less "
            "noise would not mend. Standards of known amount cancel the steady part of that."
        )
    count = sum(remedy.need == need for remedy in advice.remedies)
    if not count:
        return f"{instead}No change of width, noise, sampling or calibration that was tried would meet it."
    return instead + ("Any one of these changes would meet it." if count > 1 else "One change would meet it.")


def _remedy(advice: Advice, remedy: Remedy) -> str:
    change, instrument, parts = remedy.change, advice.setup.instrument, []
    if change.calibrated:
        parts.append("a calibrated width")
    if change.narrower > 1:
        width = in_x(advice, instrument.fwhm / change.narrower)
        parts.append(f"lines {width} wide in place of {_rounded(instrument.fwhm)}, at the same height")
    if change.quieter > 1:
        parts.append(f"{change.quieter:g} times the SNR, as from averaging {math.ceil(change.quieter**2):,} scans")
    if change.denser > 1:
        parts.append(f"{change.denser:g} times as many samples, each with the same noise")
    text = " and ".join(parts)
    usual = advice.recipe.settings
    if other := {name: value for name, value in remedy.candidate.settings.items() if value != usual[name]}:
        text += f", with {spelt(other)}"
    return f"{text}."


def _why(advice: Advice) -> str:
    chosen, default = advice.chosen, advice.default
    if chosen is default:
        where = " on your labels" if chosen.on_labels else ""
        return f"It was compared with {counted(len(advice.results) - 1, 'other')}, and none did clearly better{where}."
    if not default.works:
        return "The default method does not always give an answer here."
    if default not in suitable(advice.finalists):
        return f"The default method does not meet your need for {failing(default)}, and this one does better."
    if chosen.on_labels:
        return f"Your labels chose it: its F1 on them is {chosen.labelled_f1:.2f}, against {default.labelled_f1:.2f}."
    return f"Its F1 is {gain(chosen, default)[0]:.2f} above the default's, on simulated spectra like yours."


def _peaks(advice: Advice) -> str:
    forecast, false_peaks = advice.forecast, advice.chosen.expected_false_peaks
    peaks = "the peaks that you would label" if advice.chosen.on_labels else "the peaks that can be found"
    if false_peaks < RARE:
        invented = "hardly any"
    elif false_peaks < 0.5:
        invented = f"one in about every {1 / false_peaks:.0f} spectra"
    else:
        invented = f"about {max(round(false_peaks), 1)} in each spectrum"
    return (
        f"It finds {forecast.recall:.0%} of {peaks}, and invents {invented}. Expect an F1 of "
        f"{forecast.f1:.2f}, where 1 is perfect, and {forecast.f1_lo:.2f} to {forecast.f1_hi:.2f} in 9 spectra of 10."
    )


def _areas(advice: Advice) -> str:
    areas = advice.areas
    if math.isnan(areas.error):
        return "None can be forecast, since it gave no areas in the tests."
    within = f"{percent(areas.error)} of your labels"
    if math.isnan(areas.evidence.on_labels):
        within = f"roughly {percent(areas.error)} of the truth"
    text = f"Half are within {within}, measured {RULE_NAMES[areas.rule]} (sizes={areas.rule})."
    if areas.rule != OWN and OWN in areas.by_rule:
        text += f" The method's own are {areas.by_rule[OWN].error / areas.evidence.error:.1f} times as far off."
    return text


def _closest_pair(advice: Advice) -> str:
    instrument, ratio, (distance, split) = advice.setup.instrument, advice.needs.weaker_share, advice.pair
    height = advice.setup.twin.usual_snr * instrument.noise_sd
    heights = f"of height {in_y(advice, height)}"
    if ratio < 1:
        heights = f"of heights {_rounded(height)} and {in_y(advice, height * ratio)}"
    text, widths = f"None is resolved reliably, for peaks {heights}.", distance / instrument.fwhm
    if not math.isnan(distance):
        text = f"{in_x(advice, distance)} apart ({widths:.2g} × the line width), for peaks {heights}."
    if not math.isnan(distance) and instrument.fwhm_by_x:
        text += _along_axis(widths * instrument.fwhm_at(advice.setup.x))
    if split > MOST_SPLIT:
        text += f" It splits {split:.0%} of single peaks."
    if split > MOST_SPLIT and instrument.shape_known:
        text += " If your line shape is not exact, say shape_known = false in an instrument file."
    return text


def _weakest_peak(advice: Advice) -> str:
    instrument, height = advice.setup.instrument, advice.weakest_peak
    if math.isnan(height):
        return "None can be quoted, since even strong lone peaks are too often missed or misplaced."
    snr = height / instrument.noise_sd
    text = f"Height {in_y(advice, height)} ({_rounded(snr)} × the noise), if it stands alone."
    if instrument.noise_by_x:
        text += _along_axis(snr * instrument.noise_at(advice.setup.x))
    return text


def _along_axis(limits: Floats) -> str:
    return f" Along the axis, {_rounded(limits.min())} to {_rounded(limits.max())}."


def _calibrating(advice: Advice) -> str:
    if is_calibrated(advice.setup):
        return ""
    distance, split = advice.calibrated_pair
    if math.isnan(distance) or distance > WORTH_CALIBRATING * advice.pair.distance:
        gain = "It gains little, unless what look like single lines are all close pairs."
    else:
        gain = f"If the instrument sets the width, calibrating it resolves pairs {in_x(advice, distance)} apart."
    if split > MOST_SPLIT:
        gain += f" It would split {split:.0%} of single peaks."
    # The gain was found with a shape that is trusted only if the user has stated it.
    keys = "fwhm_tolerance = 0" if advice.setup.instrument.shape_known else "fwhm_tolerance = 0 and shape_known = false"
    return (
        f"{gain} To calibrate, run `peakbench inspect FILE --out line.toml` on lone lines, "
        f"set {keys} in it, and give it with --instrument."
    )


def _series(advice: Advice) -> str:
    setup, scatter = advice.setup, advice.areas.evidence.scatter
    kinship = setup.kinship
    if not kinship.series:
        return ""
    text = f"{len(kinship.series)} of your spectra have the same peaks."
    repeated = own_spectra.repeatability(advice.chosen.found or (), kinship.replicates, setup.instrument)
    if not math.isnan(repeated):
        text += f" Among replicates, {repeated:.0%} of the peaks come back."
    if math.isnan(scatter + advice.series_scatter):
        return f"{text} `detect --series` can measure them with one list of peaks."
    text += f" Their areas scatter by {percent(scatter)}"
    if advice.series_scatter < scatter:
        return f"{text}, and by only {percent(advice.series_scatter)} if you add --series to `detect`."
    return f"{text}, which `detect --series` does not lessen."


def notes_of(advice: Advice, *, whole: bool = True) -> list[str]:
    """What was assumed or noticed on the way. Unless `whole`, only the user's own methods are spoken of."""
    texts = list(advice.setup.remarks)
    if advice.recipe.method.startswith("__main__:"):
        texts.append("The recipe names a function of your script. Put it in a file of its own to use it elsewhere.")
    by_reason: dict[str, list[str]] = {}
    for absence in advice.absent:
        if whole or absence.named:
            by_reason.setdefault(absence.reason, []).append(absence.method)
    texts += [f"No score for {', '.join(methods)}: {reason}." for reason, methods in by_reason.items()]
    for result in advice.results:
        candidate = result.candidate
        if result.failures and (whole or candidate.named or result is advice.chosen):
            texts.append(f"{candidate.label} failed in some trials: {result.failures[0]}.")
        if candidate.named and not candidate.loaded.start and not candidate.label.endswith(")"):
            texts.append(f"{candidate.label} ran at its defaults. To have it tuned, give it ranges with @pb.method.")
    return [printable(text)[:LONGEST_NOTE] for text in texts]
