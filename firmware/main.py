import gc

import micropython

micropython.kbd_intr(-1)  # The main loop tells a deliberate Ctrl-C from a stray one.
gc.threshold(6000)  # type: ignore[attr-defined]  # Collecting often packs the code tightly while it loads.

from tinyfix.board.boot import main  # noqa: E402

main()
