"""Every topic of the graph. Names are relative, so that two legs can run in two namespaces."""

from dataclasses import dataclass

from myostride.messages.base import Message
from myostride.messages.control import GaitEstimate, GaitState
from myostride.messages.decoding import LearningState, ModeEstimate
from myostride.messages.feedback import BandCommand, BandCue, BandPulse
from myostride.messages.leg import JointCommand, LegCondition, LegOutput, LegState
from myostride.messages.safety import Event, Health, SafetyRequest, SafetyStatus
from myostride.messages.signals import MuscleActivity, SampleBlock
from myostride.messages.sim import Effort, WearerState


@dataclass(frozen=True, eq=False)
class Topic:
    """A named stream of one type of message."""

    name: str
    type: type[Message]
    history: int = 0
    """How many past messages a listener that joins late is given."""


EMG = Topic("emg/raw", SampleBlock)
SENSORS = Topic("sensors/raw", SampleBlock)
ACTIVITY = Topic("emg/activity", MuscleActivity)
MODE = Topic("mode", ModeEstimate)
LEG_STATE = Topic("leg/state", LegState)
GAIT = Topic("gait/state", GaitState)
JOINT_COMMAND = Topic("leg/command", JointCommand)
LEG_OUTPUT = Topic("leg/output", LegOutput)
LEG_CONDITION = Topic("leg/condition", LegCondition)
BAND_COMMAND = Topic("band/command", BandCommand)
BAND_PULSE = Topic("band/pulse", BandPulse)
HEALTH = Topic("safety/health", Health)
SAFETY_REQUEST = Topic("safety/request", SafetyRequest)
SAFETY_STATUS = Topic("safety/status", SafetyStatus, history=1)
EVENTS = Topic("events", Event, history=100)
WEARER = Topic("sim/wearer", WearerState)
EFFORT = Topic("sim/effort", Effort)
BAND_CUE = Topic("band/cue", BandCue)
GAIT_ESTIMATE = Topic("gait/estimate", GaitEstimate)
LEARNING = Topic("mode/learning", LearningState)

TOPICS = {topic.name: topic for topic in list(globals().values()) if isinstance(topic, Topic)}
