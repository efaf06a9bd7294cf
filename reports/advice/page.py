"""The report of `recommend`: the answer, and then the evidence."""

from collections.abc import Iterator
from pathlib import Path

from ...harness.advice.advise import Advice
from ...harness.advice.folder import RECIPE, STUDY
from ...harness.advice.needs import AREA_ERROR
from ...harness.storage.results import shell_command
from ...spectra.display import titled_html
from ..blocks import Block, Bullets, Code, Heading, Picture
from ..page import page_html
from . import plots, tables
from .text import answer, headline, in_x, in_y, need_text, notes_of


def advice_page(advice: Advice, out: Path, source: str) -> str:
    instrument = advice.setup.instrument
    blocks: list[Block | str] = [
        Heading(headline(advice)),
        *_answer(advice),
        "To apply the recipe:",
        Code(shell_command("peakbench", "detect", "FILE", "--recipe", out / RECIPE)),
        Heading("The evidence"),
        f"Twins are simulated spectra like yours, whose peaks are known. Their lines are {instrument.shape.name} and "
        f"typically {in_x(advice, instrument.fwhm)} wide, and their noise is {in_y(advice, instrument.noise_sd)}. If "
        "that is wrong, give --fwhm or --noise-sd. Copies are your own lines, scaled down and added to your spectra. "
        "F1 is 1 where every peak is found to within half a line width, and none is invented.",
        tables.methods_table(advice),
    ]
    if advice.areas.by_rule:
        blocks.append(tables.areas_table(advice))
    blocks.append("This scores the finalists again on the very same records, and writes a fuller report:")
    blocks.append(Code(shell_command("peakbench", "run", out / STUDY, "--out", out / "results")))
    if notes := notes_of(advice):
        blocks += [Heading("Notes"), Bullets(notes)]
    return page_html("Which method for this instrument?", blocks, subtitle=f"From {source}")


def notebook_html(advice: Advice) -> str:
    blocks = [*_answer(advice), tables.methods_table(advice)]
    return titled_html(headline(advice), "".join(block.html() for block in blocks))


def _answer(advice: Advice) -> Iterator[Block]:
    yield Bullets([f"{topic}: {text}" for topic, text in answer(advice)])
    if need_map := advice.need_map:
        shown = "the median error of an area" if need_map.need == AREA_ERROR else "the share of trials that succeed"
        caption = (
            f"What {need_text(advice, need_map.need)} would take with {advice.chosen.candidate.label}. Each cell has "
            f"{shown}, roughly, and is green where that is enough. The changes that are proposed above have passed a "
            "longer and stricter test. A dash marks lines that would be too narrow for your sampling."
        )
        yield Picture(plots.draw_need_map(advice, need_map), caption)
    if advice.found:
        yield Picture(plots.draw_found(advice), "What the recipe reports in your first spectrum, with bands upright.")
