"""Joins SBAS's messages, which come in the rover's stream, to their source of corrections."""

from ..common.compat import TYPE_CHECKING
from ..correct.sbas.source import Sbas
from ..correct.source import FROM_WIDE_AREA
from ..wire.sbas_listener import listen_for_sbas

if TYPE_CHECKING:
    from ..correct.sources import Sources
    from ..track.sky_view import SkyView
    from ..wire.stream import Stream


def start_sbas(rover_stream: "Stream", view: "SkyView", sources: "Sources") -> None:
    sbas = sources.by_rank[FROM_WIDE_AREA] = Sbas(view)
    listen_for_sbas(rover_stream, sbas.broadcast)
