import threading
import time

import pytest

from birdpop_core.errors import Cancelled, DataError
from birdpop_core.notices import recorded, warn
from birdpop_core.progress import no_progress
from birdpop_core.tools.frame.threads import helping


def test_warnings_and_errors_come_when_a_result_is_asked_for():
    def failing(progress):
        warn("third")
        raise DataError("No good.")

    with recorded(quiet=True) as warnings, helping() as helpers:
        bad, good = helpers.start(failing), helpers.start(lambda progress: warn("second") or 7)
        warn("first")
        assert good(no_progress) == 7
        with pytest.raises(DataError, match="No good"):
            bad(no_progress)
    assert warnings == ["first", "second", "third"]


def test_cancelling_the_caller_stops_the_step_before_the_block_ends():
    heard, ended = [], threading.Event()

    def endless(progress):
        try:
            while True:
                progress(0.5, "Working")
                time.sleep(0.001)
        finally:
            ended.set()

    def cancel(fraction, message):
        heard.append((message, threading.current_thread()))
        raise Cancelled

    with pytest.raises(Cancelled), helping() as helpers:
        helpers.start(endless)(cancel)
    assert ended.is_set()
    assert heard == [("Working", threading.current_thread())]
