"""Control by a continuous gait phase, speed and slope: the controller named `phase`."""
