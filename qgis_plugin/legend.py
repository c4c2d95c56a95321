"""Where results stand in the Layers panel: a group for each run, with the first declared output on top."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsLayerTreeGroup, QgsLayerTreeNode, QgsMapLayer, QgsProject

_RUN = "birdpop/run"
_RANK = "birdpop/rank"


@dataclass(frozen=True)
class RunGroup:
    """The group of one tool's results in one folder. `earlier` are the keys of the groups that it will hide."""

    title: str
    key: str
    earlier: frozenset[str]


def run_group(title: str, folder: str, project: QgsProject) -> RunGroup:
    """The steps of one model do not hide each other, since none is on the map before the last has run."""
    key = f"{title}|{folder}"
    return RunGroup(title, key, frozenset(_groups(project)) - {key})


def is_result(node: QgsLayerTreeNode) -> bool:
    return node.customProperty(_RANK) is not None


def place(layer: QgsMapLayer, run: RunGroup, rank: int, project: QgsProject, *, ticked: bool) -> None:
    """Put a layer of the project in its run's group. Earlier results are unticked, or the maps would mix."""
    root, groups = project.layerTreeRoot(), _groups(project)
    former = root.findLayer(layer.id())
    group = groups[run.key] if run.key in groups else _new_group(run, root)
    node = group.insertLayer(sum(int(child.customProperty(_RANK, 0)) < rank for child in group.children()), layer)
    node.setCustomProperty(_RANK, rank)
    _show(node, ticked)
    _show(group, True)
    if former is not None:
        former.parent().removeChildNode(former)
    if layer.isSpatial() and ticked:
        for key in run.earlier & groups.keys():
            _show(groups[key], False)


def reveal(run: RunGroup, project: QgsProject) -> None:
    """Tick a run's group, which a later run may have hidden."""
    group = _groups(project).get(run.key)
    if group is not None:
        _show(group, True)


def show(layer: QgsMapLayer, project: QgsProject) -> None:
    """Tick a layer, and the groups that it is in."""
    node = project.layerTreeRoot().findLayer(layer.id())
    node.setItemVisibilityCheckedParentRecursive(True)
    _show(node, True)


def is_shown(layer: QgsMapLayer, project: QgsProject) -> bool:
    node = project.layerTreeRoot().findLayer(layer.id())
    return node is not None and node.isVisible()


def _groups(project: QgsProject) -> dict[str, QgsLayerTreeGroup]:
    groups = project.layerTreeRoot().findGroups()
    return {group.customProperty(_RUN): group for group in groups if group.customProperty(_RUN)}


def _new_group(run: RunGroup, root: QgsLayerTreeGroup) -> QgsLayerTreeGroup:
    name, number = run.title, 1
    while root.findGroup(name) is not None:
        number += 1
        name = f"{run.title} ({number})"
    group = root.insertGroup(0, name)
    group.setCustomProperty(_RUN, run.key)
    return group


def _show(node: QgsLayerTreeNode, shown: bool) -> None:
    """The panel follows only a change of `expanded`, and draws a new group closed although it is marked open."""
    node.setItemVisibilityChecked(shown)
    node.setExpanded(False)
    node.setExpanded(shown)
