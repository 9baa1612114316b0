"""Charts as the browser is sent them: numbers as bytes, with their words and colours."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ..figures.series import Heat

Chart = dict[str, Any]

_MOST_POINTS = 400  # on a line


def floats(values: Any) -> bytes:
    """For a `Float32Array`."""
    return np.asarray(values, "<f4").tobytes()


def line(label: str, colour: str, x: Any, y: Any, band: Any = (), style: str = "solid") -> Chart:
    """One series. Its style is solid, dashed, dots, ring, or marked, for a line with dots."""
    kept = slice(None)
    if len(x) > _MOST_POINTS:
        kept = np.linspace(0, len(x) - 1, _MOST_POINTS).round().astype(int)
    x, y, *band = (floats(np.asarray(each)[kept]) for each in (x, y, *band))
    return {"label": label, "colour": colour, "x": x, "y": y, "band": band, "style": style}


def lines(
    name: str, title: str, axes: tuple[str, str], series: list[Chart], **options: Any
) -> Chart:
    """Options: `x_range`, the least `y_high`, a `rule` to draw across, and `legend=False`."""
    return {"name": name, "title": title, "axes": list(axes), "series": series, **options}


@cache
def _colours(colour_map: str) -> list[str]:
    return [to_hex(tuple(each)) for each in colormaps[colour_map](np.linspace(0, 1, 33))]


def heat_map(name: str, title: str, picture: Heat, axes: tuple[str, str], **options: Any) -> Chart:
    """Options: `x_high`, the scale's `low` and `high`, `columns` to name them, and `cohorts`."""
    return {
        "name": name,
        "title": title,
        "axes": list(axes),
        "values": floats(picture.values),
        "edges": picture.time_edges.tolist(),
        "rows": picture.labels,
        "unit": picture.unit,
        "colours": _colours(picture.colour_map),
        "low": 0,
        "high": float(np.nanmax(picture.values, initial=0)) or 1,
        **options,
    }
