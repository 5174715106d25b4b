"""Joins SBAS's messages, which come in the rover's stream, to their source of corrections."""

from ..common.compat import TYPE_CHECKING
from ..correct.sbas.source import Sbas
from ..wire.sbas_listener import listen_for_sbas

if TYPE_CHECKING:
    from ..correct.sources import Sources
    from ..track.sky_view import SkyView
    from ..wire.stream import Stream


def start_sbas(rover_stream: "Stream", view: "SkyView", sources: "Sources") -> None:
    sbas = Sbas(view)
    sources.add_sbas(sbas)
    listen_for_sbas(rover_stream, sbas.broadcast)
