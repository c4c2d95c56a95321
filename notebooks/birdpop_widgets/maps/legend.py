"""Legends, as HTML."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import to_hex
from numpy.typing import NDArray

from birdpop_core.palette import ORANGE
from birdpop_widgets.markup import html

#: The places along a ramp at which its colours are wanted.
STOPS = np.linspace(0, 1, 25)
CHOSEN_KEY = {"Chosen area": f"border:3px solid {ORANGE}"}


def legend(
    title: str, bands: Mapping[str, NDArray[np.floating]], ticks: Mapping[str, float], keys: Mapping[str, str]
) -> str:
    """A ramp of labelled `bands`, each the colours at `STOPS`; its `ticks`, from 0 to 1; and `keys` with their CSS."""
    return html(
        """<div class="birdpop-legend"><div class="birdpop-ramp"><b>{{ title }}</b>
        {% for label, colours in bands.items() %}
        <div class="birdpop-band" style="background:linear-gradient(to right,{{ colours | join(',') }})">
        {{ label }}</div>{% endfor %}
        <div class="birdpop-ticks">{% for label, place in ticks.items() %}
        <span style="left:{{ '%.1f' % (100 * place) }}%">{{ label }}</span>{% endfor %}</div></div>
        <div class="birdpop-keys">{% for label, look in keys.items() %}
        <span><i style="{{ look }}"></i>{{ label }}</span>{% endfor %}</div></div>""",
        title=title,
        bands={label: [to_hex(colour) for colour in colours] for label, colours in bands.items()},
        ticks=ticks,
        keys=keys,
    )


def round_above(value: float, steps: Sequence[float] = (1, 2, 5)) -> float:
    """The least of the `steps` times a power of ten that is not below a positive value.

    >>> round_above(13.2), round_above(0.05)
    (20.0, 0.05)
    """
    power = 10.0 ** np.floor(np.log10(value))
    return float(next(step * power for step in (*steps, 10) if step * power >= value))
