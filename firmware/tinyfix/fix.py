"""What the engine says about one epoch."""

from .common.compat import const, inline

# Qualities, numbered as in GGA.
NO_FIX = const(0)
SPP = const(1)
DGNSS = const(2)
RTK_FIXED = const(4)
RTK_FLOAT = const(5)
ESTIMATED = const(6)

# In the place of a station's id, which has twelve bits, these name the services of PPP.
HAS_STATION = const(9901)
SSR_STATION = const(9902)

# Why there is no fix, or only an estimated one.
NO_DATA = "no data"
NO_TIME = "no time yet"
ACQUIRING = "acquiring"
TOO_LATE = "too late"
NO_EPHEMERIDES = "no ephemerides"
TOO_FEW_SATELLITES = "too few satellites"
POOR_GEOMETRY = "poor geometry"
INCONSISTENT = "inconsistent ranges"
SPOOFED = "spoofing"
# Why a fix is SPP and not DGNSS.
NO_CORRECTIONS = "no corrections"
STALE_CORRECTIONS = "stale corrections"
NO_BASE_POSITION = "no base position"
BASE_MISPLACED = "wrong base position"
BAD_CORRECTIONS = "bad corrections"
BASE_CHANGING = "base is changing"
COMPACT_MSM = "base sends MSM1-3"
OTHER_STATION = "base ids differ"
MOVING_BASE = "moving base"
TOO_FEW_CORRECTIONS = "too few corrections"
NO_SBAS_SIGNAL = "no SBAS signal"
SBAS_IN_TEST = "SBAS in test mode"
NO_SBAS_GRID = "no SBAS grid"


class Fix:
    """Without a fix, only the time, `reason` and `in_view` mean anything. Triples are east, north, up."""

    quality = NO_FIX
    reason = ""  # why the quality is not DGNSS
    week: int | None = None
    week_ms: int | None = None  # GPS time, with the receiver's clock offset taken out
    utc_day: int | None = None  # days since 1980-01-06
    utc_ms: int | None = None  # of the day
    latitude_ndeg = longitude_ndeg = 0
    height_m = 0.0  # above the ellipsoid
    geoid_m = 0.0
    sigma_m = (0.0, 0.0, 0.0)
    correlation = 0.0  # of the east and north errors
    protection_m = (0.0, 0.0)  # horizontal and vertical
    velocity_m_s: tuple[float, float, float] | None = None
    velocity_sigma_m_s = (0.0, 0.0, 0.0)
    residual_rms_m = 0.0
    used: tuple[int, ...] = ()  # satellites
    dops = (0.0, 0.0, 0.0)  # position, horizontal, vertical
    worst_excluded: tuple[int, float] | None = None  # satellite, and its residual in metres
    correction_age_s = 0.0
    station = 0
    is_ppp = False  # Quality 2 and 5 are then PPP's, and not those of a base.
    # The alarms. Each is empty, or says what has raised it.
    jamming = spoofing = ""
    # With a second antenna and fixed integers: the vehicle's true heading, and the line from that antenna to the first.
    heading_deg: float | None = None
    baseline_m: tuple[float, float, float] | None = None
    baseline_sigma_m = (0.0, 0.0, 0.0)
    # With an inertial sensor that is aligned, which gives a heading too. The sigmas are roll's, pitch's and heading's.
    roll_deg: float | None = None
    pitch_deg: float | None = None
    attitude_sigma_deg = (0.0, 0.0, 0.0)
    imu_fault = ""  # why the inertial sensor is not used
    # Every 5 s: satellite, azimuth and elevation in degrees (or None), and C/N0.
    in_view: list[tuple[int, int | None, int | None, int]] | None = None
    residuals_m: list[tuple[int, float, bool]] | None = None  # satellite, residual, excluded

    def __repr__(self) -> str:
        from .common.fix_text import describe

        return describe(self)


@inline
def is_valid(quality: int) -> bool:
    return 0 < quality < ESTIMATED


@inline
def is_differential(quality: int) -> bool:
    return SPP < quality < ESTIMATED
