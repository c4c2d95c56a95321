import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

PATIENCE = 180  # seconds; reached only when something is wrong


@pytest.fixture(scope="session")
def hostile():
    """A name that would run a script if it ever became HTML."""
    return "<img src=x onerror=window.hacked=1>"


@pytest.fixture(scope="session")
def inputs(samples):
    """The options of the calibrate tool for the sample layers."""
    files = {
        "counts": "counts.csv",
        "routes": "routes.gpkg",
        "abundance": "abundance.tif",
        "factors": "factors.csv",
        "regions": "regions.gpkg",
    }
    return {name: str(samples / file) for name, file in files.items()}


@pytest.fixture(scope="session")
def few_counts(inputs):
    """The last six years of fifty routes, which are quick to fit."""
    import birdpop_core as bp

    return bp.read_counts(inputs["counts"], from_year=2019).query("site <= 'R050'")


@pytest.fixture(scope="session")
def population_folder(few_counts, inputs, tmp_path_factory):
    """A saved population of those counts."""
    import birdpop_core as bp

    routes, abundance = bp.read_routes(inputs["routes"]), bp.read_abundance(inputs["abundance"])
    fit = bp.fit_population(few_counts, routes, abundance, bp.read_factors(inputs["factors"]), draws=200)
    folder = tmp_path_factory.mktemp("population")
    bp.write_population(folder / "population.npz", fit)
    return folder


@pytest.fixture(scope="session")
def trajectories_folder(samples, tmp_path_factory):
    """Saved trajectories of the sample layers, with a smooth and without any survey in 2012."""
    import birdpop_core as bp

    counts = bp.read_counts(samples / "counts.csv", from_year=2008).query("year != 2012")
    fit = bp.fit_trajectories(counts, bp.read_sites(samples / "sites.gpkg"), model="gamye", draws=400)
    folder = tmp_path_factory.mktemp("trajectories")
    bp.write_trajectories(folder / "trajectories.npz", fit)
    return folder


@pytest.fixture(scope="session")
def draw():
    """Does to a population explorer what the browser does when a drawing is finished."""

    def finish(explorer, polygon):
        pen = next(control for control in explorer.map.controls if hasattr(control, "on_draw"))
        pen.data = [{"type": "Feature", "properties": {}, "geometry": polygon.__geo_interface__}]

    return finish


@pytest.fixture(scope="session")
def page_of():
    """What a widget shows: the `html` and the `text` of its HTML widgets, and `all` the widgets in it."""
    from html.parser import HTMLParser

    import ipywidgets

    def walk(widget):
        if widget.layout.display != "none":
            yield widget
            for child in getattr(widget, "children", ()):
                yield from walk(child)

    def read(widget):
        found, pieces, parser = list(walk(widget)), [], HTMLParser()
        html = "\n".join(one.value for one in found if isinstance(one, ipywidgets.HTML))
        parser.handle_data = pieces.append
        parser.feed(html)
        return SimpleNamespace(
            html=html,
            text=" ".join(" ".join(pieces).split()),
            all=found,
            control=lambda name: next((one for one in found if f"birdpop-{name}" in one._dom_classes), None),
            button=lambda label: next(one for one in found if getattr(one, "description", "") == label),
        )

    return read


@pytest.fixture
def shell(monkeypatch):
    """A stand-in for the notebook's IPython, with its variables in `user_ns`."""
    from IPython.core.events import EventManager, available_events

    shell = SimpleNamespace(user_ns={})
    shell.events = EventManager(shell, available_events, print_on_error=False)
    monkeypatch.setattr("birdpop_widgets.variables.get_ipython", lambda: shell)
    return shell


@pytest.fixture(scope="session")
def jupyter_environment(tmp_path_factory):
    """Variables that keep Jupyter and IPython away from the user's own settings and kernels."""
    home = tmp_path_factory.mktemp("jupyter")
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    return {name: str(home / name.lower()) for name in names}


@pytest.fixture(scope="module")
def lab(tmp_path_factory, jupyter_environment, samples):
    """A JupyterLab on a free port of loopback, serving a scratch `folder` that holds the sample layers."""
    folder, private = tmp_path_factory.mktemp("lab"), tmp_path_factory.mktemp("lab-private")
    shutil.copytree(samples, folder / "sample_layers")
    settings = {
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
        "docmanager-extension/plugin": {"autosave": False},
    }
    for name, values in settings.items():
        file = private / "@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    token = secrets.token_hex()
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        "--expose-app-in-browser",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--ServerApp.jpserver_extensions=jupyter_lsp=False",
    ]
    variables = {"JUPYTER_TOKEN": token, "JUPYTERLAB_SETTINGS_DIR": str(private), "JUPYTER_RUNTIME_DIR": str(private)}
    log = private / "log.txt"
    with log.open("w") as output:
        server = subprocess.Popen(
            command, cwd=folder, env=os.environ | jupyter_environment | variables, stdout=output, stderr=output
        )
    try:
        deadline = time.monotonic() + PATIENCE
        # The server may log that it is running before it has finished writing the file that holds its port.
        while "is running at" not in log.read_text() or not any(
            file.read_text().rstrip().endswith("}") for file in private.glob("jpserver-*.json")
        ):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        port = json.loads(next(private.glob("jpserver-*.json")).read_text())["port"]
        yield SimpleNamespace(url=f"http://127.0.0.1:{port}", token=token, folder=folder)
    finally:
        server.terminate()
        try:
            server.wait(30)
        except subprocess.TimeoutExpired:
            server.kill()


@pytest.fixture(scope="module")
def chromium(require):
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    require(path, "needs chromium on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def open_notebook(chromium, lab):
    """Opens a notebook of these cells and runs them. Requests for anything but the lab are stopped, and listed."""
    import nbformat

    def run(name, cells, width=1280, height=900):
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        cells = [nbformat.v4.new_code_cell(cell) for cell in cells]
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), lab.folder / name)
        page, outside = chromium.new_page(viewport={"width": width, "height": height}), []
        page.set_default_timeout(PATIENCE * 1000)
        page.route(
            lambda url: not url.startswith(f"{lab.url}/"),
            lambda route: (outside.append(route.request.url), route.abort()),
        )
        page.goto(f"{lab.url}/doc/tree/{name}?token={lab.token}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
        )
        page.evaluate("jupyterapp.restored.then(() => jupyterapp.shell.collapseLeft())")
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => null)")
        assert page.locator(".jp-RenderedText", has_text="Traceback").all_inner_texts() == []
        return SimpleNamespace(page=page, outside=outside)

    return run
