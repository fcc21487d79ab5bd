"""The grid of samples on which EMG is worked on."""

HOP_S = 0.01


def hop_samples(rate_hz: float) -> int:
    """The whole number of samples that comes nearest to 10 ms."""
    return max(1, round(rate_hz * HOP_S))
