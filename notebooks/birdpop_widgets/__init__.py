"""birdpop in Jupyter: a form for every tool, and three maps to explore. The public names are those of ``__all__``."""

from importlib.util import find_spec

if not (find_spec("ipywidgets") and find_spec("ipyleaflet")):
    raise ImportError('birdpop_widgets needs the notebook extra: in birdpop\'s folder, run pip install ".[notebook]".')

from birdpop_widgets.explorers.population import PopulationExplorer
from birdpop_widgets.explorers.trajectories import TrajectoryExplorer
from birdpop_widgets.explorers.trends import TrendExplorer
from birdpop_widgets.forms.form import ToolForm
from birdpop_widgets.forms.toolbox import Toolbox

__all__ = ["PopulationExplorer", "ToolForm", "Toolbox", "TrajectoryExplorer", "TrendExplorer"]
