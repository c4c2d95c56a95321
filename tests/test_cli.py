import json
import signal
import subprocess
import sys

import pytest

import birdpop_core as bp
from birdpop_core.tools.frame import Group
from birdpop_core.tools.frame.registry import all_tools


def test_help_groups_every_tool_by_question(cli):
    shown = cli("--help").stdout
    assert [group.question for group in Group if group.question not in shown] == []
    assert [tool.name for tool in all_tools() if f"\n  {tool.name} " not in shown] == []


@pytest.mark.parametrize("tool", all_tools(), ids=lambda tool: tool.name)
def test_a_tool_explains_its_options_and_files(cli, tool):
    shown = cli(tool.name, "--help").stdout
    assert [one.flag for one in tool.parameters if one.flag not in shown] == []
    assert [output.file for output in tool.outputs if output.file not in shown] == []


def test_describe_is_json(cli):
    assert [tool["name"] for tool in json.loads(cli("--describe").stdout)["tools"]] == [one.name for one in all_tools()]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["calibrat"], "Did you mean 'calibrate'"),
        (["buffer-routes"], "--routes is required"),
        (["buffer-routes", "--routes", "r.gpkg", "--buffer-m", "wide"], "--buffer-m must be a number, not 'wide'"),
        (["buffer-routes", "--routes", "r.gpkg", "--buffer-m", "-5"], "at least 10"),
        (["trim", "--model", "4"], "--model must be"),
    ],
)
def test_a_bad_option_is_refused(cli, tmp_path, arguments, words):
    done = cli(*arguments, "--out", tmp_path / "out")
    assert (done.status, (tmp_path / "out").exists()) == (2, False)
    assert words in done.stderr


def test_an_unknown_option_in_python_gets_a_suggestion(tmp_path):
    with pytest.raises(bp.InputError, match="Did you mean 'buffer_m'"):
        bp.run_tool("buffer-routes", out=tmp_path, buffer=400)


def test_json_lines_end_with_the_result(cli, samples, tmp_path):
    done = cli("buffer-routes", "--routes", samples / "sites.gpkg", "--out", tmp_path, "--json")
    events = [json.loads(line) for line in done.stdout.splitlines()]
    fractions = [event["fraction"] for event in events if event["event"] == "progress"]
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    assert any("Start points stand in" in event["message"] for event in events if event["event"] == "warning")
    assert events[-1]["summary"]["routes"] == 150


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_spares_earlier_results(tmp_path, number):
    earlier = {"report.html": "earlier", "summary.json": '{"format": 1, "tool": "demo", "files": ["report.html"]}'}
    for name, text in earlier.items():
        (tmp_path / name).write_text(text)
    with subprocess.Popen(
        [sys.executable, "-m", "birdpop_core", "demo", "--json", "--out", tmp_path],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with Ctrl-C ignored, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stdout if "Drawing the report" in line)
        process.send_signal(number)
        errors = process.communicate()[1]
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == earlier
