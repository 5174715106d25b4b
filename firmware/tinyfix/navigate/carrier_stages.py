"""Starts the stages that fix the carrier's integers: RTK, the heading, or both."""

from ..common.compat import TYPE_CHECKING
from ..track.receiver import Receiver

if TYPE_CHECKING:
    from ..correct.sources import Sources
    from ..rtk.heading import Heading
    from ..settings import Settings
    from ..track.sky_view import SkyView
    from .aiding import Aiding
    from .estimate import Estimate
    from .rounds import HasWork


def start_carrier_stages(
    settings: "Settings", view: "SkyView", sources: "Sources", estimate: "Estimate"
) -> "tuple[Aiding | None, Heading | None, list[HasWork]]":
    """With them come their searches. A moving base takes the base's input, and so leaves none for RTK."""
    rtk = heading = None
    searchers: list[HasWork] = []
    if settings.rtk and not settings.moving_base:
        from .aiding import Aiding

        rtk = Aiding(settings, view, sources, estimate)
        searchers.append(rtk.rover.resolver)
    if settings.moving_base or settings.second_antenna:
        from ..rtk.heading import Heading

        heading = Heading(settings, view, sources.station.receiver if settings.moving_base else Receiver(settings))
        searchers.append(heading.resolver)
    return rtk, heading, searchers
