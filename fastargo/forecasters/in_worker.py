"""What runs in a forecaster's worker: it loads the forecaster, and calls it at each origin."""

import os
import pickle
import random
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.random import seed as seed_numpy  # NumPy itself leaves this import until first use.

from fastargo.forecasters.adapter import Adapter
from fastargo.forecasters.answers import Answer, ForecasterError, check_answer
from fastargo.forecasters.known import Known, Request
from fastargo.support.fresh_imports import notice_quick_edits
from fastargo.support.shortages import ShortageError, shortage_during, shortage_in
from fastargo.workers import StoppedError, ask_parent, system_fault

_OUR_CODE = f"{Path(__file__).parent}{os.sep}"

_forecaster: Callable[..., Any]
_options: bytes  # Kept pickled, so that each origin gets its own copy.


def load(loader: bytes, options: bytes, search_path: list[str]) -> None:
    global _forecaster, _options
    sys.path[:] = search_path
    notice_quick_edits()
    seed_numpy()  # noqa: NPY002 (A draw on loading must differ between forks, to be noticed.)
    with _users_faults():
        _forecaster, _options = pickle.loads(loader)(), options


def forecast(request: Request) -> Answer:
    # The same draws at an origin, whichever worker has it and whatever ran there before.
    random.seed(request.seed)
    seed_numpy(request.seed)  # noqa: NPY002
    known = Known(request, lambda *question: ask_parent(request.origin, question))
    with _users_faults():
        options = pickle.loads(_options)
        if isinstance(_forecaster, Adapter):
            return _forecaster.checked(known, **options)
        return check_answer(_forecaster(known, **options), request)


@contextmanager
def _users_faults() -> Iterator[None]:
    """Turn an error into a `ForecasterError`, with the traceback from the user's first frame.

    One that the system is to blame for stays an `OSError`, and so stops the run.
    """
    try:
        yield
    except (ForecasterError, ShortageError, StoppedError):  # These need no traceback.
        raise
    except BaseException as error:  # Even sys.exit is the user's to see.
        frames = error.__traceback__
        while frames and frames.tb_frame.f_code.co_filename.startswith(_OUR_CODE):
            frames = frames.tb_next
        shown = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
        if fault := _system_fault_behind(error):
            fault.args = (f"{fault} It happened in a forecaster.\n{shown}",)
            raise fault from None
        raise ForecasterError(f"it raised an exception.\n{shown}") from None


def _system_fault_behind(error: BaseException) -> OSError | None:
    if isinstance(error, subprocess.CalledProcessError):
        return system_fault("A program", error.returncode, os.fsdecode(error.stderr or ""))
    # scikit-learn's searches only quote what they caught, in a ValueError.
    return shortage_during(error) or shortage_in(str(error))
