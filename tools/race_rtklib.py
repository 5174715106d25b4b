"""Times `tinyfix replay` beside RTKLIB: `python tools/race_rtklib.py ROVER.ubx BASE.rtcm3 YYYY/MM/DD`.

Both get the same uncompressed files, and the rover's own ephemerides. Each time is the best of five.
Python may keep its compiled modules, as it does once tinyfix is installed.
"""

import gzip
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def best_s(commands: list[list[str]], folder: str) -> float:
    times_s, environment = [], os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
    for _ in range(5):
        start_s = time.perf_counter()
        for command in commands:
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        times_s.append(time.perf_counter() - start_s)
    return min(times_s)


if __name__ == "__main__":
    rover, base, day = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        for name, source in (("rover.ubx", rover), ("base.rtcm3", base)):
            data = Path(source).read_bytes()
            Path(folder, name).write_bytes(gzip.decompress(data) if source.endswith(".gz") else data)
        rtklib = [
            ["convbin", "-od", "-os", "-o", "rover.obs", "-n", "rover.nav", "rover.ubx"],
            f"convbin -r rtcm3 -tr {day} 12:00:00 -o base.obs base.rtcm3".split(),
            ["rnx2rtkp", "-p", "1", "-f", "1", "-sys", "G,R", "-o", "rtklib.pos", "rover.obs", "base.obs", "rover.nav"],
        ]
        replay = ["replay", "rover.ubx", "--corrections", "base.rtcm3", "--nav", "rover.ubx", "-o", "ours.nmea"]
        theirs_s, ours_s = (
            best_s(rtklib, folder),
            best_s([[str(Path(sys.executable).with_name("tinyfix")), *replay]], folder),
        )
        solved = sum(line[0] != "%" for line in Path(folder, "rtklib.pos").read_text().splitlines())
    print(f"RTKLIB {theirs_s:.2f} s ({solved} epochs), tinyfix {ours_s:.2f} s: {ours_s / theirs_s:.1f} times")
