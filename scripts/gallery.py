"""The site's gallery. Every picture and report in it is made by running the command that stands above it.

Run by itself, this redraws the README's picture of the headline maps.
"""

import base64
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path
from typing import NamedTuple

from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "data"
_PICTURE = re.compile(r'<img[^>]*src="data:image/png;base64,([^"]+)"')


class Job(NamedTuple):
    """A command, and which pictures of its report are shown. One without a `title` only prepares for others."""

    name: str
    command: str
    title: str = ""
    pictures: tuple[int, ...] = (0,)


_SURVEY = "--counts sample_layers/counts.csv --sites sample_layers/sites.gpkg"
_REGIONS = "--regions sample_layers/regions.gpkg"
_MANY = "--fits fits --traits sample_layers/traits.csv --group-column habitat"
SIMULATED = (
    Job(
        "population",
        "population --counts sample_layers/counts.csv --routes sample_layers/routes.gpkg "
        f"--abundance sample_layers/abundance.tif --factors sample_layers/factors.csv {_REGIONS}",
        "Birds in every place and year",
        (0, 1, 2),
    ),
    Job("trend-surface", f"trend-surface {_SURVEY} --mask sample_layers/regions.gpkg", "A map of trends"),
    Job(
        "trajectories", f"trajectories {_SURVEY} {_REGIONS} --mask sample_layers/regions.gpkg", "Regional trajectories"
    ),
    Job("trim", f"trim {_SURVEY} --model 3 --overdispersion --serial-correlation", "TRIM indices"),
    Job("growth", "growth --counts sample_layers/series.csv", "The growth of one population"),
    Job("fits", "batch --tool dail-madsen --counts sample_layers/community.csv --workers 1"),
    Job("vital-rates", "vital-rates --fits fits --sites sample_layers/sites.gpkg", "Recruitment and loss"),
    Job("indicator", f"indicator {_MANY}", "A multi-species indicator"),
    Job("community", f"community {_MANY} --populations sample_layers/populations.csv", "Birds lost by all species"),
)
REAL = (
    Job(
        "wood-thrush",
        "trajectories --counts data/bbs/wood_thrush.csv --sites data/bbs/wood_thrush_sites.csv",
        "The Wood Thrush since 1966",
        (0, 1),
    ),
)
_OPENING = """\
# Gallery

Each picture was made by the command above it when this site was built, and each report is the one that it wrote.
"""
_REAL_CREDIT = """
## Real counts

These are counts of the North American Breeding Bird Survey, made by its volunteers and published by the U.S. Geological
Survey and Environment and Climate Change Canada. The [tutorial](../docs/tutorial.md) shows how to get them.
"""
_SIMULATED_NOTE = (
    "\n## Simulated counts\n\nThese use the simulated layers in `sample_layers/`, so you can run them yourself.\n"
)


def write_gallery(pages: Path, reports: Path) -> None:
    """The page and its pictures go in one folder, and the reports in the other. Real data are used where they are."""
    for folder in (pages, reports):
        folder.mkdir(parents=True)
    text = _OPENING
    with tempfile.TemporaryDirectory() as scratch:
        work = _with_inputs(Path(scratch))
        for heading, jobs in ((_REAL_CREDIT, REAL if (work / "data").exists() else ()), (_SIMULATED_NOTE, SIMULATED)):
            text += heading * bool(jobs) + "".join(_entry(job, _run(job, work), pages, reports) for job in jobs)
    (pages / "index.md").write_text(text, encoding="utf-8")


def _with_inputs(work: Path) -> Path:
    shutil.copytree(ROOT / "sample_layers", work / "sample_layers")
    for file in SHARED.glob("bbs/wood_thrush*.csv"):
        (work / "data" / "bbs").mkdir(parents=True, exist_ok=True)
        shutil.copy(file, work / "data" / "bbs")
    return work


def _run(job: Job, work: Path) -> Path:
    command = [sys.executable, "-m", "birdpop_core", *shlex.split(job.command), "--out", job.name]
    done = subprocess.run(command, cwd=work, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"The gallery's job {job.name} failed: {done.stderr}")
    return work / job.name / "report.html"


def _pictures(report: Path) -> list[bytes]:
    return [base64.b64decode(text) for text in _PICTURE.findall(report.read_text(encoding="utf-8"))]


def _entry(job: Job, report: Path, pages: Path, reports: Path) -> str:
    if not job.title:
        return f"\nThe next three begin from one fit of each species:\n{_command(job)}"
    shutil.copy(report, reports / f"{job.name}-report.html")
    text, pictures = f"\n### {job.title}\n{_command(job)}", _pictures(report)
    for place in job.pictures:
        (pages / f"{job.name}-{place}.png").write_bytes(pictures[place])
        text += f"\n![{job.title}, figure {place + 1} of the report]({job.name}-{place}.png)\n"
    return f'{text}\n<a href="{job.name}-report.html">Open the whole report.</a>\n'


def _command(job: Job) -> str:
    options = f"birdpop {job.command} --out {job.name}".replace(" ", "\0").replace("\0--", " --")
    lines = textwrap.wrap(options, 76, subsequent_indent="    ", break_on_hyphens=False, break_long_words=False)
    return "\n```sh\n" + " \\\n".join(lines).replace("\0", " ") + "\n```\n"


def draw_headline_maps(path: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        work = _with_inputs(Path(scratch))
        maps = [Image.open(io.BytesIO(_pictures(_run(job, work))[0])).convert("RGB") for job in SIMULATED[:2]]
    height = 620
    maps = [one.resize((one.width * height // one.height, height), Image.Resampling.LANCZOS) for one in maps]
    both = Image.new("RGB", (sum(one.width for one in maps), height), "white")
    both.paste(maps[0])
    both.paste(maps[1], (maps[0].width, 0))
    both.save(path, optimize=True)


if __name__ == "__main__":
    draw_headline_maps(ROOT / "docs" / "images" / "headline.png")
