"""Physical constants and unit factors."""

GRAVITY_M_S2 = 9.81
KNOT_M_S = 1852 / 3600
AIR_DENSITY_KG_M3 = 1.225  # dry air at 15 °C and 1013 hPa
SEA_WATER_T_M3 = 1.025  # the convention by which displacements are quoted
HOUR_S = 3600
DAY_S = 86_400
