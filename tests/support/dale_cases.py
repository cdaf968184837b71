"""The seven case ships of Dale (2020), section 6.5, with the methods and estimates that she prints for them."""

from dataclasses import dataclass

from fairhull_core import KNOT_M_S, Particulars
from fairhull_core.estimates import complete

ALL = ("holtrop", "hollenbach", "guldhammer_harvald")


@dataclass(frozen=True)
class Case:
    name: str
    ship: Particulars
    exact: dict  # what the model test or trial report gives, by which she judges the methods
    methods: tuple
    estimates: dict


def _ship(kind, length, beam, draught, volume, speed_kn, **more):
    """She prints no service speeds; those here bear on none of the printed figures."""
    size = {"lpp_m": length, "beam_m": beam, "design_draught_m": draught, "volume_m3": volume}
    return Particulars(type=kind, service_speed_m_s=speed_kn * KNOT_M_S, **size, **more)


# fmt: off
CASES = (
    Case("1 cargo ship", _ship("general_cargo", 194, 32.26, 12, 59691, 15),
         {"lwl_m": 198.3, "propeller_diameter_m": 7.0}, ALL,
         {"lwl_m": 197.88, "block_coefficient": 0.795, "wetted_surface_m2": 9155.15, "cp": 0.800,
          "propeller_diameter_m": 6.68}),
    Case("2 container ship, 13,000 TEU", _ship("container", 350, 48.2, 7.25, 71675, 22, teu=13000),
         {"draught_fore_m": 4.9, "draught_aft_m": 9.6, "cm": 0.975, "propeller_diameter_m": 8.8}, ALL[:1],
         {"block_coefficient": 0.586, "wetted_surface_m2": 14681.89, "cm": 0.977, "cp": 0.600,
          "propeller_diameter_m": 4.36}),
    Case("3 vehicles carrier", _ship("car_carrier", 131.3, 22.7, 6.5, 11094.3, 19, propellers=2),
         {"lwl_m": 134.6, "cm": 0.973, "propeller_diameter_m": 4.5}, ALL[:2],
         {"lwl_m": 133.93, "block_coefficient": 0.572, "wetted_surface_m2": 3235.5, "cm": 0.976, "cp": 0.586,
          "propeller_diameter_m": 4.55}),
    Case("4 wellboat", _ship("other", 73.4, 16, 6.4, 5575.8, 12),
         {"lwl_m": 75.29, "cm": 0.996, "propeller_diameter_m": 3.3}, ALL[:1],
         {"lwl_m": 74.87, "block_coefficient": 0.742, "wetted_surface_m2": 1711.56, "cm": 0.989, "cp": 0.750,
          "propeller_diameter_m": 4.48}),
    # Her program does not count chemical tankers among the tankers.
    Case("5 chemical tanker", _ship("other", 142, 23.5, 9.3, 23674.6, 14, bulb=True),
         {"lwl_m": 145.84, "cm": 0.995, "propeller_diameter_m": 5.8}, ALL,
         {"lwl_m": 144.84, "block_coefficient": 0.763, "wetted_surface_m2": 4910.44, "cm": 0.991, "cp": 0.770,
          "propeller_diameter_m": 6.51}),
    Case("6 container ship, 3,500 TEU", _ship("container", 233, 32.2, 11, 47202.3, 22, teu=3500),
         {"lwl_m": 226.66, "cm": 0.972, "propeller_diameter_m": 7.52}, ALL[:1],
         {"lwl_m": 235.33, "block_coefficient": 0.572, "wetted_surface_m2": 9163.47, "cm": 0.976, "cp": 0.586,
          "propeller_diameter_m": 6.69}),
    Case("7 bulk carrier", _ship("bulk_carrier", 226.15, 32.27, 8.15, 48213.66, 14),
         {"draught_aft_m": 8.96, "propeller_diameter_m": 7.2}, ALL[:1],
         {"propeller_diameter_m": 4.52}),
)
# fmt: on


def printed_estimates(case):
    """Our values of what she prints."""
    ship = complete(case.ship)[0]
    return {key: ship.block_coefficient / ship.cm if key == "cp" else getattr(ship, key) for key in case.estimates}
