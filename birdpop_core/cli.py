"""The ``birdpop`` command, generated from the tool declarations."""

import gc
import io
import json
import os
import signal
import sys
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from types import FrameType
from typing import Any

import click

from birdpop_core import __version__
from birdpop_core.errors import BirdpopError, Cancelled
from birdpop_core.terminal import JsonLines, Terminal
from birdpop_core.tools.frame import Flag, Parameter, Tool
from birdpop_core.tools.frame.reference import OUT_HELP, explanation, placeholder
from birdpop_core.tools.frame.registry import all_tools, find_tool

REFUSED = 2
INTERRUPTED = 130
_JSON_HELP = "Print progress, warnings and the result as JSON lines."


class _ToolCommand(click.Command):
    """One tool, with its rare options listed apart."""

    def __init__(self, tool: Tool) -> None:
        common = [
            click.Option(["--out"], required=True, metavar="FOLDER", help=OUT_HELP),
            click.Option(["--json", "as_json"], is_flag=True, help=_JSON_HELP),
        ]
        super().__init__(
            tool.name,
            help=f"{tool.purpose}\n\n{tool.help}",
            params=[*map(_option, tool.parameters), *common],
            callback=partial(_run, tool),
            no_args_is_help=True,
        )
        self.tool = tool

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rare = {parameter.name for parameter in self.tool.parameters if parameter.advanced} | {"as_json", "help"}
        for heading, advanced in (("Options", False), ("Advanced options", True)):
            chosen = [option for option in self.get_params(ctx) if (option.name in rare) == advanced]
            with formatter.section(heading):
                formatter.write_dl([record for option in chosen if (record := option.get_help_record(ctx))])
        with formatter.section("Writes"):
            formatter.write_dl([(output.file, output.help) for output in self.tool.outputs])


class _Toolbox(click.Group):
    """Finds a tool when it is asked for, and lists them by the question that they answer."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [tool.name for tool in all_tools()]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        return _ToolCommand(find_tool(cmd_name))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        tools = all_tools()
        width = max(len(tool.name) for tool in tools)
        for group, members in groupby(tools, key=lambda tool: tool.group):
            formatter.write(f"\n{group.question}\n")
            with formatter.indentation():
                formatter.write_dl([(tool.name.ljust(width), tool.purpose) for tool in members])


def _option(parameter: Parameter) -> click.Option:
    """Values stay text here: the parameter checks them, alike for every front end."""
    names = [parameter.flag, parameter.name]
    if isinstance(parameter, Flag):
        return click.Option(names, is_flag=True, help=parameter.help)
    return click.Option(names, metavar=placeholder(parameter), multiple=parameter.multiple, help=explanation(parameter))


def _run(tool: Tool, /, out: str, as_json: bool, **given: Any) -> None:
    from birdpop_core.tools.frame.run import execute, headline

    context = click.get_current_context()
    with JsonLines() if as_json or context.find_root().params["as_json"] else Terminal() as display:
        try:
            run = execute(tool, given, out, progress=display.progress, on_warning=display.warning)
        except BirdpopError as error:
            display.error(str(error))
            context.exit(REFUSED)
        except MemoryError:
            display.error("The computer ran out of memory; use a smaller area, fewer years or a coarser grid.")
            context.exit(REFUSED)
        except (KeyboardInterrupt, Cancelled):
            display.error("Stopped; earlier results are untouched.")
            context.exit(INTERRUPTED)
        display.result(run, headline(tool, run))


def _describe(context: click.Context, option: click.Parameter, wanted: bool) -> None:
    if wanted:
        from birdpop_core.tools.frame.describe import describe_tools

        click.echo(json.dumps(describe_tools()))
        context.exit()


def _answer(context: click.Context, option: click.Parameter, wanted: bool) -> None:
    if wanted:
        from birdpop_core.tools.answering.serving import answers

        for line in answers(sys.stdin):
            click.echo(line)
        context.exit()


@click.group(
    cls=_Toolbox,
    subcommand_metavar="TOOL [OPTIONS]",
    invoke_without_command=True,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
)
@click.version_option(__version__, message="birdpop %(version)s")
@click.option("--json", "as_json", is_flag=True, help=_JSON_HELP)
@click.option("--describe", is_flag=True, callback=_describe, expose_value=False, help="Print every tool as JSON.")
@click.option("--answer", is_flag=True, callback=_answer, expose_value=False, hidden=True)
@click.pass_context
def _birdpop(context: click.Context, as_json: bool) -> None:
    """Bird counts into population sizes, trends and maps. `birdpop TOOL --help` explains a tool."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def run_command(arguments: Sequence[str]) -> int:
    """Run the command with these arguments, and give its exit status."""
    try:
        return _birdpop.main(list(arguments), "birdpop", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except BirdpopError as error:
        Terminal().error(str(error))
        return REFUSED
    except click.Abort:
        return INTERRUPTED


def _cancel(number: int, frame: FrameType | None) -> None:
    raise Cancelled


def main() -> None:
    """The console script. A request to terminate unwinds like Ctrl-C, so that no half-written file is left."""
    os.environ.setdefault("GDAL_CACHEMAX", "128")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console's code page may lack the letters of a name.
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # Importing the scientific libraries makes many objects and no garbage.
    signal.signal(signal.SIGTERM, _cancel)
    status = run_command(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
