"""What the headers of RINEX 3.04's two kinds of file share."""

from datetime import UTC, datetime

from tinyfix import __version__

PROGRAM = "tinyfix"


def line(content: str, label: str) -> str:
    """Whatever a log or a user has named stays within its columns."""
    text = "".join(each if " " <= each <= "~" else "?" for each in content[:60])
    return f"{text:60}{label}\n"


def opening(kind: str) -> str:
    program = f"{PROGRAM} {__version__}"
    first = line(f"{'3.04':>9}{'':11}{kind:20}M", "RINEX VERSION / TYPE")
    return first + line(f"{program:40}{datetime.now(UTC):%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE")
