"""Ships for the tests of lines, and arithmetic on offsets that shares nothing with the product's."""

import csv

import numpy as np

from fairhull_core import KNOT_M_S, Particulars
from fairhull_core.design.offsets import Offsets
from tests.support.paths import EXAMPLES

COASTER_OFFSETS = EXAMPLES / "hydrostatics/offsets.csv"


def ship(kind, lpp_m, beam_m, draught_m, speed_kn, **more):
    return Particulars(
        type=kind, lpp_m=lpp_m, beam_m=beam_m, design_draught_m=draught_m, service_speed_m_s=speed_kn * KNOT_M_S, **more
    )


def tanker(**more):
    return ship("tanker", 174, 32.2, 11, 14.5, **{"block_coefficient": 0.8} | more)


def container_ship(**more):
    return ship("container", 280, 40, 12.5, 23, **{"block_coefficient": 0.64} | more)


def coaster_offsets():
    header, *rows = csv.reader(COASTER_OFFSETS.read_text().splitlines())
    table = np.array(rows, dtype=float)
    return Offsets.of_grid(100, table[:, 0], np.array([float(title[2:]) for title in header[1:]]), table[:, 1:])


def as_grid(offsets):
    x, z = np.unique(offsets.x_m), np.unique(offsets.z_m)
    return x, z, offsets.half_breadth_m.reshape(len(x), len(z))


def volume_and_centre(x_m, z_m, half_breadth_m, draught_m):
    """With straight lines between the points, which must run from the keel up."""
    stations, heights = np.unique(x_m), np.linspace(0, draught_m, 2001)
    areas = np.array(
        [2 * np.trapezoid(np.interp(heights, z_m[x_m == x], half_breadth_m[x_m == x], 0), heights) for x in stations]
    )
    volume = np.trapezoid(areas, stations)
    return volume, np.trapezoid(areas * stations, stations) / volume
