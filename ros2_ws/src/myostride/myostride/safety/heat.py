"""Sees a motor's overheating coming, early enough for the wearer to sit down."""

from math import isfinite, nan

from myostride.safety.settings import SafetySettings

_FASTEST_K_S = 20.0
"""No winding changes faster. A reading that does is not followed."""
_SMOOTHING_S = 3.0
_WARNING_LASTS_S = 10.0


class HeatForecast:
    """Warns at `hot_c`, and when the present trend reaches the limit within `heat_warning_s`."""

    def __init__(self, settings: SafetySettings) -> None:
        self._settings = settings
        self._celsius, self._k_s = nan, 0.0
        self._warning_s = 0.0
        self.is_hot = False

    def observe(self, celsius: float, dt_s: float) -> None:
        settings = self._settings
        if isfinite(celsius - self._celsius):
            k_s = max(-_FASTEST_K_S, min((celsius - self._celsius) / dt_s, _FASTEST_K_S))
            self._celsius += k_s * dt_s
            self._k_s += (k_s - self._k_s) * min(1.0, dt_s / _SMOOTHING_S)
        else:
            self._celsius = celsius
        coming = self._celsius + self._k_s * settings.heat_warning_s >= settings.max_temperature_c
        self._warning_s = _WARNING_LASTS_S if coming else self._warning_s - dt_s
        self.is_hot = celsius >= settings.hot_c or self._warning_s > 0.0
