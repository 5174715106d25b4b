"""A fix's `repr`, which takes no heap until a program asks for it."""

_SHOWN = ("quality", "reason", "week_ms", "latitude_ndeg", "longitude_ndeg", "height_m", "sigma_m", "heading_deg")


def describe(fix: object) -> str:
    return "Fix(%s)" % ", ".join(["%s=%r" % (name, getattr(fix, name)) for name in _SHOWN])
