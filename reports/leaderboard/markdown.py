"""The leaderboard's tables, as Markdown for the docs and the README. Each function takes the results of `real`."""

import math

import pandas as pd

from ...harness.storage.results import Results
from ..blocks import Table, markdown_text
from ..rounding import MISSING, rounded, two_digits, with_interval
from ..study import provenance, scores, views
from ..tables.cells import is_first, ranks, stands_out
from ..text.description import SET_FIELDS
from .groups import ranking_by, techniques

COLUMNS = ("strict_f1", *scores.OF_HARD_PEAKS, "area_recall", "linearity")
BY_TECHNIQUE = ("strict_f1", "pair_recall", "neighbour_recall", "area_recall", "linearity")
FAMILIAR = "find-peaks"  # what most readers use today
LEADERS_IN_README = 3
CREDITS = ("credit", "licence", "labels_by")  # the explorer has the other facts of a set too


def _share(value: float, score: str) -> str:
    places = 3 if score == "linearity" else 2  # a good calibration line differs from 1 in the third place
    return rounded(value, math.nan, math.nan, places)


def standings(results: Results, track: str) -> str:
    """Every method on one track, with a column for each score. The best of a column and its ties are bold."""
    own = results.track(track)
    rows = views.standings(own)
    shown, bold = {"Rank": ranks(rows), "Method": list(rows["method"])}, {}
    undecided = []
    for name in views.supported(rows, dict.fromkeys([own.rank_by, *COLUMNS])):
        score = scores.SCORES[name]
        ranking = ranking_by(own, name).set_index("method").loc[rows["method"]]
        title = f"{score.title} ({views.counted(len(views.scenarios_with(own, name)), 'set')})"
        if name == own.rank_by:
            estimates = ranking[score.columns].to_numpy(float)
            shown[title] = [with_interval(value, low, high, places=2) for value, low, high in estimates]
        else:
            shown[title] = [_share(value, name) for value in ranking[name]]
        bold[title] = list(stands_out(ranking, score))
        if not stands_out(ranking, score).equals(is_first(ranking, score)):
            undecided.append(score.words)
    shown["Time (ms)"] = [two_digits(time) for time in rows["runtime_ms"]]
    table = Table(pd.DataFrame(shown), bold=bold).markdown()
    if undecided:
        table += f"\nBy {views.listing(undecided)}, the spectra are too few to tell any method that scores from the"
        table += " best, and only that is bold.\n"
    return table


def by_technique(results: Results) -> str:
    """For each technique and track, the best method by each score, and how many tie with it."""
    rows = []
    for track, own in views.each_track(results).items():
        for technique, labels in techniques(own).items():
            sets = own.only(labels)
            best = {scores.SCORES[name].title: _best(sets, name) for name in BY_TECHNIQUE}
            rows.append({"Technique": technique, "Track": track} | best)
    order = list(dict.fromkeys(row["Technique"] for row in rows))
    return Table(pd.DataFrame(sorted(rows, key=lambda row: order.index(row["Technique"])))).markdown()


def _best(results: Results, score: str) -> str:
    if not views.supported(views.standings(results), [score]):
        return MISSING
    ranking = views.standings(results, score=score)
    if not (winners := views.winners(results, ranking, score)):
        return "none scores"
    text = f"{winners[0]}, {_share(ranking[score].iloc[0], score)}"
    return f"{text} (+{len(winners) - 1})" if len(winners) > 1 else text


def credits(results: Results) -> str:
    """A paragraph for each set: what it is, whose it is, and who made its labels."""
    paragraphs = []
    for name, about in views.public_sets(results).items():
        lines = [
            f"**[{name}]({about['address']})** ({about['spectra']} spectra). {markdown_text(about['summary'])}",
            "",
        ]
        lines += [f"- {SET_FIELDS[key]}: {markdown_text(about[key])}" for key in CREDITS if about.get(key)]
        paragraphs.append("\n".join(lines))
    return "\n\n".join(paragraphs) + "\n"


def readme_table(results: Results) -> str:
    """About ten methods, in everyday words, with a paragraph on how they were chosen and what the columns mean."""
    plain, calibrated = results.track("no hints"), results.track("calibrated")
    # The two columns of close pairs are of the same sets, so that they differ by the calibration alone.
    with_calibration = {about["name"] for about in calibrated.scenarios.values()}
    same_sets = plain.only([label for label, about in plain.scenarios.items() if about["name"] in with_calibration])
    columns = {
        "Overall score": (plain, "strict_f1"),
        "Close pairs found": (same_sets, "pair_recall"),
        "Close pairs found, given the line width": (calibrated, "pair_recall"),
        "Peaks wrongly split": (plain, "split_rate"),
        "Areas right to 10%": (plain, "area_recall"),
    }
    overall = views.standings(plain, score="strict_f1")
    labels = _readme_rows(results, overall, views.standings(calibrated, score="pair_recall"))
    places = {label: place for place, label in enumerate(overall["method"], 1)}
    shown = {
        f"Place of {len(overall)}": [str(places[label]) for label in labels],
        "Method": labels,
        "Whose": [_whose(results, label) for label in labels],
    }
    bold = {}
    for title, (where, name) in columns.items():
        ranking = ranking_by(where, name).set_index("method").loc[labels]
        if name == "strict_f1":
            shown[title] = [_share(value, name) for value in ranking[name]]
        else:
            shown[title] = [MISSING if math.isnan(value) else f"{value:.0%}" for value in ranking[name]]
        bold[title] = list(is_first(ranking, scores.SCORES[name]))
    spectra = sum(about["spectra"] for about in plain.scenarios.values())
    key = (
        f"These are the leaders, SciPy's picker and the better form of each paper's method, on {spectra:,} measured"
        f" spectra in {len(plain.scenarios)} public sets. The overall score is 1 when every peak is found and none is"
        " invented. Two peaks are a close pair when they are 0.4 to 1 line width apart; those columns are of the"
        f" {len(with_calibration)} sets whose line width is known. Bold marks the best of all {len(overall)} methods,"
        " and any that these spectra cannot tell from it. A dash means that the method gives no areas."
    )
    return f"{Table(pd.DataFrame(shown), bold=bold).markdown()}\n{key}\n"


def _readme_rows(results: Results, overall: pd.DataFrame, by_pairs: pd.DataFrame) -> list[str]:
    order = list(overall["method"])
    chosen = {*order[:LEADERS_IN_README], by_pairs["method"].iloc[0], FAMILIAR}
    for both_forms in provenance.published_pairs(results):
        chosen.add(min(both_forms, key=order.index))
    return [label for label in order if label in chosen]


def _whose(results: Results, label: str) -> str:
    if provenance.learned_from(results, label):
        return "ours, trained on simulated spectra"
    source = provenance.source(results, label)
    if provenance.is_published(results, label):
        return f"{source}, as published"
    return provenance.noted(results, label, source)
