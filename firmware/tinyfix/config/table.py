"""Every setting, once: its name, default and range. The comment above it is its manual entry."""

from ..common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

# A range is (least, most) for a number, the choices for a word, or None.
# fmt: off
DEFINITIONS: "tuple[tuple[str, Any, Any], ...]" = (
    ## Positioning
    # The constellations to use: G for GPS, R GLONASS, E Galileo, C BeiDou, J QZSS, I NavIC.
    ("systems", "GRECJ", None),
    # Satellites below this elevation are not used.
    ("elevation_mask_deg", 10.0, (0, 60)),
    # The window of carrier smoothing. 0 turns all use of the carrier off, and with it the filter.
    ("smoothing_s", 100.0, (0, 3600)),
    # Use further bands, where the receiver has them. Off takes one signal of each satellite, and saves time and heap.
    ("second_band", True, None),
    # Of each constellation, use so many bands at most: the first, and those that the base has too.
    ("max_bands", 5, (1, 5)),
    # Correct and use the code of further bands too. Off keeps them for their carrier, which saves time and heap.
    ("second_band_code", True, None),
    # The window of carrier smoothing while two bands keep it from diverging.
    ("two_band_smoothing_s", 600.0, (0, 7200)),
    # In SPP, take the ionosphere out with two bands instead of the model. Noisier, less biased.
    ("ionosphere_free", False, None),
    # Run the navigation filter. Off gives the plain least-squares position of each epoch.
    ("filter", True, None),
    # How long the filter carries on, marked as estimated, when the ranges give no position.
    ("coast_s", 5.0, (0, 9)),
    # Corrections older than this are not used.
    ("max_correction_age_s", 60.0, (1, 300)),
    # With more satellites than this, the best by signal and geometry are used.
    ("max_satellites", 64, (6, 64)),
    # Solve the code only this often, after the fix has left. The carrier bears the position. 0 for as often as pays.
    ("code_interval_s", 0.0, (0, 5)),
    # Spread a cold start, and RTK's search, over so many slices a second. One takes a Pico up to 30 ms. 0 for at once.
    ("slices_per_s", 0, (0, 1000)),
    # Fix the carrier's integers against the base, for centimetres. GGA then has quality 4 when fixed, and 5 when float.
    ("rtk", False, None),
    # With RTK or a heading, whose code takes much of a board's heap, `max_satellites` is no more than this.
    ("rtk_satellites", 64, (6, 64)),
    # RTK and the heading use so many signals, the best. Each costs a Pico 1.5 ms an epoch.
    ("rtk_signals", 40, (10, 60)),
    # Without a base, use the corrections of EGNOS, WAAS, MSAS or GAGAN. It needs a u-blox module. GGA has quality 2.
    ("sbas", False, None),
    # Without a base, use precise orbits and clocks: Galileo's HAS from the module, or RTCM SSR as the corrections.
    ("ppp", False, None),
    # The base is a second antenna on the vehicle. It gives the heading, and the position is SPP.
    ("moving_base", False, None),
    # A second antenna on the vehicle has an input of its own. It gives the heading, beside DGNSS or RTK from a base.
    ("second_antenna", False, None),
    # The distance between the two antennas, as a constraint and a check. 0 if it is not known.
    ("baseline_m", 0.0, (0, 1000)),
    # How far clockwise from the vehicle's nose the line from the second antenna to the first points.
    ("heading_offset_deg", 0.0, (-180, 360)),
    # The base's antenna, as ECEF X,Y,Z or LAT,LON,HEIGHT above the ellipsoid. It overrides what corrections say.
    ("base_position", "", None),
    # A day (YYYY-MM-DD) near that of the data, for streams that do not carry the full week.
    ("date", "", None),
    # While the spoofing alarm stands: warn, with a wider sigma and never RTK fixed, or send no fix at all.
    ("on_spoofing", "warn", ("warn", "invalid")),
    ## Inertial sensor
    # The chip on the board. A replay needs only `--imu`, and a program only `feed_imu`.
    ("imu", "none", ("none", "icm42688", "lsm6dsox", "mpu6050")),
    # Its wires: i2c,number,SDA pin,SCL pin, or spi,number,SCK pin,MOSI pin,MISO pin,CS pin.
    ("imu_bus", "", None),
    # The pin that the module's pulse per second comes in on. Without it, samples are timed by the epochs' arrival.
    ("pps_pin", "", None),
    # Roll, pitch and yaw in degrees, that turn the vehicle's forward, right and down into the IMU's x, y and z.
    ("imu_rotation", "0,0,0", None),
    # Where the antenna is, seen from the IMU: metres forward, right and down.
    ("antenna_offset_m", "0,0,0", None),
    # Wheels do not slide sideways, and keep the IMU still when they stand. Free is for drones, boats and people.
    ("vehicle", "free", ("free", "wheels")),
    # With no satellites, the IMU gives estimated fixes until their horizontal sigma passes this.
    ("max_estimated_sigma_m", 100.0, (0, 1000)),
    ## Output
    # Send $PHD, which gives ArduPilot vertical speed and accuracies.
    ("phd", False, None),
    # Send VTG, with the course and the speed.
    ("vtg", False, None),
    # Send ZDA, with the date and the time.
    ("zda", False, None),
    # Send each satellite's residual in $PTFXR.
    ("residuals", False, None),
    # What the autopilot is sent. With ubx, the board passes as a u-blox M8. With mavlink, RTCM comes as GPS_RTCM_DATA.
    ("protocol", "nmea", ("nmea", "ubx", "mavlink")),
    # Send an estimated position as such. Off sends it as no fix, for Betaflight, which takes NMEA's quality 6 as valid.
    ("send_estimated", True, None),
    # With mavlink, which of the autopilot's GPSs this is: 0 for the first, 1 for the second.
    ("gps_id", 0, (0, 3)),
    # With mavlink, the vehicle's system id.
    ("mavlink_system_id", 1, (1, 255)),
    # Where the output goes.
    ("output", "uart", ("uart", "usb", "both")),
    ## Board
    # A rover sends positions. A base sends RTCM instead.
    ("mode", "rover", ("rover", "base")),
    # Epochs per second to ask of the module.
    ("rate_hz", 5, (1, 20)),
    # Where corrections come from: the autopilot's UART, a UART of their own, USB, or a caster.
    ("corrections", "autopilot", ("autopilot", "uart", "usb", "ntrip", "none")),
    # The module's UART, as number,TX pin,RX pin (or the number alone where pins are fixed).
    ("module_uart", "0,0,1", None),
    # The baud rate that a u-blox module is switched to. Other modules keep the one they have.
    ("module_baud", 460800, (9600, 921600)),
    # The module's receive buffer. It should hold a second of its data, and two of its longest messages.
    ("module_buffer_bytes", 8192, (1024, 32000)),
    # Find the module and switch its raw output on. Off only listens, at module_baud.
    ("module_setup", True, None),
    # The autopilot's UART (in base mode, the radio's). Empty for none.
    ("autopilot_uart", "1,4,5", None),
    # Its baud rate. With protocol = ubx the default is 115200, where all autopilots look. They may ask for another.
    ("autopilot_baud", 230400, (4800, 921600)),
    # The UART for corrections = uart. On an RP2, pio,PIN receives on any pin.
    ("correction_uart", "", None),
    # Its baud rate.
    ("correction_baud", 57600, (1200, 921600)),
    # The second antenna's receiver: a UART, or pio,PIN. It runs at the module's baud rate.
    ("second_antenna_uart", "", None),
    # The status LED's pin, by name or number. Empty for none.
    ("led_pin", "", None),
    # Reset the board if the main loop hangs.
    ("watchdog", True, None),
    # The processor's clock. 0 leaves it. Beyond 133, an RP2040 gets 1.15 V. Beyond the data sheet, the risk is yours.
    ("cpu_mhz", 0, (0, 400)),
    ## Log
    # Keep a log on an SD card, which also gives a warm start, or send it to a serial logger.
    ("log", "none", ("none", "sd", "uart")),
    # The card's wires, as spi,number,SCK pin,MOSI pin,MISO pin,CS pin; or the logger's UART, as number,TX pin,RX pin.
    ("log_bus", "", None),
    # The serial logger's baud rate.
    ("log_baud", 460800, (9600, 921600)),
    ## NTRIP
    # The Wi-Fi network's name.
    ("wifi_ssid", "", None),
    # Its password.
    ("wifi_password", "", None),
    # The caster's host name, or its whole address: http://user:password@host:2101/MOUNT.
    ("ntrip_host", "", None),
    # Its port.
    ("ntrip_port", 2101, (1, 65535)),
    # The mountpoint.
    ("ntrip_mountpoint", "", None),
    # The user name, if the caster wants one.
    ("ntrip_user", "", None),
    # The password.
    ("ntrip_password", "", None),
    # The protocol version to ask for. Answers in either are understood.
    ("ntrip_version", 2, (1, 2)),
    # Send the caster our position this often. Network mountpoints need it. 0 for never.
    ("ntrip_gga_s", 10, (0, 600)),
    # With mode = base, send the corrections to that caster as well.
    ("ntrip_upload", False, None),
    ## Base mode
    # Without a base_position, the base averages its own position for this long first.
    ("survey_s", 300, (10, 86400)),
    # Save the surveyed position, and use it at the next power-on. Only a move of 12 m or more is noticed.
    ("keep_survey", False, None),
    # RTCM 2 has corrections, for DGNSS. RTCM 3 has the measurements (MSM4), for RTK too.
    ("base_format", "rtcm2", ("rtcm2", "rtcm3")),
    # The station id in the corrections.
    ("station_id", 0, (0, 1023)),
    # Seconds between two sets of corrections.
    ("base_interval_s", 1, (1, 30)),
)
# fmt: on
