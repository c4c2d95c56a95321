"""The public API."""

from .dynamics.draws import DynamicsDraws as DynamicsDraws
from .errors import BirdpopError as BirdpopError
from .errors import Cancelled as Cancelled
from .errors import DataError as DataError
from .errors import DownloadError as DownloadError
from .errors import FitError as FitError
from .errors import InputError as InputError
from .errors import OutputError as OutputError
from .io.counts import read_all_counts as read_all_counts
from .io.counts import read_counts as read_counts
from .io.draws import read_draws as read_draws
from .io.draws import write_draws as write_draws
from .io.layers import read_points as read_points
from .io.layers import read_polygons as read_polygons
from .io.layers import read_regions as read_regions
from .io.layers import read_routes as read_routes
from .io.layers import read_sites as read_sites
from .io.output import read_summary as read_summary
from .io.site_ids import match_sites as match_sites
from .io.tables import TableFormat as TableFormat
from .io.tables import read_table as read_table
from .notices import BirdpopWarning as BirdpopWarning
from .results import Estimate as Estimate
from .simulate.dynamics import simulate_dynamics as simulate_dynamics
from .tools.frame.run import ToolRun as ToolRun
from .tools.frame.run import run_tool as run_tool

__version__: str
