"""Options are typed, and sentences name them as each front end does."""

import json
import re

import pytest

import birdpop_core as bp
from birdpop_core.tools.frame import Flag
from birdpop_core.tools.frame.flags import with_arguments, with_flags
from birdpop_core.tools.frame.registry import all_tools, find_tool


@pytest.mark.parametrize("tool", all_tools(), ids=lambda tool: tool.name)
def test_an_annotation_says_if_its_value_may_be_none_or_many(tool):
    for owner in tool.options.__mro__[:-2]:
        for name, annotation in vars(owner).get("__annotations__", {}).items():
            one, text = vars(owner)[name], str(annotation).replace("Factor", "None")
            assert ("tuple" in text) == one.multiple, name
            assert ("bool" in text) == isinstance(one, Flag), name
            # Counts and sites may become optional in a subclass, which then asks before it reads them.
            if name not in ("counts", "sites", "regions"):
                may_be_none = not (one.required or one.multiple or one.default is not None)
                assert ("None" in text or "Optional" in text) == may_be_none, name


def test_options_do_not_change():
    options = find_tool("growth").checked({"counts": "a.csv", "seed": "7"})
    with pytest.raises(AttributeError):
        options.seed = 8
    assert (options.changed(seed=8).seed, options.seed) == (8, 7)


def test_a_batch_declares_which_tools_take_each_option():
    tools = {tool.name: tool.options.parameters for tool in all_tools() if tool.per_species}
    batch = find_tool("batch").options.parameters
    for name in set().union(*tools.values()) - {"counts", "species"}:
        assert batch[name].only_for.choices == tuple(tool for tool in tools if name in tools[tool])
    assert batch["abundance"].patterns and not batch["counts"].patterns and not batch["workers"].only_for


def test_python_names_the_argument_and_the_command_its_flag(cli, samples, tmp_path):
    counts, sites = samples / "counts.csv", samples / "sites.gpkg"
    with pytest.raises(bp.DataError, match="lower `min_surveys` or"):
        bp.fit_route_trends(bp.read_counts(counts), min_surveys=99)
    with pytest.raises(bp.InputError, match=r"^`min_surveys` must be at least 3"):
        bp.run_tool("route-trends", counts=counts, sites=sites, min_surveys=1, out=tmp_path)
    done = cli("route-trends", "--counts", counts, "--sites", sites, "--min-surveys", 99, "--out", tmp_path)
    assert "lower --min-surveys or" in done.stderr


def test_an_argument_is_named_as_the_function_that_was_called_has_it(cli, samples, tmp_path):
    with pytest.raises(bp.InputError, match="`periods`"):
        bp.fit_trim(bp.read_counts(samples / "counts.csv")).slopes([1900])
    done = cli("trim", "--counts", samples / "counts.csv", "--slope-periods", 1900, "--out", tmp_path)
    assert "--slope-periods" in done.stderr


def test_files_hold_flags_whichever_front_end_wrote_them(samples, tmp_path):
    run = bp.run_tool("growth", counts=samples / "series.csv", seed=3, out=tmp_path)
    assert "`seed` had no effect without `bootstrap`." in run.warnings
    stored = json.loads(run.files["summary.json"].read_text(encoding="utf-8"))["warnings"]
    assert "--seed had no effect without --bootstrap." in stored
    assert with_arguments("--seed had no effect (see a--seed.csv).") == "`seed` had no effect (see a--seed.csv)."


def test_a_users_text_in_backticks_is_not_taken_for_an_option():
    assert with_flags("Site `id` and `rm=x` lack a `band`.") == "Site `id` and `rm=x` lack a --band."


def test_the_library_names_no_flag(root):
    package = root / "birdpop_core"
    files = [file for file in package.rglob("*.py") if file.relative_to(package).parts[0] not in ("tools", "cli.py")]
    assert [file.name for file in files if re.search(r"(?<![\w-])--[a-z{]", file.read_text(encoding="utf-8"))] == []
