"""Which polygons are neighbours, as one connected graph."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from birdpop_core.arrays import Integers
from birdpop_core.spatial.globe import DEGREES, Shapes, centre_of, densified, equal_area_around

#: Gaps narrower than this share of a polygon's usual width come from digitising.
_GAP = 1e-3


def on_one_map(polygons: gpd.GeoSeries) -> Shapes:
    """The polygons in an equal-area projection around them, without details that are finer than a gap."""
    places = polygons.representative_point().to_crs(DEGREES)
    crs = equal_area_around(*centre_of(places.x.to_numpy(), places.y.to_numpy()))
    shapes = densified(polygons).to_crs(crs).to_numpy()
    return shapely.make_valid(shapely.simplify(shapes, _gap(shapes) / 4), method="structure")


def sharing_a_border(shapes: Shapes) -> Integers:
    """Pairs of positions, the lower first. Polygons that meet only at a corner are no pair.

    >>> sharing_a_border(shapely.box([0, 1, 1], [0, 0, 1], [1, 2, 2], [1, 1, 2])).tolist()
    [[0, 1], [1, 2]]
    """
    gap = _gap(shapes)
    widened = shapely.buffer(shapes, gap, quad_segs=1)
    pairs = shapely.STRtree(shapes).query(widened, predicate="intersects").T
    pairs = np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)
    # A border makes a strip two gaps wide, and a corner a patch of a few gaps squared.
    return pairs[shapely.area(shapely.intersection(widened[pairs[:, 0]], widened[pairs[:, 1]])) > 12 * gap**2]


def bridges(shapes: Shapes, pairs: Integers) -> Integers:
    """The further pairs that make the graph one piece: the smallest island is joined to its nearest polygon, in turn.

    >>> bridges(shapely.box([0, 1, 5], 0, [1, 2, 6], 1), np.array([[0, 1]])).tolist()
    [[1, 2]]
    """
    graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), (len(shapes), len(shapes)))
    pieces, added = connected_components(graph, directed=False)[1], []
    while len((found := np.unique(pieces, return_counts=True))[0]) > 1:
        on_island = pieces == found[0][found[1].argmin()]
        island, rest = np.flatnonzero(on_island), np.flatnonzero(~on_island)
        (one, other), distances = shapely.STRtree(shapes[rest]).query_nearest(shapes[island], return_distance=True)
        nearest = np.lexsort((other, one, distances))[0]
        added.append(sorted([island[one[nearest]], rest[other[nearest]]]))
        pieces[island] = pieces[rest[other[nearest]]]
    return np.array(added, np.int64).reshape(-1, 2)


def _gap(shapes: Shapes) -> float:
    return _GAP * float(np.sqrt(np.quantile(shapely.area(shapes), 0.25)))
