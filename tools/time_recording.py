"""Times a recording on the emulated Pico, with its profile, as `tinyfix bench` times its flight.

    python tools/time_recording.py ROVER RATE_HZ [YYYY-MM-DD]

The recording must hold its own ephemerides.
"""

import json
import sys

from tinyfix.settings import Settings
from tinyfix_host import benchmark
from tinyfix_host.inputs.feed import Feed
from tinyfix_host.profiles import load_profiles

if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    rover, rate_hz, *date = sys.argv[1:]
    changes = load_profiles()["pico"].settings | {"date": "".join(date), "rate_hz": int(rate_hz)}
    deliveries = list(Feed(rover, [], [rover], Settings(**changes)))
    (figures,) = benchmark.measure("pico", [(deliveries, changes)])
    print(json.dumps(figures, indent=2))
