"""How well the instrument is measured, and what the shared step costs.

The real spectra are read from the folder `real` in PEAKBENCH_REFERENCE_DATA, if that is set.
"""

import json
import os
import time
from pathlib import Path

import numpy as np

import peakbench as pb
from peakbench.methods.prepare import prepare_spectrum
from peakbench.scenarios.catalogue import load_scenario
from peakbench.scenarios.scene import Scene
from peakbench.spectra import baselines
from peakbench.spectra.measure.hints import complete_hints
from peakbench.spectra.measure.measurement import measure_instrument
from peakbench.spectra.shapes import LineShape

TRIALS = 20
# Name: (FWHM in samples, further fields of the Instrument, height of a curved baseline).
INSTRUMENTS = {
    "gaussian": (10, {}, 0),
    "3 samples a FWHM": (3, {}, 0),
    "50 samples a FWHM": (50, {}, 0),
    "lorentzian": (10, {"shape": "lorentzian"}, 0),
    "voigt": (10, {"shape": LineShape("voigt", mixing=0.4)}, 0),
    "tailing": (10, {"shape": LineShape("tailing", tail=0.8)}, 0),
    "curved baseline": (10, {}, 10),
    "width doubles": (10, {"fwhm_by_x": ((0, 7), (3000, 14))}, 0),
    "noise trebles": (10, {"noise_by_x": ((0, 0.025), (3000, 0.075))}, 0),
    "noise grows with signal": (10, {"noise_gain": 0.005}, 0),
    "correlated noise": (10, {"noise_correlation": 0.6}, 0),
    "clipped": (10, {"clip_level": 3.0}, 0),
}


def simulated(rng, fwhm, fields, baseline, peaks=12, length_fwhm=300):
    """Peaks at random places, the weakest at an SNR of 20."""
    instrument, x = pb.Instrument(fwhm, 0.05, **fields), np.arange(float(length_fwhm * fwhm))
    position = rng.uniform(0.03, 0.97, peaks) * x[-1]
    truth = pb.Peaks(position, 5 ** rng.random(peaks), instrument.fwhm_at(position))
    return Scene(x, truth, instrument, baseline=baselines.curved(rng, x, baseline))


def accuracy():
    print(f"Simulated instruments, 12 peaks, {TRIALS} trials: median and worst error (targets: width 5%, noise 10%)")
    for name, recipe in INSTRUMENTS.items():
        errors = []
        for trial in range(TRIALS):
            scene = simulated(rng := np.random.default_rng(trial), *recipe)
            found, at = measure_instrument([scene.record(rng)]).instrument, scene.peaks.position
            ratios = found.fwhm_at(at) / scene.peaks.fwhm, found.noise_at(scene.x) / scene.instrument.noise_at(scene.x)
            errors.append([np.mean(np.abs(ratio - 1)) for ratio in ratios])
        (width, noise), (worst_width, worst_noise) = np.median(errors, axis=0), np.max(errors, axis=0)
        verdict = "" if worst_width <= 0.05 and worst_noise <= 0.1 else "  MISS"
        print(f"  {name:24} width {width:5.1%} {worst_width:6.1%}   noise {noise:5.1%} {worst_noise:6.1%}{verdict}")


def real_widths(folder):
    print("Real spectra: the width over the model-labelled one (target: 0.75 to 1.25)")
    for path in sorted(folder.glob("*/case.json")):
        if (case := json.loads(path.read_text(encoding="utf-8")))["peak_case"]:
            spectrum = pb.read(path.with_name("spectrum.csv"))
            instruments = {
                "inspect": measure_instrument([spectrum]).instrument,
                "detect": complete_hints(spectrum.upright()),
            }
            ratios = {name: one.fwhm / case["typical_fwhm"] for name, one in instruments.items()}
            verdict = "" if all(abs(ratio - 1) <= 0.25 for ratio in ratios.values()) else "  MISS"
            print(f"  {case['name']:24}" + "".join(f" {name} {ratio:.2f}" for name, ratio in ratios.items()) + verdict)


def baseline_errors():
    print("The removed baseline: share of trials in which it is flat, and its median rms error in noise sd")
    scenarios = [("blank", {}), ("doublet", {}), ("doublet", {"shape": "lorentzian", "snr": 1000}), ("voigt", {})]
    scenarios += [(name, {}) for name in ("crowded", "ftir-7", "li-12", "electrophoresis", "curved-baseline", "maldi")]
    for name, parameters in scenarios:
        scenario, flat, errors = load_scenario(name), [], []
        for trial in range(2 * TRIALS):
            scene = scenario.scene(rng := np.random.default_rng(trial), scenario.resolve(parameters))
            x, level = prepare_spectrum(scene.record(rng), scene.hints)[0].removed_baseline()
            true = np.interp(x, scene.x, scene.baseline + 0 * scene.x)
            flat.append(np.ptp(level) == 0)
            errors.append(np.sqrt(np.mean((level - true) ** 2)) / scene.instrument.noise_sd)
        title = " ".join(map(str, [name, *parameters.values()]))
        print(f"  {title:24} flat {np.mean(flat):4.0%}   error {np.median(errors):.2f}")


def milliseconds(function, *arguments, repeats):
    function(*arguments)
    start = time.process_time()
    for _ in range(repeats):
        function(*arguments)
    return 1e3 * (time.process_time() - start) / repeats


def speed():
    rng, doublet = np.random.default_rng(0), load_scenario("doublet")
    scene = doublet.scene(rng, doublet.resolve({}))
    spectrum = scene.record(rng)
    print("Time for a doublet in 400 samples")
    preparing = milliseconds(prepare_spectrum, spectrum, scene.hints, repeats=1000)
    print(f"  prepare_spectrum {preparing:.2f} ms (target: about 0.3)")
    print(f"  complete_hints   {milliseconds(complete_hints, spectrum, repeats=100):.1f} ms (target: a few)")
    times = []
    for scale in (1, 10):
        scene = simulated(rng, 10, {}, 10, peaks=100 * scale, length_fwhm=2000 * scale)
        spectrum = scene.record(rng)
        times.append(
            [
                milliseconds(prepare_spectrum, spectrum, scene.hints, repeats=3),
                milliseconds(complete_hints, spectrum, repeats=3),
            ]
        )
    print("From 20,000 to 200,000 samples, on a curved baseline (target: at most 15 times)")
    for name, short, long in zip(("prepare_spectrum", "complete_hints"), *times, strict=True):
        print(f"  {name:16} {short:.0f} ms to {long:.0f} ms: {long / short:.1f} times")


if __name__ == "__main__":
    accuracy()
    if reference := os.environ.get("PEAKBENCH_REFERENCE_DATA"):
        real_widths(Path(reference) / "real")
    baseline_errors()
    speed()
