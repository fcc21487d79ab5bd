"""How many threads numpy's linear algebra may use."""

import os


def use_one_blas_thread() -> None:
    """Our matrices are small, and idle BLAS threads spin on the cores that the leg needs.

    It has an effect only before numpy is imported.
    """
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
