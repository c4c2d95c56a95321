"""One JSON question a line, and one answer a line. It is private to the plugin, which has the engine's own version."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from birdpop_core import __version__
from birdpop_core.data.json_values import as_json
from birdpop_core.errors import BirdpopError
from birdpop_core.notices import recorded
from birdpop_core.tools.answering.overview import overview
from birdpop_core.tools.answering.saved_result import opened


def answers(lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        yield json.dumps({"event": "answer", **as_json(answer(json.loads(line)))})


def answer(question: dict[str, Any]) -> dict[str, Any]:
    """A question names a ``folder``, and is ``about`` the result, a click or a polygon. A refusal is an ``error``."""
    if question.get("version", __version__) != __version__:
        return {"error": f"The engine is birdpop {__version__}, and the plugin {question['version']}; set it up again."}
    try:
        with recorded(quiet=True):  # An answer has cautions of its own, which speak of the one place.
            result = opened(Path(question["folder"]))
            if question["about"] == "result":
                return overview(result)
            from birdpop_core.tools.answering.asked_places import about_click, about_polygon

            return (about_click if question["about"] == "click" else about_polygon)(result, question)
    except BirdpopError as error:
        return {"error": str(error)}
