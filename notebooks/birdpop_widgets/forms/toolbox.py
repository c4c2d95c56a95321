"""Every tool's form behind one menu."""

import ipywidgets as widgets

from birdpop_core.tools.frame.registry import all_tools, find_tool
from birdpop_widgets.forms.form import ToolForm
from birdpop_widgets.markup import classed


class Toolbox(widgets.VBox):
    """A menu of all tools in a notebook, with the `ToolForm` of the chosen one below it.

    It shows itself as the last line of a cell. A form keeps its entries, and its run, while another is shown.

    Parameters
    ----------
    name
        The tool at which the menu opens, by its name on the command line.

    Examples
    --------
    >>> from birdpop_widgets import Toolbox
    >>> Toolbox("trim").form
    ToolForm('trim')
    """

    def __init__(self, name: str = "calibrate") -> None:
        self._forms: dict[str, ToolForm] = {}
        self._menu = widgets.Dropdown(
            options=[(f"{tool.group.heading}: {tool.title}", tool.name) for tool in all_tools()],
            value=find_tool(name).name,
            description="Tool",
            style={"description_width": "initial"},
            layout={"width": "545px"},
        )
        super().__init__([self._menu, self.form])
        classed(self, "birdpop")
        self._menu.observe(self._switch, "value")

    def __repr__(self) -> str:
        return f"Toolbox({self._menu.value!r})"

    @property
    def form(self) -> ToolForm:
        """The form that is showing."""
        name = self._menu.value
        if name not in self._forms:
            self._forms[name] = ToolForm(name)
        return self._forms[name]

    def _switch(self, change: object) -> None:
        self.children = (self._menu, self.form)
