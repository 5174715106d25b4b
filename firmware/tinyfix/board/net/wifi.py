"""Wi-Fi, for a link to a caster."""

import network

from ...common.compat import TYPE_CHECKING, const
from .dns import Resolver

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ...settings import Settings
    from .caster import CasterLink

_JOIN_EVERY_MS = const(20000)


class WifiCaster:
    def __init__(self, settings: "Settings") -> None:
        """A base sends to the caster, and a rover takes from it."""
        self._settings = settings
        self._wlan = network.WLAN(network.STA_IF)
        self._wlan.active(True)
        self._join_at_ms = 0
        self._resolver = Resolver(settings.ntrip_host, settings.ntrip_port)
        self.client = _link_for(settings, self._address)
        self.poll = self.client.poll

    def _address(self, now_ms: int) -> "Any":
        if self._wlan.isconnected():
            return self._resolver.address(now_ms, self._wlan.ifconfig()[3])
        if now_ms >= self._join_at_ms:
            self._join_at_ms = now_ms + _JOIN_EVERY_MS
            self.client.say("Wi-Fi: joining " + self._settings.wifi_ssid)
            self._wlan.disconnect()
            self._wlan.connect(self._settings.wifi_ssid, self._settings.wifi_password)
        return None


def _link_for(settings: "Settings", resolve: "Callable[[int], Any]") -> "CasterLink":
    if settings.mode == "base":
        from .upload import NtripUpload

        return NtripUpload(settings, resolve)
    from .ntrip import NtripClient

    return NtripClient(settings, resolve)
