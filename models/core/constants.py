"""Physical constants that more than one model needs."""

LIGHT_MPS = 299_792_458.0
EARTH_ROTATION_RADPS = 7.2921151467e-5
EARTH_GM_M3PS2 = 3.986004418e14
WGS84_RADIUS_M = 6_378_137.0
WGS84_FLATTENING = 1 / 298.257223563
KNOT_MPS = 1852 / 3600
L1_HZ = 1575.42e6
ZERO_C_K = 273.15
# What one count of each broadcast ionosphere coefficient is worth (IS-GPS-200, table 20-X). Each has eight bits.
KLOBUCHAR_UNITS = {
    **{"alpha0": 2.0**-30, "alpha1": 2.0**-27, "alpha2": 2.0**-24, "alpha3": 2.0**-24},
    **{"beta0": 2.0**11, "beta1": 2.0**14, "beta2": 2.0**16, "beta3": 2.0**16},
}
