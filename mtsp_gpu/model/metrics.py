"""The ways to measure between two points.

Every metric is a norm of the offset between points, perhaps after moving them onto a sphere or
scaling them, and perhaps rounded. One formula serves float64 scoring and the float32 kernels.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu.support.arrays import Array, Floats

EARTH_RADIUS = 6371.0088
"""The mean radius in kilometres."""
_TSPLIB_RADIUS = 6378.388
_TSPLIB_PI = 3.141592


class Measure(NamedTuple):
    """A norm, and how its value is then scaled and rounded."""

    norm: float = 2
    """1, 2 or infinity."""
    rounding: str = ""
    """Empty, "nearest", "up", or "next" for the integer above even a whole number."""
    radius: float = 0
    """If set, the norm is a chord of a sphere of this radius, and the length is its arc."""
    divisor: float = 1
    """Divides the squared length."""

    def length(self, xp: Any, offsets: Sequence[Array]) -> Array:
        """The distance that belongs to an offset along each axis."""
        if self.norm == 2:
            squared = reduce(xp.add, [offset * offset for offset in offsets])
            length = xp.sqrt(squared if self.divisor == 1 else squared / self.divisor)
        else:
            length = reduce(xp.add if self.norm == 1 else xp.maximum, map(abs, offsets))
        if self.radius:
            length = 2 * self.radius * xp.arcsin(xp.minimum(length / (2 * self.radius), 1))
        if self.rounding == "nearest":
            return xp.floor(length + 0.5)
        if self.rounding == "next":
            return xp.floor(length + 1)
        return xp.ceil(length) if self.rounding == "up" else length


class Metric(NamedTuple):
    """A measure, and the points that it applies to."""

    measure: Measure
    axes: tuple[int, ...] = (2, 3)
    """The numbers of coordinates that a row may have."""
    to_radians: Callable[[Floats], Floats] | None = None
    """Converts latitudes and longitudes. It is None for a metric that is not on the earth."""

    def points(self, coords: Floats) -> Floats:
        """Where the rows lie in the space that the measure works in."""
        if self.to_radians is None:
            return coords
        lat, lon = np.moveaxis(self.to_radians(coords), -1, 0)
        unit = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)
        return self.measure.radius * unit

    def degrees(self, coords: Floats | None) -> Floats | None:
        """Latitude and longitude in decimal degrees, or None if the rows are not on the earth."""
        if coords is None or self.to_radians is None:
            return None
        return tsplib_degrees(coords) if self.to_radians is _tsplib_radians else coords

    def centroid(self, coords: Floats) -> Floats:
        """The mean of the rows. Latitudes and longitudes are averaged on the sphere."""
        mean = self.points(coords).mean(axis=-2)
        if self.to_radians is None:
            return mean
        x, y, z = np.moveaxis(mean, -1, 0)
        # NumPy's versions of these differ in the last bit, which would change stored fingerprints.
        atan2, hypot = np.vectorize(math.atan2), np.vectorize(math.hypot)
        degrees = np.degrees(np.stack([atan2(z, hypot(x, y)), atan2(y, x)], -1))
        whole = np.trunc(degrees)
        return whole + (degrees - whole) * 3 / 5 if self.to_radians is _tsplib_radians else degrees


def tsplib_degrees(coords: Floats) -> Floats:
    """Decimal degrees from TSPLIB's DDD.MM, where the digits after the point are minutes."""
    whole = np.trunc(coords)
    return whole + 5 * (coords - whole) / 3


def _tsplib_radians(coords: Floats) -> Floats:
    return _TSPLIB_PI * tsplib_degrees(coords) / 180


METRICS = {
    "euclidean": Metric(Measure()),
    "manhattan": Metric(Measure(1)),
    "haversine": Metric(Measure(radius=EARTH_RADIUS), (2,), np.radians),
    "euc_2d": Metric(Measure(2, "nearest"), (2,)),
    "euc_3d": Metric(Measure(2, "nearest"), (3,)),
    "man_2d": Metric(Measure(1, "nearest"), (2,)),
    "man_3d": Metric(Measure(1, "nearest"), (3,)),
    "max_2d": Metric(Measure(math.inf, "nearest"), (2,)),
    "max_3d": Metric(Measure(math.inf, "nearest"), (3,)),
    "ceil_2d": Metric(Measure(2, "up"), (2,)),
    "att": Metric(Measure(2, "up", divisor=10), (2,)),
    "geo": Metric(Measure(2, "next", _TSPLIB_RADIUS), (2,), _tsplib_radians),
}
