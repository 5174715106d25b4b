"""Starts the corrections that need no base: PPP's, or else SBAS's."""

from ..common.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from ..correct.sources import Sources
    from ..settings import Settings
    from ..wire.stream import Stream
    from .epoch import Navigator


def start_wide_area(
    settings: "Settings", navigator: "Navigator", sources: "Sources", rover: "Stream", corrections: "Stream"
) -> None:
    if settings.mode != "rover":
        return
    if settings.ppp:
        from .precise import start_ppp

        start_ppp(settings, navigator, sources, rover, corrections)
    else:
        from .sbas_input import start_sbas

        start_sbas(rover, navigator.view, sources)
