import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder with `real/` and `files/`, which is not part of the repository."""
    folder = Path(os.environ.get("PEAKBENCH_REFERENCE_DATA", "no such folder"))
    if not folder.is_dir():
        pytest.skip("PEAKBENCH_REFERENCE_DATA is not set")
    return folder.resolve()


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and returns (status, stdout, stderr)."""
    from peakbench.cli.main import main

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def sample():
    """`sample("maxima", threshold=3)` is a study's entry for that function of sample_methods.py."""

    def entry(function, **keys):
        return {"name": f"{Path(__file__).with_name('sample_methods.py')}:{function}", "label": function, **keys}

    return entry
