"""What users stored with release 0.1 opens and checks with no change. Never make tests/stored/release-0.1 again."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from release_support import contents

import peakbench as pb

STORED = Path(__file__).with_name("stored") / "release-0.1"


@pytest.fixture
def stored(tmp_path):
    """A copy, which the test must leave as it was."""
    folder = shutil.copytree(STORED, tmp_path / "stored", ignore=shutil.ignore_patterns("__pycache__"))
    before = contents(folder / "results")
    yield folder
    assert contents(folder / "results") == before


@pytest.mark.parametrize(
    "name", ["summary", "ranking", "resolution", "sensitivity", "curves", "matched_recall", "tuning"]
)
def test_the_results_give_the_tables_that_were_stored(name):
    then = pd.read_csv(STORED / "results" / f"{name}.csv")
    now = getattr(pb.load(STORED / "results"), name)
    assert list(now["method"]) == list(then["method"]) and set(then) <= set(now)
    numbers = list(then.select_dtypes("number").dropna(axis=1, how="all"))
    np.testing.assert_allclose(now[numbers].to_numpy(float), then[numbers].to_numpy(float), rtol=1e-6, atol=1e-12)


def test_the_baseline_passes_an_exact_check(cli, stored):
    status, out, _ = cli("check", stored / "results", "--exact", "--jobs", 1)
    assert status == 0 and out.startswith("PASSED: the same peaks in every trial")


def test_the_recipe_finds_peaks(cli, stored):
    x = np.arange(400.0)
    y = 50 * np.exp(-(((x - 150) / 4.8) ** 2)) + np.random.default_rng(0).normal(0, 1, len(x))
    np.savetxt(stored / "a.txt", np.c_[x, y])
    status, out, err = cli("detect", stored / "a.txt", "--recipe", stored / "recipe.toml", "--format", "csv")
    assert status == 0 and "by find-peaks, with fwhm 8," in err
    assert list(pd.read_csv(io.StringIO(out))["position"]) == pytest.approx([150], abs=0.5)
