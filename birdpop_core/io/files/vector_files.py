"""Vector files as GDAL reads them: which layer is meant, and its features as they are stored."""

import re
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import geopandas as gpd
import pandas as pd
import pyogrio
import pyogrio.errors
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from birdpop_core import limits
from birdpop_core.data.columns import header_key
from birdpop_core.errors import InputError
from birdpop_core.io.files.archives import open_archive
from birdpop_core.io.files.decoding import WESTERN, as_utf8, text_of
from birdpop_core.io.files.sources import TABLE_SUFFIXES, choose_part
from birdpop_core.io.files.streams import file_opener
from birdpop_core.io.files.zipped_layers import datasets_in, unpacked
from birdpop_core.notices import BirdpopWarning, listing, warn

Frame = TypeVar("Frame", bound=pd.DataFrame)

_ZIP_SUFFIXES = (".zip", ".kmz", ".shz")
_GPX_VERTICES = ("route_points", "track_points")
_KML_DISPLAY_FIELDS = ["id", "tessellate", "extrude", "visibility", "altitudeMode", "drawOrder", "icon"]
_KIND_NAMES = {"point": "point", "line": "line|curve", "polygon": "polygon|surface"}
_UNREADABLE = (
    *(pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, CRSError, ShapelyError),
    *(OSError, ValueError, IndexError, NotImplementedError),
)


def is_table(path: Path) -> bool:
    """Whether a file is a plain table, whose places can only be columns of longitude and latitude."""
    suffix = path.suffix.lower()
    if suffix == ".parquet":
        return not _is_geoparquet(path)
    if suffix == ".zip":
        with open_archive(path) as members:
            return not datasets_in(members)
    return suffix in TABLE_SUFFIXES


def read_features(path: Path, layer: str | None, kinds: Sequence[str], role: str) -> gpd.GeoDataFrame:
    """The features of the named *layer*, or else of the one that fits best.

    *kinds* are the geometries wanted (point, line, polygon), best first. Between layers of one kind, the one called
    *role* is taken. The folders of a KML file, and the routes and tracks of a GPX file, are read together.
    """
    if path.suffix.lower() not in _ZIP_SUFFIXES:
        return _read_dataset(path, path.name, layer, kinds, role)
    with open_archive(path) as members, tempfile.TemporaryDirectory() as folder:
        datasets = datasets_in(members)
        if not datasets:
            raise InputError(f"{path.name} holds no vector layer; give a GeoPackage, Shapefile, GeoJSON or KML file.")
        is_layer_name = len(datasets) == 1 and layer not in datasets
        fitness = {title: 1 + (header_key(title) == role) for title in datasets}
        dataset = datasets[choose_part(path.name, None if is_layer_name else layer, fitness, "layer")]
        copy = unpacked(dataset, members, Path(folder))
        return _read_dataset(copy, f"{dataset.name} in {path.name}", layer if is_layer_name else None, kinds, role)


def read_attributes(path: Path, layer: str | None, score: Callable[[Sequence[str]], int]) -> pd.DataFrame:
    """The attribute table of the named *layer*, or else of the one whose fields have the best *score*."""
    with _reading(path, path.name):
        fields = {title: pyogrio.read_info(path, layer=title)["fields"] for title, _ in pyogrio.list_layers(path)}
        title = choose_part(path.name, layer, {title: score(list(fields[title])) for title in fields}, "layer")
        return _respelt(pyogrio.read_dataframe(path, layer=title, read_geometry=False), path, path.name)


def _is_geoparquet(path: Path) -> bool:
    from pyarrow import parquet

    with _reading(path, path.name):
        return b"geo" in (parquet.read_schema(path).metadata or {})


def _read_dataset(path: Path, name: str, layer: str | None, kinds: Sequence[str], role: str) -> gpd.GeoDataFrame:
    suffix = path.suffix.lower()
    if suffix == ".shp" and not _has_sidecar(path, ".shx"):
        raise InputError(f"{name} lacks its .shx file; keep the .shp, .shx, .dbf and .prj files together.")
    with _reading(path, name), _in_utf8(path, name) as path:
        if suffix == ".parquet":
            return gpd.read_parquet(path)
        types = {title: kind for title, kind in pyogrio.list_layers(path) if kind is not None}
        if suffix in (".kml", ".gpx") and layer is None:
            return _read_folders(path, name, [title for title in types if title not in _GPX_VERTICES], kinds)
        if not types:
            raise InputError(f"{name} holds no layer with geometry; give one that has.")
        fitness = {title: 2 * _fitness(kind, kinds) + (header_key(title) == role) for title, kind in types.items()}
        return _read_one(path, name, choose_part(name, layer, fitness, "layer"))


def _has_sidecar(path: Path, suffix: str) -> bool:
    return path.with_suffix(suffix).exists() or path.with_suffix(suffix.upper()).exists()


def _fitness(geometry_type: str, kinds: Sequence[str]) -> int:
    """Highest for the first of *kinds*, 0 for none of them. A layer of mixed geometry may hold the best."""
    if not re.search("|".join(_KIND_NAMES.values()), geometry_type, re.IGNORECASE):
        return len(kinds)
    fitting = [rank for rank, kind in enumerate(kinds) if re.search(_KIND_NAMES[kind], geometry_type, re.IGNORECASE)]
    return len(kinds) - fitting[0] if fitting else 0


def _read_folders(path: Path, name: str, titles: list[str], kinds: Sequence[str]) -> gpd.GeoDataFrame:
    """All the features of the best kind that the file has, from whichever of its folders."""
    folders = [folder for title in titles if len(folder := _read_one(path, name, title))]
    if not folders:
        raise InputError(f"{name} has no features; save or export it again.")
    features = pd.concat([folder.dropna(axis="columns", how="all") for folder in folders], ignore_index=True)
    features = gpd.GeoDataFrame(features.drop(columns=_KML_DISPLAY_FIELDS, errors="ignore"))
    if "geometry" not in features:
        raise InputError(f"{name} has no geometry; save or export it again.")
    fitness = features.geom_type.map(lambda kind: _fitness(kind, kinds), na_action="ignore").astype(float)
    worse = fitness < fitness.max()
    if worse.any():
        warn(f"{name}: its {listing(features.geom_type[worse].unique())} features ({worse.sum():,}) were left out.")
    return features[~worse]


def _read_one(path: Path, name: str, layer: str) -> gpd.GeoDataFrame:
    if pyogrio.read_info(path, layer=layer)["features"] > limits.MAX_FEATURES:
        raise InputError(f"{name} has more than {limits.MAX_FEATURES:,} features, which is the limit; clip it.")
    return _respelt(pyogrio.read_dataframe(path, layer=layer, force_2d=True, on_invalid="fix"), path, name)


@contextmanager
def _in_utf8(path: Path, name: str) -> Iterator[Path]:
    """The file itself, or a copy of GeoJSON that an editor saved in another encoding."""
    stored = file_opener(path)
    opener = as_utf8(stored, name, WESTERN) if path.suffix.lower() in (".geojson", ".json") else stored
    if opener is stored:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder, opener() as stream:
        Path(folder, path.name).write_bytes(stream.read())
        yield Path(folder, path.name)


def _respelt(features: Frame, path: Path, name: str) -> Frame:
    """GDAL takes the text of a Shapefile without a .cpg for Latin-1, though it is as often UTF-8."""
    if path.suffix.lower() not in (".shp", ".dbf") or _has_sidecar(path, ".cpg"):
        return features
    columns = [key for key, column in features.items() if column.dtype.kind == "O" and key != "geometry"]
    cells = pd.unique(features[columns].to_numpy().ravel())
    texts = [cell for cell in cells if isinstance(cell, str) and not cell.isascii()]
    if not texts or max(map(max, texts)) > "\xff":
        return features
    stored = b"\t".join(text.replace("\t", " ").encode("latin-1") for text in texts)
    spellings = dict(zip(texts, text_of(stored, name, WESTERN).split("\t"), strict=True))
    return features.assign(**{str(key): features[key].map(lambda cell: spellings.get(cell, cell)) for key in columns})


@contextmanager
def _reading(path: Path, name: str) -> Iterator[None]:
    """GDAL's errors as a refusal, and its warnings as ours. Those of pyogrio itself are about Z and M values."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except _UNREADABLE as error:
        reason = str(error).replace(str(path), name).split(";")[0].rstrip(".")
        raise InputError(f"{name} cannot be read as a layer ({reason}); export it again as a GeoPackage.") from error
    for warning in caught[:5]:
        if warning.category is RuntimeWarning:
            warn(f"{name}: {str(warning.message).replace(str(path), name).rstrip('.')}.")
        elif warning.category is BirdpopWarning:
            warn(str(warning.message))
