"""How long a wearer can walk, or hold a bent knee, before the leg warns of heat and stops.

The torques of simulated strides are played over and over to the drivers' thermal model, clipped as
the drivers derate them.

python benchmarks/motion_heat.py
"""

from collections.abc import Sequence
from itertools import cycle

from motion_scenarios import RIG, simulate

from myostride.messages.leg import JointTarget
from myostride.messages.sim import WearerState
from myostride.safety.heat import HeatForecast
from myostride.sim.motors import SimulatedMotor

STEP_S = 0.02
LONGEST_S = 3600


def endurance(torques_nm: Sequence[float]) -> str:
    motor, forecast = SimulatedMotor(RIG.sim.hardware, 0, 1.0), HeatForecast(RIG.safety)
    first_s = lasting_s = None
    for step, torque_nm in zip(range(round(LONGEST_S / STEP_S)), cycle(torques_nm)):
        motor.ask(JointTarget(torque_nm=torque_nm), RIG.safety.ankle.max_torque_nm, False)
        motor.begin_period(STEP_S)
        motor.render(0.0, 0.0, STEP_S)
        forecast.observe(motor.heat.winding_c, STEP_S)
        now_s = round(step * STEP_S)
        lasting_s = (lasting_s or now_s) if forecast.is_hot else None
        first_s = first_s or lasting_s
        if motor.is_too_hot:
            break
    stopped_s = now_s if motor.is_too_hot else None
    return f"seconds to the first warning {first_s}, a lasting one {lasting_s}, a stop {stopped_s}"


if __name__ == "__main__":
    for mass in (50, 60, 75, 90, 105, 120):
        changes = {"wearer.mass_kg": mass, "sim.duration_s": 9, "sim.hardware.mass_error": 0}
        truth = [m for m in simulate("walk", changes)[1] if isinstance(m, WearerState)][600:1900]
        lifts = [
            n for n in range(1, len(truth)) if truth[n].knee_rad > 0.6 >= truth[n - 1].knee_rad
        ]
        strides = truth[lifts[0] : lifts[-1] : 4]
        print(f"{mass} kg walking, ankle: {endurance([state.ankle_nm for state in strides])}")
        print(f"{mass} kg walking, knee:  {endurance([state.knee_nm for state in strides])}")
    for torque in (40, 60, 80):
        print(f"holding {torque} N m: {endurance([torque])}")
