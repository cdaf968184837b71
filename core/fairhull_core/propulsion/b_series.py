"""The Wageningen B-series of propellers."""

import numpy as np

from fairhull_core.arrays import Floats, Numbers

# The Wageningen B-series polynomials (Oosterveld and van Oossanen 1975).
#
# Each term is a coefficient and the powers of J, P/D, A_E/A_O and Z; the Reynolds terms add a power of lg Re − 0.301.

# fmt: off
_THRUST_TERMS = (
    (0.00880496, 0, 0, 0, 0), (-0.204554, 1, 0, 0, 0), (0.166351, 0, 1, 0, 0),
    (0.158114, 0, 2, 0, 0), (-0.147581, 2, 0, 1, 0), (-0.481497, 1, 1, 1, 0),
    (0.415437, 0, 2, 1, 0), (0.0144043, 0, 0, 0, 1), (-0.0530054, 2, 0, 0, 1),
    (0.0143481, 0, 1, 0, 1), (0.0606826, 1, 1, 0, 1), (-0.0125894, 0, 0, 1, 1),
    (0.0109689, 1, 0, 1, 1), (-0.133698, 0, 3, 0, 0), (0.00638407, 0, 6, 0, 0),
    (-0.00132718, 2, 6, 0, 0), (0.168496, 3, 0, 1, 0), (-0.0507214, 0, 0, 2, 0),
    (0.0854559, 2, 0, 2, 0), (-0.0504475, 3, 0, 2, 0), (0.010465, 1, 6, 2, 0),
    (-0.00648272, 2, 6, 2, 0), (-0.00841728, 0, 3, 0, 1), (0.0168424, 1, 3, 0, 1),
    (-0.00102296, 3, 3, 0, 1), (-0.0317791, 0, 3, 1, 1), (0.018604, 1, 0, 2, 1),
    (-0.00410798, 0, 2, 2, 1), (-0.000606848, 0, 0, 0, 2), (-0.0049819, 1, 0, 0, 2),
    (0.0025983, 2, 0, 0, 2), (-0.000560528, 3, 0, 0, 2), (-0.00163652, 1, 2, 0, 2),
    (-0.000328787, 1, 6, 0, 2), (0.000116502, 2, 6, 0, 2), (0.000690904, 0, 0, 1, 2),
    (0.00421749, 0, 3, 1, 2), (0.0000565229, 3, 6, 1, 2), (-0.00146564, 0, 3, 2, 2),
)
_TORQUE_TERMS = (
    (0.00379368, 0, 0, 0, 0), (0.00886523, 2, 0, 0, 0), (-0.032241, 1, 1, 0, 0),
    (0.00344778, 0, 2, 0, 0), (-0.0408811, 0, 1, 1, 0), (-0.108009, 1, 1, 1, 0),
    (-0.0885381, 2, 1, 1, 0), (0.188561, 0, 2, 1, 0), (-0.00370871, 1, 0, 0, 1),
    (0.00513696, 0, 1, 0, 1), (0.0209449, 1, 1, 0, 1), (0.00474319, 2, 1, 0, 1),
    (-0.00723408, 2, 0, 1, 1), (0.00438388, 1, 1, 1, 1), (-0.0269403, 0, 2, 1, 1),
    (0.0558082, 3, 0, 1, 0), (0.0161886, 0, 3, 1, 0), (0.00318086, 1, 3, 1, 0),
    (0.015896, 0, 0, 2, 0), (0.0471729, 1, 0, 2, 0), (0.0196283, 3, 0, 2, 0),
    (-0.0502782, 0, 1, 2, 0), (-0.030055, 3, 1, 2, 0), (0.0417122, 2, 2, 2, 0),
    (-0.0397722, 0, 3, 2, 0), (-0.00350024, 0, 6, 2, 0), (-0.0106854, 3, 0, 0, 1),
    (0.00110903, 3, 3, 0, 1), (-0.000313912, 0, 6, 0, 1), (0.0035985, 3, 0, 1, 1),
    (-0.00142121, 0, 6, 1, 1), (-0.00383637, 1, 0, 2, 1), (0.0126803, 0, 2, 2, 1),
    (-0.00318278, 2, 3, 2, 1), (0.00334268, 0, 6, 2, 1), (-0.00183491, 1, 1, 0, 2),
    (0.000112451, 3, 2, 0, 2), (-0.0000297228, 3, 6, 0, 2), (0.000269551, 1, 0, 1, 2),
    (0.00083265, 2, 0, 1, 2), (0.00155334, 0, 2, 1, 2), (0.000302683, 0, 6, 1, 2),
    (-0.0001843, 0, 0, 2, 2), (-0.000425399, 0, 3, 2, 2), (0.0000869243, 3, 3, 2, 2),
    (-0.0004659, 0, 6, 2, 2), (0.0000554194, 1, 6, 2, 2),
)
_THRUST_REYNOLDS_TERMS = (
    (0.000353485, 0, 0, 0, 0, 0), (-0.00333758, 2, 0, 1, 0, 0), (-0.00478125, 1, 1, 1, 0, 0),
    (0.000257792, 2, 0, 1, 0, 2), (0.0000643192, 2, 6, 0, 0, 1), (-0.0000110636, 2, 6, 0, 0, 2),
    (-0.0000276305, 2, 0, 1, 1, 2), (0.0000954, 1, 1, 1, 1, 1), (0.0000032049, 1, 3, 1, 2, 1),
)
_TORQUE_REYNOLDS_TERMS = (
    (-0.000591412, 0, 0, 0, 0, 0), (0.00696898, 0, 1, 0, 0, 0), (-0.0000666654, 0, 6, 0, 1, 0),
    (0.0160818, 0, 0, 2, 0, 0), (-0.000938091, 0, 1, 0, 0, 1), (-0.00059593, 0, 2, 0, 0, 1),
    (0.0000782099, 0, 2, 0, 0, 2), (0.0000052199, 2, 0, 1, 1, 1), (-0.00000088528, 1, 1, 1, 1, 2),
    (0.0000230171, 0, 6, 0, 1, 1), (-0.00000184341, 0, 6, 0, 1, 2), (-0.00400252, 0, 0, 2, 0, 1),
    (0.000220915, 0, 0, 2, 0, 2),
)
# fmt: on


# Open-water curves of the Wageningen B-series: 2 to 7 blades, A_E/A_O 0.3 to 1.05, P/D 0.5 to 1.4.

AREA_RATIOS = (0.3, 1.05)
PITCH_RATIOS = (0.5, 1.4)

_THRUST, _TORQUE = np.array(_THRUST_TERMS), np.array(_TORQUE_TERMS)
_THRUST_REYNOLDS, _TORQUE_REYNOLDS = np.array(_THRUST_REYNOLDS_TERMS), np.array(_TORQUE_REYNOLDS_TERMS)


def _cubic_in_advance(terms: Floats, *variables: Numbers) -> Floats:
    products = terms[:, 0]
    for variable, powers in zip(variables, terms.T[2:], strict=True):
        products = products * np.asarray(variable, dtype=float)[..., None] ** powers
    return np.stack([products[..., terms[:, 1] == power].sum(axis=-1) for power in range(4)], axis=-1)


def cubic(coefficients: Floats, advance: Numbers) -> Numbers:
    """K_T or K_Q at advance ratio J, from its four coefficients on the last axis."""
    c = coefficients
    return c[..., 0] + advance * (c[..., 1] + advance * (c[..., 2] + advance * c[..., 3]))


def model_curves(
    pitch_ratio: Numbers, area_ratio: Numbers, blades: Numbers, reynolds: Numbers | None = None
) -> tuple[Floats, Floats]:
    """K_T and K_Q of smooth blades as cubics in J, at the tests' Reynolds number of 2e6 or another up to 2e9."""
    shape = (pitch_ratio, area_ratio, blades)
    thrust, torque = _cubic_in_advance(_THRUST, *shape), _cubic_in_advance(_TORQUE, *shape)
    if reynolds is None:
        return thrust, torque
    scale = np.log10(reynolds) - 0.301
    return (
        thrust + _cubic_in_advance(_THRUST_REYNOLDS, *shape, scale),
        torque + _cubic_in_advance(_TORQUE_REYNOLDS, *shape, scale),
    )


def ship_curves(
    pitch_ratio: Numbers, area_ratio: float, blades: int, diameter_m: float, roughness_m: float
) -> tuple[Floats, Floats]:
    """K_T and K_Q at full scale with rough blades (Holtrop and Mennen 1982, after ITTC 1978). New blades have 30 µm."""
    thrust, torque = model_curves(pitch_ratio, area_ratio, blades)
    chord = 2.073 * area_ratio / blades  # at 0.75 R, over the diameter
    thickness = (0.0185 - 0.00125 * blades) / chord
    ship_drag = (1.89 + 1.62 * np.log10(chord * diameter_m / roughness_m)) ** -2.5
    drag_saved = (2 + 4 * thickness) * (0.003605 - ship_drag)
    thrust[..., 0] += 0.3 * drag_saved * pitch_ratio * chord * blades
    torque[..., 0] -= 0.25 * drag_saved * chord * blades
    return thrust, torque


def advance_ratio(thrust_curve: Floats, load: Numbers) -> Numbers:
    """The working point: the J at which K_T = load J², where load = thrust / (ρ V_A² D²) is not negative."""
    c0, c1, c2, c3 = np.moveaxis(thrust_curve, -1, 0).copy()
    square = c2 - load
    # A quadratic with the cubic term frozen at a typical J starts Newton's method within a few per cent.
    advance = 2 * c0 / (np.sqrt(np.maximum(c1 * c1 - 4 * c0 * (square + 0.7 * c3), 0.0)) - c1)
    for _ in range(2):
        cubed = c3 * advance
        error = c0 + advance * (c1 + advance * (square + cubed))
        advance = advance - error / (c1 + advance * (2 * square + 3 * cubed))
    return advance
