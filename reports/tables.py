"""The report's tables. Each function takes `Results`, and returns a `Table` whose `frame` and `data` are DataFrames."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from ..harness import limits
from ..harness.results import Results
from ..spectra.errors import InputError
from . import views
from .blocks import Table
from .rounding import MISSING, rounded, significant, with_interval

__all__ = [
    "errors",
    "failures",
    "losses",
    "matched_recall",
    "methods",
    "ranking",
    "resolution_limits",
    "scenarios",
    "sensitivity",
    "tuned_settings",
    "tuning_gain",
]

PREPARATION = {"raw": "raw spectrum", "shared": "shared step", "own baseline": "shared step, own baseline"}
OVERLAP = "Bold marks the best, and those whose 95% intervals overlap its own."
LIMIT_KEY = "The true limit lies in the bracket after it, by 95% intervals; a bracket that ends in ? is open there."
MOST_LOSSES, MOST_CASES, MOST_CASES_WITH_INTERVALS, LONGEST_MESSAGE = 12, 10, 5, 240
TYPICAL_SNR = 20


def _table(
    results: Results,
    name: str,
    caption: str,
    shown: Mapping[str, Any],
    data: pd.DataFrame,
    bold: Mapping[str, Any] | None = None,
) -> Table:
    frame = pd.DataFrame({title: list(cells) for title, cells in shown.items()})
    flags = {title: list(column) for title, column in (bold or {}).items()} if len(frame) > 1 else {}
    return Table(frame, views.caption(results, caption), flags, data.assign(knowledge=results.knowledge), name)


def _written(rows: pd.DataFrame, metric: str, write: Callable[..., str] = rounded, scale: float = 1) -> list[str]:
    return [write(*row) for row in rows[[metric, f"{metric}_lo", f"{metric}_hi"]].to_numpy(float) * scale]


def _with_best(rows: pd.DataFrame, metric: str, *, least: bool = False, among: Any = True) -> pd.Series:
    """Which of the rows `among` have the best value, or an interval that reaches the best one's."""
    values = rows[metric].where(pd.Series(among, index=rows.index))
    if values.isna().all() or (not least and values.max() <= 0):
        return pd.Series(False, index=rows.index)
    low, high = (rows[f"{metric}_{end}"].fillna(values) for end in ("lo", "hi"))
    return values.notna() & (low <= high[values.idxmin()] if least else high >= low[values.idxmax()])


def _ranks(ranking: pd.DataFrame) -> list[str]:
    shared = ranking["rank"].duplicated(keep=False)
    return [f"{rank}{'=' * tied}" for rank, tied in zip(ranking["rank"], shared, strict=True)]


def ranking(results: Results, signal: str | None = None) -> Table:
    """The ranking on one kind of signal: by default, peaks."""
    rows = views.standings(results, signal)
    signal, answered = rows["signal"].iloc[0], rows["failed"] < rows["trials"]
    shown = {
        "Rank": _ranks(rows),
        "Method": rows["method"],
        "F1 (95% interval)": _written(rows, "f1", with_interval),
        "False peaks": _written(rows, "false_peaks"),
        "Resolved": _written(rows, "resolved"),
        "Recall": _written(rows, "recall"),
        "Position error (FWHM)": [significant(value, 2) for value in rows["position_rmse"]],
        "Time (ms)": [significant(value, 2) for value in rows["runtime_ms"]],
    } | ({"Failed": [f"{count:,}" for count in rows["failed"]]} if rows["failed"].any() else {})
    bold = {
        "F1 (95% interval)": (rows["rank"] == 1) & (rows["f1"] > 0),
        "False peaks": _with_best(rows, "false_peaks", least=True, among=answered),
        "Resolved": _with_best(rows, "resolved"),
        "Recall": _with_best(rows, "recall"),
    }
    absent = [label for label, about in results.methods.items() if about["signal"] != signal]
    caption = (
        f"Ranking{f' on the signal {signal}' * (signal != 'peaks')} by mean F1, with each scenario weighted alike."
        " = marks a tie, by paired tests on the same spectra. Bold marks the best and its ties; beyond F1, a tie is"
        " an overlap of 95% intervals. False peaks are per spectrum; position error and time are geometric means."
    ) + f" Not ranked, as not applying to this signal: {views.listing(views.merged(results, absent))}." * bool(absent)
    return _table(results, "ranking" if signal == "peaks" else f"ranking-{signal}", caption, shown, rows, bold)


def tuning_gain(results: Results) -> Table:
    """Each method's default and tuned scores, side by side."""
    table = results.ranking.assign(shown_rank="").set_index("method")
    for _, rows in table.groupby("signal"):
        table.loc[rows.index, "shown_rank"] = _ranks(rows)
    main = views.signals(results)[0]
    pairs = [rows for rows in views.families(results, views.standings(results, main)["method"]).values() if rows[1:]]
    if not pairs:
        raise InputError("These results have no method with both its default and its tuned settings.")
    default, tuned = (table.loc[list(labels)].reset_index() for labels in zip(*pairs, strict=True))
    tied = [label in others for label, others in zip(default["method"], tuned["tied_with"], strict=True)]
    gains = (tuned["f1"] - default["f1"]).tolist()
    shown: dict[str, Any] = {"Method": default["method"]}
    bold = {}
    for name, rows in (("default", default), ("tuned", tuned)):
        shown[f"F1, {name}"] = _written(rows, "f1", with_interval)
        bold[f"F1, {name}"] = (rows["rank"] == 1) & (rows["f1"] > 0)
    shown["Tuning"] = [
        "tie" if tie else "better" if gain > 0 else "worse" for tie, gain in zip(tied, gains, strict=True)
    ]
    for name, rows in (("default", default), ("tuned", tuned)):
        shown[f"False peaks, {name}"] = _written(rows, "false_peaks")
    shown |= {"Rank, default": default["shown_rank"], "Rank, tuned": tuned["shown_rank"]}
    kept = ["rank", *(metric + end for metric in ("f1", "false_peaks") for end in ("", "_lo", "_hi"))]
    parts = [default[["method"]], default[kept].add_prefix("default_"), tuned[kept].add_prefix("tuned_")]
    caption = (
        "Default and tuned settings side by side, with 95% intervals. Tuning chose settings for each scenario and SNR"
        " on other spectra than these. It first keeps to a budget of false peaks, which can cost F1. Bold marks the"
        " first rank."
    )
    return _table(results, "tuning-gain", caption, shown, pd.concat(parts, axis=1).assign(tied=tied), bold)


def losses(results: Results) -> Table:
    """Where the first of the ranking is beaten."""
    lost, places = views.losses(results)
    if lost.empty:
        raise InputError("The first of the ranking is beaten nowhere in these results.")
    rows, first = lost.head(MOST_LOSSES), lost["method"].iloc[0]
    shown = {
        "Where": rows["place"],
        "Its rank": rows["rank"],
        "Its F1": _written(rows, "f1", with_interval),
        "Best F1": _written(rows, "winner_f1", with_interval),
        "Best there": [views.listing(names, 3) + " (tie)" * (len(names) > 1) for names in rows["winners"]],
    }
    caption = (
        f"Where {first}, the first of the ranking, loses: at {len(lost)} of {views.counted(places, 'place')}"
        f"{f', of which these are the {len(rows)} widest margins' * (len(rows) < len(lost))}. Each place has its own"
        " paired test, with no allowance for the number of places. Brackets are 95% intervals."
    )
    return _table(results, "losses", caption, shown, lost.drop(columns="place"))


def limit_text(row: Any, *, bracket: bool = False) -> str:
    """A limit outside the sweep is given as an inequality."""
    if row.status == limits.SPLITS:
        return "splits"
    if row.status == limits.ABOVE:
        return f"> {row.swept_to:g}"
    if row.status == limits.BELOW:
        return f"≤ {row.limit:g}"
    low, high = ("?" if pd.isna(end) else f"{end:g}" for end in (row.limit_lo, row.limit_hi))
    return f"{row.limit:g} ({low}–{high})" if bracket else f"{row.limit:g}"


def _cases(results: Results, rows: pd.DataFrame, without: str = "") -> list[dict[str, Any]]:
    """Each row's values of the parameters that its scenario sweeps."""
    swept = {scenario: views.swept(results, scenario) for scenario in rows["scenario"].unique()}
    return [
        {name: row[views.column(name)] for name in swept[row["scenario"]] if name != without}
        for row in rows.to_dict("records")
    ]


def _by_method(results: Results, rows: pd.DataFrame) -> tuple[dict[str, Any], dict[str, Any]]:
    """`text` and `best`, with a row for each method and a column for each `case`; listed, if the cases are many."""
    if rows["case"].nunique() > MOST_CASES:
        return {"Method": rows["method"], "Case": rows["case"], "Value": rows["text"]}, {"Value": rows["best"]}
    labels = views.in_order(results, rows["method"])
    cases = {case: group.set_index("method") for case, group in rows.groupby("case", sort=False)}
    shown = {case: group["text"].reindex(labels, fill_value=MISSING) for case, group in cases.items()}
    bold = {case: group["best"].reindex(labels, fill_value=False) for case, group in cases.items()}
    return {"Method": labels} | shown, bold


def resolution_limits(results: Results, scenario: str) -> Table:
    """Each method's resolution limit on a scenario that sweeps the separation."""
    data = views.rows_at(results.resolution, scenario, {})
    if data.empty:
        raise InputError(f"These results have no resolution limits on {scenario}.")
    rows = data.assign(case=[views.held(case) or "Limit" for case in _cases(results, data, "separation")])
    bracket = rows["case"].nunique() <= MOST_CASES_WITH_INTERVALS
    best = [index for _, group in rows.groupby("case") for index in views.least_limits(group).index]
    rows = rows.assign(text=[limit_text(row, bracket=bracket) for row in rows.itertuples()], best=rows.index.isin(best))
    caption = (
        f"Resolution limit on {scenario}, in FWHM. ≤ and > mark a limit outside the sweep; a method that splits over 5%"
        f" of single peaks has none.{f' {LIMIT_KEY}' * bracket} Bold marks the least, and those not surely above it."
    )
    shown, bold = _by_method(results, rows)
    return _table(results, views.file_stem(results, "resolution-limits", scenario), caption, shown, data, bold)


def sensitivity(results: Results, scenario: str) -> Table:
    """The least SNR at which each method finds a lone peak."""
    data = views.rows_at(results.sensitivity, scenario, {})
    if data.empty:
        raise InputError(f"These results have no sweep of a lone peak's SNR on {scenario}.")
    order = views.in_order(results)
    rows = data.assign(case=list(map(views.held, _cases(results, data, "snr"))))
    rows = rows.sort_values("method", key=lambda labels: labels.map(order.index), kind="stable")
    budget = results.rules.allowed_false_peaks(1)
    fair = rows[rows["false_peaks"] <= budget]
    best = [index for _, group in fair.groupby("case") for index in views.least_limits(group).index]
    shown = {"Method": rows["method"]} | ({"Case": rows["case"]} if rows["case"].any() else {})
    shown["Least SNR"] = [limit_text(row, bracket=True) for row in rows.itertuples()]
    shown["False peaks there"] = [significant(float(value), 2) for value in rows["false_peaks"].astype(float)]
    caption = (
        f"The least SNR from which a lone peak is found in 90% of trials, on {scenario}. ≤ and > mark a limit outside"
        f" the sweep. {LIMIT_KEY} Bold marks the least, and those not surely above it, of the methods with at most"
        f" {budget:g} false peaks per spectrum."
    )
    name = views.file_stem(results, "sensitivity", scenario)
    return _table(results, name, caption, shown, data, {"Least SNR": rows.index.isin(best)})


def matched_recall(results: Results, scenarios: Sequence[str] | None = None) -> Table:
    """Recall with every method's threshold set for the same number of false peaks."""
    data = results.matched_recall
    data = data if scenarios is None else data[data["scenario"].isin(scenarios)]
    if data.empty:
        raise InputError("These results have no threshold curves there. A study asks for them with curves = true.")
    places = zip(data["scenario"], _cases(results, data), data["false_peaks"], strict=True)
    rows = data.assign(case=[f"{views.place(name, case)}; {budget:.2g} false" for name, case, budget in places])
    best = pd.concat(_with_best(group, "recall") for _, group in rows.groupby("case"))
    texts = ["over budget" if text == MISSING else text for text in _written(rows, "recall", with_interval)]
    caption = (
        "Recall at matched false peaks, read off each threshold curve at the number per spectrum that heads the column."
        f" Over budget: no threshold in the method's range keeps to it. {OVERLAP}"
    )
    shown, bold = _by_method(results, rows.assign(text=texts, best=best))
    first = data["scenario"].iloc[0]
    whole = first == results.matched_recall["scenario"].iloc[0]
    name = "matched-recall" if whole else views.file_stem(results, "matched-recall", first)
    return _table(results, name, caption, shown, data, bold)


def errors(results: Results, scenario: str, snr: float | None = None) -> Table:
    """Errors of position, height, width and area, at the swept SNR nearest to `snr` and the widest separation."""
    fixed = dict(views.position_cuts(results)).get(scenario)
    if fixed is None:
        raise InputError(f"These results have no position errors on {scenario}.")
    if snrs := views.levels(results, scenario, "snr"):
        target = snr or TYPICAL_SNR
        fixed = {"snr": min(snrs, key=lambda level: max(level / target, target / level))} | fixed
    rows = views.rows_at(views.measured(results), scenario, fixed).set_index("method")
    rows = rows.loc[views.in_order(results, rows.index)].reset_index()
    shown = {"Method": rows["method"], "Recall": _written(rows, "recall")}
    bold = {"Recall": _with_best(rows, "recall")}
    columns = {
        "Position error (FWHM)": ("position_rmse", rounded, 1),
        "Ratio to the bound": ("position_ratio", with_interval, 1),
        "Height error (%)": ("height_rmse", rounded, 100),
        "Width error (%)": ("fwhm_rmse", rounded, 100),
        "Area error (%)": ("area_rmse", rounded, 100),
    }
    for title, (metric, write, scale) in columns.items():
        shown[title] = _written(rows, metric, write, scale)
        bold[title] = _with_best(rows, metric, least=True, among=rows["recall"] >= limits.REQUIRED_SHARE)
    bound = rows["position_bound"].iloc[0]
    caption = (
        f"Root-mean-square errors of the peaks found on {views.place(scenario, fixed)}."
        + f" The Cramér-Rao bound there is {significant(bound, 2)} FWHM." * bool(bound > 0)
        + f" The ratio to the bound, and bold type, need a recall of 90%. {OVERLAP} A dash: not estimated."
    )
    data = rows.dropna(axis=1, how="all").drop(columns="note")
    return _table(results, views.file_stem(results, "errors", scenario), caption, shown, data, bold)


def failures(results: Results) -> Table:
    """The trials that raised, crashed, timed out or returned nonsense."""
    # The command is given from inside the folder, so that the report holds no path of this machine.
    data = results.failures.assign(
        replay=[f"peakbench replay . {line.split()[-1]}" for line in results.failures["replay"]]
    )
    groups = [rows for _, rows in data.groupby(["method", "cause"], sort=False)]
    messages = [" ".join(rows["message"].iloc[0].split()) for rows in groups]
    shown = {
        "Method": [rows["method"].iloc[0] for rows in groups],
        "Scored trials": [f"{rows['count'][rows['role'] == 'score'].sum():,}" for rows in groups],
        "Other trials": [f"{rows['count'][rows['role'] != 'score'].sum():,}" for rows in groups],
        "Scenarios": [views.listing(rows["scenario"].unique(), 3) for rows in groups],
        "First message": [text[:LONGEST_MESSAGE] + "…" * (len(text) > LONGEST_MESSAGE) for text in messages],
        "Trial": [rows["replay"].iloc[0].split()[-1] for rows in groups],
    }
    caption = (
        "Failed trials, by method and cause. Their peaks count as missed. Other trials are those of threshold curves"
        " and of single-peak controls. To see one again, give its number to: peakbench replay DIR TRIAL."
    )
    return _table(results, "failures", caption, shown, data)


def methods(results: Results) -> Table:
    """What each method was given, and its settings."""
    rows = []
    for name, labels in views.families(results).items():
        about = results.methods[labels[0]]
        settings = about["defaults"] | about["settings"]
        rows.append(
            {
                "Method": name,
                "Input": PREPARATION[about["preparation"]],
                "Told": ", ".join(about["hints"]) or "nothing",
                "Settings": ", ".join(f"{key}={views.value_text(value)}" for key, value in settings.items()) or MISSING,
                "Source": _source(about),
            }
        )
    data = pd.DataFrame(rows)
    caption = (
        "The methods, and their settings before any tuning. The shared step resamples to an even width and removes the"
        " baseline; a method with its own baseline keeps that part. Told: the hints that the method takes."
    )
    return _table(results, "methods", caption, dict(data.items()), data.rename(columns=str.lower))


def _source(about: Mapping[str, Any]) -> str:
    if not (citation := about["citation"]):
        return str(about["source"])
    first, *others = citation["authors"].split(" and ")
    name = first.strip("{}") if first.startswith("{") else first.partition(",")[0].rpartition(" ")[2]
    return f"{name}{' et al.' * bool(others)} {citation['year'] or ''}".strip()


def tuned_settings(results: Results) -> Table:
    """The values that tuning chose, and how often it stopped at an end of the range."""
    rows = []
    for (label, setting), group in results.tuning.groupby(["method", "setting"], sort=False):
        about, values, edge = results.methods[label], group["value"].astype(float), group[group["at_edge"]]
        chosen = ", ".join(significant(value) for value in values)
        if len(values) > 3:
            chosen = f"{significant(values.median())} ({significant(values.min())}–{significant(values.max())})"
        low = int((edge["value"] < (edge["low"] + edge["high"]) / 2).sum())
        ends = [f"{count} {end}" for count, end in ((low, "low"), (len(edge) - low, "high")) if count]
        rows.append(
            {
                "Method": views.stem(results, label),
                "Setting": setting,
                "Default": views.value_text((about["defaults"] | about["settings"]).get(setting)),
                "Range": f"{group['low'].iloc[0]:g} to {group['high'].iloc[0]:g}",
                "Chosen": chosen,
                "At an end of the range": f"{', '.join(ends)}, of {len(group)}" if ends else MISSING,
            }
        )
    caption = (
        "The settings that tuning chose, one for each scenario and SNR: of more than three, the median and the"
        " extremes. Where a setting stopped at an end of its range, a better value may lie beyond it."
    )
    return _table(results, "tuned-settings", caption, dict(pd.DataFrame(rows).items()), results.tuning)


def scenarios(results: Results) -> Table:
    """The scenarios, with their parameters."""
    rows = []
    for name, about in results.scenarios.items():
        given = views.points(results, name)
        values = {key: dict.fromkeys(views.value_text(point[key]) for point in given) for key in given[0]}
        trials = sorted({point["trials"] for point in results.points if point["scenario"] == name and point["scored"]})
        rows.append(
            {
                "Scenario": name,
                "Spectra": about["summary"],
                "Parameters": "; ".join(f"{key} {', '.join(texts)}" for key, texts in values.items()),
                "Trials per point": ", ".join(f"{count:,}" for count in trials),
            }
        )
    data = pd.DataFrame(rows)
    caption = "The scenarios. Every combination of the values is a sweep point."
    return _table(results, "scenarios", caption, dict(data.items()), data.rename(columns=str.lower))
