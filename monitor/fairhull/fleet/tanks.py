"""The slack tanks of a ship, for GM from its roll period."""

from pydantic import Field

from fairhull.fleet.section import Section


class Tank(Section):
    """A partly filled tank, taken as a box."""

    length_m: float = Field(gt=0, le=300, description="Length of the free surface")
    breadth_m: float = Field(gt=0, le=90, description="Breadth of the free surface, between tight bulkheads")
    fill_m: float = Field(ge=0.001, le=40, description="Depth of the liquid")
    density_t_m3: float = Field(1.025, ge=0.05, le=3, description="Density of the liquid")
    count: int = Field(1, ge=1, le=100, description="Number of tanks of this size")
