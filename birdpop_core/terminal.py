"""How the command shows a run: to a person, or as JSON lines to a program. Options are named by their flags."""

from __future__ import annotations

import json
import sys
import textwrap
from typing import TYPE_CHECKING, Any, Self

import click

from birdpop_core.tools.frame.flags import with_flags

if TYPE_CHECKING:
    import rich.progress

    from birdpop_core.tools.frame.run import ToolRun

_LONGEST_WARNING = 500


class Terminal:
    """Results on standard output; warnings, errors and, on a terminal, a progress bar on standard error."""

    _bar: rich.progress.Progress | None = None

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            columns = (BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False))
            self._bar = Progress(*columns, console=Console(stderr=True), transient=True)
            self._bar.add_task("", total=1)
            self._bar.start()
        return self

    def __exit__(self, *details: object) -> None:
        self._close_bar()

    def _close_bar(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None

    def progress(self, fraction: float, message: str) -> None:
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=fraction, description=message)

    def warning(self, sentence: str) -> None:
        sentence = with_flags(sentence)
        if len(sentence) > _LONGEST_WARNING:
            sentence = textwrap.shorten(sentence, _LONGEST_WARNING, placeholder=" ... (whole in summary.json)")
        if self._bar:
            self._bar.console.print(f"Warning: {sentence}", markup=False, highlight=False, emoji=False)
        else:
            click.echo(f"Warning: {sentence}", err=True)

    def error(self, sentence: str) -> None:
        self._close_bar()
        click.echo(f"Error: {with_flags(sentence)}", err=True)

    def result(self, run: ToolRun, headline: list[str]) -> None:
        self._close_bar()
        for line in headline:
            click.echo(line)
        names = dict.fromkeys(
            name.partition("/")[0] + name.partition("/")[1] for name in run.files if not name.endswith(".qml")
        )
        click.echo(f"Written to {run.folder}: {', '.join(names)}")


class JsonLines(Terminal):
    """One object a line on standard output, whose ``event`` is progress, warning, error or result."""

    _last: tuple[float, str] | None = None

    def __enter__(self) -> Self:
        return self

    def _emit(self, event: str, **fields: Any) -> None:
        click.echo(json.dumps({"event": event, **fields}))

    def progress(self, fraction: float, message: str) -> None:
        step = (round(float(fraction), 2), message)
        if step != self._last:
            self._last = step
            self._emit("progress", fraction=step[0], message=message)

    def warning(self, sentence: str) -> None:
        self._emit("warning", message=with_flags(sentence))

    def error(self, sentence: str) -> None:
        self._emit("error", message=with_flags(sentence))
        super().error(sentence)

    def result(self, run: ToolRun, headline: list[str]) -> None:
        files = {name: str(path.resolve()) for name, path in run.files.items()}
        self._emit("result", folder=str(run.folder.resolve()), files=files, headline=headline, summary=run.summary())
