"""The causal gait phase on real thigh signals, by person.

MYOSTRIDE_DATA=... python benchmarks/gait_phase.py
"""

import os
import runpy
import sys
from pathlib import Path

TESTS = Path(__file__).parents[1] / "ros2_ws" / "src" / "myostride" / "test"


def main() -> None:
    sys.path.insert(0, str(TESTS))
    support = runpy.run_path(str(TESTS / "gait_phase_support.py"))
    errors_of, rms_percent = support["errors_of"], support["rms_percent"]
    for folder, read, feels_the_heel in (
        ("inclines", "incline", True),
        ("inclines", "incline", False),
        ("ramp-circuits", "circuit", False),
    ):
        people = [
            [
                errors_of(support[read](path), feels_the_heel)
                for path in sorted(person.glob("*.csv"))
            ]
            for person in sorted(Path(os.environ["MYOSTRIDE_DATA"], folder).iterdir())
        ]
        each = ", ".join(f"{rms_percent(*walks):.1f}" for walks in people)
        whole = rms_percent(*(walk for walks in people for walk in walks))
        heel = "with" if feels_the_heel else "without"
        print(f"{folder}, {heel} heel strikes: {whole:.1f} % of a stride RMS; by person {each}")
    log = support["powered_leg_log"](Path(os.environ["MYOSTRIDE_DATA"]))
    errors, _ = support["on_the_powered_leg"](log)
    print(f"powered-leg, with heel strikes: {rms_percent(errors):.1f} % of a stride RMS")


if __name__ == "__main__":
    main()
