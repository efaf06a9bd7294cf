"""What users stored with release 1d88df1 opens and checks with no change. Never make its sample again.

The sample is a results folder on `wild` and on a labelled set. The set has columns of the user's own that are called
`name`, `amount`, `instrument` and `source`, and hold free text.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import peakbench as pb

STORED = Path(__file__).with_name("stored") / "release-1d88df1"
TABLES = ["summary", "ranking", "resolution", "by_tolerance", "label_errors", "mean_ranks", "repeatability", "spectra"]


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored", ignore=shutil.ignore_patterns("__pycache__"))


@pytest.mark.parametrize("name", TABLES)
def test_the_results_give_the_tables_that_were_stored(name):
    then = pd.read_csv(STORED / "results" / f"{name}.csv")
    now = getattr(pb.load(STORED / "results"), name)
    assert len(now) == len(then) and set(then) <= set(now)
    numbers = list(then.select_dtypes("number").dropna(axis=1, how="all"))
    np.testing.assert_allclose(now[numbers].to_numpy(float), then[numbers].to_numpy(float), rtol=1e-6, atol=1e-12)


def test_wild_and_the_labelled_set_give_the_spectra_that_they_gave(cli, stored):
    status, out, err = cli("check", stored / "results", "--exact", "--against", "picker.py:find", "--jobs", 1)
    assert status == 0 and out.startswith("PASSED: the same peaks in every trial"), out + err


def test_the_study_gives_the_scores_that_it_gave(cli, stored):
    study = stored / "study.toml"
    study.write_text(study.read_text().split('[[method]]\nname = "network"')[0])
    status, _, err = cli("run", study, "--out", stored / "again", "--no-report", "--jobs", 1)
    assert status == 0, err
    then = pd.read_csv(STORED / "results" / "summary.csv").query("method == 'picker.py:find'")
    now = pb.load(stored / "again").summary
    scores = ["f1", "strict_f1", "recall", "false_peaks", "position_rmse"]
    np.testing.assert_allclose(now[scores], then[scores], rtol=1e-6)
