"""What the built-in controllers' tunable settings do, in a clinic's words."""

from typing import NamedTuple

from myostride.control.laws import Tunable


class Wording(NamedTuple):
    title: str
    effect: str

    def of(self, key: str, step: float, low: float, high: float) -> Tunable:
        return Tunable(key, self.title, step, low, high, self.effect)


MUSCLE = Wording("Muscle's strength", "More gives more extension torque for the same effort.")
YIELD = Wording("Resistance to bending", "More lets the wearer down to a seat more slowly.")
KNEE_STIFFNESS = Wording("Knee stiffness", "More gives less knee bend after heel strike.")
SWING_FLEXION = Wording("Knee bend in swing", "More lifts the heel higher, and clears the toe.")
SWING_TIME = Wording("Swing time", "More swings slower. Less has the foot ready sooner.")
PUSH_OFF = Wording("Push-off", "More pushes harder at the end of stance.")
MUSCLE_PUSH_OFF = Wording("Muscle's push-off", "More lets extra effort push off harder.")
ANKLE_STIFFNESS = Wording("Ankle stiffness", "More resists rolling over the foot.")
TOE_LIFT = Wording("Toe lift in swing", "More raises the toe, and lands more on the heel.")
THRESHOLD = Wording("Muscle threshold", "More takes a firmer contraction to start a movement.")
KNEE_SPEED = Wording("Knee speed", "More moves the knee faster at full effort.")
ANKLE_SPEED = Wording("Ankle speed", "More moves the ankle faster at full effort.")
