"""Compare methods for finding and resolving peaks in 1-D spectra."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# In a clone, Python finds this folder before the installed package, and the floors stand beside it.
_CLONE = Path(__file__).parent.parent
if (_CLONE / "harness" / "studies").is_dir():
    __path__.append(str(_CLONE))

# Handed on at first use, so that `peakbench --help` does not wait for SciPy.
_HOMES = {
    "InputError": "spectra.errors",
    "Instrument": "spectra.instrument",
    "Peaks": "spectra.peaks",
    "Spectrum": "spectra.spectrum",
    "assert_method_contract": "harness.contract",
    "assert_no_regression": "reports.check_assertion",
    "detect": "methods.detect",
    "load": "harness.results",
    "method": "methods.traits",
    "run": "reports.running",
    "read": "spectra.readers.read",
    "read_all": "spectra.readers.read",
    "recommend": "reports.advice_run",
    "score": "harness.scoring",
}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from .harness.contract import assert_method_contract as assert_method_contract
    from .harness.results import load as load
    from .harness.scoring import score as score
    from .methods.detect import detect as detect
    from .methods.traits import method as method
    from .reports.advice_run import recommend as recommend
    from .reports.check_assertion import assert_no_regression as assert_no_regression
    from .reports.running import run as run
    from .spectra.errors import InputError as InputError
    from .spectra.instrument import Instrument as Instrument
    from .spectra.peaks import Peaks as Peaks
    from .spectra.readers.read import read as read
    from .spectra.readers.read import read_all as read_all
    from .spectra.spectrum import Spectrum as Spectrum


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'peakbench' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
