"""The MuJoCo model: a mass at the hip, a thigh, and a knee and ankle on the ground."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import atan2, ceil, cos, hypot, nan, sin

from myostride.config.sim_settings import SimHardware
from myostride.hardware import Joint
from myostride.messages.leg import JointTarget
from myostride.sim.anatomy import (
    ANKLE_HEIGHT_M,
    FOOT_KG,
    HEEL_M,
    SHANK_KG,
    SOLE_RADIUS_M,
    TOE_M,
    Anatomy,
)
from myostride.sim.motors import SimulatedMotor
from myostride.sim.script import Ground, Slab

_LONGEST_STEP_S = 0.00125
_SOLE_M = ANKLE_HEIGHT_M - SOLE_RADIUS_M
_FOOT_BODY = 4
_UNPOWERED_INERTIA_KG_M2 = 0.08
_ANY_TORQUE_NM = 1000.0
JOINT_INDEX = {"hip": 0, "knee": 1, "ankle": 2}

# The hard stops lie beyond the default limits, so that a limit that fails can be seen to.
_MODEL = """
<mujoco>
  <compiler angle="degree"/>
  <option timestep="{step}" integrator="implicitfast" cone="elliptic" impratio="5"
          tolerance="1e-6"/>
  <default>
    <geom friction="0.9" solref="0.03 1" solimp="0.3 0.95 0.008" contype="0" conaffinity="1"/>
    <joint solreflimit="0.005 1" solimplimit="0.98 0.99 0.001"/>
    <general biastype="affine" forcelimited="true" forcerange="-1 1"/>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1"/>
    {slabs}
    <body name="hip">
      <joint type="slide" axis="1 0 0"/>
      <joint type="slide" axis="0 0 1"/>
      <inertial pos="0 0 0" mass="{trunk_kg}" diaginertia="1 1 1"/>
      <body name="thigh">
        <joint name="hip" axis="0 -1 0" damping="0.5"/>
        <inertial pos="0 0 {thigh_centre}" mass="{thigh_kg}"
                  diaginertia="{thigh_i} {thigh_i} 0.02"/>
        <site name="thigh" pos="0 0 {half}"/>
        <body name="shank" pos="0 0 {segment}">
          <joint name="knee" axis="0 1 0" range="-8 128" damping="0.4" {knee_gears}/>
          <inertial pos="0 0 {shank_centre}" mass="{shank_kg}" diaginertia="0.08 0.08 0.007"/>
          <site name="shank" pos="0 0 {half}"/>
          <body name="foot" pos="0 0 {segment}">
            <joint name="ankle" axis="0 -1 0" range="-38 38" damping="0.4" {ankle_gears}/>
            <inertial pos="0.04 0 -0.035" mass="{foot_kg}" diaginertia="0.001 0.004 0.004"/>
            <site name="foot" pos="0.06 0 -0.02"/>
            <geom type="capsule" size="{radius}" fromto="{heel} 0 {sole} {toe} 0 {sole}"
                  contype="1" conaffinity="0"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator><general joint="hip"/><general joint="knee"/><general joint="ankle"/></actuator>
  <sensor>
    <accelerometer site="thigh"/><gyro site="thigh"/>
    <accelerometer site="shank"/><gyro site="shank"/>
    <accelerometer site="foot"/><gyro site="foot"/>
  </sensor>
</mujoco>
"""


@dataclass(slots=True)
class Body:
    """The state of the model, in SI units. x is forward and z up."""

    x: float = 0.0
    z: float = 0.0
    """With `x`: the hip."""
    vx: float = 0.0
    vz: float = 0.0
    thigh: float = 0.0
    thigh_speed: float = 0.0
    knee: float = 0.0
    knee_speed: float = 0.0
    ankle: float = 0.0
    ankle_speed: float = 0.0
    ankle_x: float = 0.0
    ankle_z: float = 0.0
    ground_x: float = 0.0
    ground_z: float = 0.0
    """With `ground_x`: the ground's force on the foot."""
    hip_nm: float = 0.0
    knee_nm: float = 0.0
    ankle_nm: float = 0.0
    clearance: float = nan


class Mechanics:
    """Motors drive the powered joints, and each other joint renders an ideal impedance."""

    def __init__(
        self,
        anatomy: Anatomy,
        ground: Ground,
        period_s: float,
        hardware: SimHardware,
        motors: Mapping[Joint, SimulatedMotor],
    ) -> None:
        import mujoco  # slow to load, and most programs that import the simulator never run it

        self._mujoco, self._segment_m, self._ground = mujoco, anatomy.segment_m, ground
        self._substeps = ceil(period_s / _LONGEST_STEP_S - 1e-9)
        self._period_s, self._step_s = period_s, period_s / self._substeps
        self._motors = [(JOINT_INDEX[joint], motor) for joint, motor in motors.items()]
        geared = f'armature="{hardware.rotor_inertia_kg_m2}" frictionloss="{hardware.friction_nm}"'
        plain = f'armature="{_UNPOWERED_INERTIA_KG_M2}"'
        knee, ankle = (geared if joint in motors else plain for joint in ("knee", "ankle"))
        xml = _describe(anatomy, ground, self._step_s, knee, ankle)
        self._model = mujoco.MjModel.from_xml_string(xml)
        data = self._data = mujoco.MjData(self._model)
        # Each of these attributes builds a new array view, so take them once.
        self._bias, self._range = self._model.actuator_biasprm, self._model.actuator_forcerange
        self._position, self._speed, self._control = data.qpos, data.qvel, data.ctrl
        self._applied, self._on_foot = data.qfrc_applied, data.xfrc_applied[_FOOT_BODY]
        self._contact, self._torque = data.qfrc_constraint, data.actuator_force
        self._imu = data.sensordata
        self._limits = [1.0, 1.0, 1.0]
        for index, _ in self._motors:
            self._range[index] = (-_ANY_TORQUE_NM, _ANY_TORQUE_NM)
        self.body = Body()

    def place(self, x: float, z: float, thigh: float, knee: float, ankle: float) -> None:
        self._position[:] = (x, z, thigh, knee, ankle)
        self._mujoco.mj_forward(self._model, self._data)
        self._look()

    def drive(self, joint: str, target: JointTarget, limit_nm: float) -> None:
        """Set what a joint without a motor renders."""
        index, (stiffness, damping, angle, speed, torque) = JOINT_INDEX[joint], target
        self._control[index] = torque + stiffness * angle + damping * speed
        self._bias[index, 1] = -stiffness
        self._bias[index, 2] = -damping
        if self._limits[index] != limit_nm:
            self._limits[index] = limit_nm
            self._range[index] = (-limit_nm, limit_nm)

    def advance(self, hip_x_n: float, hip_z_n: float, foot_x_n: float, hand_nm: float) -> None:
        """One control period, with these outside forces. The hand turns the knee."""
        self._applied[0] = hip_x_n
        self._applied[1] = hip_z_n
        self._applied[3] = hand_nm
        self._on_foot[0] = foot_x_n
        for _, motor in self._motors:
            motor.begin_period(self._period_s)
        angle, speed, step_s = self._position.item, self._speed.item, self._step_s
        for _ in range(self._substeps):
            for index, motor in self._motors:
                self._control[index] = motor.render(angle(index + 2), speed(index + 2), step_s)
            self._mujoco.mj_step(self._model, self._data)
        self._look()

    def imu(self) -> list[float]:
        values: list[float] = self._imu.tolist()
        return values

    def _look(self) -> None:
        body = self.body
        body.x, body.z, body.thigh, body.knee, body.ankle = self._position.tolist()
        body.vx, body.vz, body.thigh_speed, body.knee_speed, body.ankle_speed = self._speed.tolist()
        # Joint limits act within the body, so on the hip's two slides only contact is left.
        body.ground_x, body.ground_z = self._contact.tolist()[:2]
        body.hip_nm, body.knee_nm, body.ankle_nm = self._torque.tolist()
        shank = body.thigh - body.knee
        x = body.ankle_x = body.x + self._segment_m * (sin(body.thigh) + sin(shank))
        z = body.ankle_z = body.z - self._segment_m * (cos(body.thigh) + cos(shank))
        up, along = sin(shank + body.ankle), cos(shank + body.ankle)
        x, z = x + _SOLE_M * up, z - _SOLE_M * along - SOLE_RADIUS_M
        height = self._ground.height_at
        body.clearance = min(
            z + HEEL_M * up - height(x + HEEL_M * along), z + TOE_M * up - height(x + TOE_M * along)
        )


def _describe(anatomy: Anatomy, ground: Ground, step_s: float, knee: str, ankle: str) -> str:
    length = anatomy.segment_m
    return _MODEL.format(
        step=step_s,
        knee_gears=knee,
        ankle_gears=ankle,
        slabs="".join(map(_box, ground.slabs)),
        trunk_kg=anatomy.mass_kg - anatomy.thigh_kg - SHANK_KG - FOOT_KG,
        thigh_kg=anatomy.thigh_kg,
        thigh_centre=-0.4 * length,
        thigh_i=anatomy.thigh_kg * (0.3 * length) ** 2 + 0.01,
        half=-length / 2,
        segment=-length,
        shank_centre=-0.42 * length,
        shank_kg=SHANK_KG,
        foot_kg=FOOT_KG,
        radius=SOLE_RADIUS_M,
        heel=HEEL_M,
        toe=TOE_M,
        sole=-_SOLE_M,
    )


def _box(slab: Slab) -> str:
    """A box whose top face is the slab."""
    run, rise, half_depth = slab.end_m - slab.start_m, slab.end_z_m - slab.start_z_m, 0.15
    slope = atan2(rise, run)
    x = slab.start_m + run / 2 + half_depth * sin(slope)
    z = slab.start_z_m + rise / 2 - half_depth * cos(slope)
    return (
        f'<geom type="box" size="{hypot(run, rise) / 2} 1 {half_depth}" pos="{x} 0 {z}" '
        f'zaxis="{-sin(slope)} 0 {cos(slope)}"/>'
    )
