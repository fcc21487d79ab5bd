"""The terms of which people's curves are made (after Embry et al. 2018)."""

from math import cos, sin, tau

LEG_SHARE_OF_HEIGHT = 0.53

_HARMONICS = 8
_DERIVATIVES = [(0.0, 0)] + [
    pair
    for order in range(1, _HARMONICS + 1)
    for pair in ((-tau * order, 2 * order), (tau * order, 2 * order - 1))
]
_USUAL_STRIDE_LEGS, _STRIDE_SPAN_LEGS, _SLOPE_SPAN_DEG = 1.3, 0.2, 10.0


def harmonics(phase: float) -> list[float]:
    """1, then the cosine and sine of each harmonic of the stride."""
    turn = complex(cos(tau * phase), sin(tau * phase))
    terms, wave = [1.0], 1 + 0j
    for _ in range(_HARMONICS):
        wave *= turn
        terms += (wave.real, wave.imag)
    return terms


def harmonic_slopes(terms: list[float]) -> list[float]:
    """How much each of `harmonics` changes in a whole stride, at its present rate."""
    return [factor * terms[index] for factor, index in _DERIVATIVES]


def task_terms(stride_legs: float, slope_deg: float) -> tuple[float, ...]:
    """Linear in the stride's length, and quadratic in the slope. Those of the level come first."""
    long = (stride_legs - _USUAL_STRIDE_LEGS) / _STRIDE_SPAN_LEGS
    steep = slope_deg / _SLOPE_SPAN_DEG
    return 1.0, long, steep, long * steep, steep**2, long * steep**2
