"""The node around a stage."""

import traceback
from collections.abc import Callable, Mapping
from math import degrees
from typing import Any, TypeVar

from myostride.errors import MyostrideError
from myostride.messages.base import Derived, Message
from myostride.messages.control import GaitState
from myostride.messages.decoding import ModeEstimate
from myostride.messages.feedback import BandCommand
from myostride.messages.signals import MuscleActivity
from myostride.pipeline import graph
from myostride.pipeline.graph import NodeSpec
from myostride.pipeline.runner import StageRunner
from myostride.pipeline.setup import Setup
from myostride.pipeline.topics import Topic
from myostride.pipeline.tuning import Tuning, tune, unstored_defaults
from myostride_ros.log import INFO
from myostride_ros.nodes.base import GraphNode
from myostride_ros.overrun import Lag, Overrun
from myostride_ros.parameters import PROFILE, from_parameter, profile_parameter, typed
from myostride_ros.run_folder import RunFolder

T = TypeVar("T")


class StageNode(GraphNode):
    """Steps a stage with each message that arrives, and takes changes to its settings.

    A change is checked, kept in the run's folder and recorded as an event. A restarted node takes
    up every change again, and records that too.
    """

    def __init__(self, spec: NodeSpec, folder: RunFolder, setup: Setup, context: Any) -> None:
        assert spec.build is not None
        tuning = folder.tuning(spec.name)
        super().__init__(spec, folder, tuning.applied_to(setup), context)
        stage = spec.build(self.setup)
        self._runner = StageRunner(stage, spec.inputs, self.restarts)
        self._output = spec.outputs[0]
        self._latest: Derived | None = None
        self._failure = ""
        self._lag = Lag()
        self._controller = self.setup.rig.control.controller
        if tuning != Tuning():
            self._record(tuning.model_copy(update={"inherited": True}))
        self.declare_settings(writable=spec.sections[:1] if hasattr(stage, "retune") else ())
        if hasattr(stage, "reprofile"):
            text = profile_parameter(self.setup.profile)
            self.declare(PROFILE, text, "The wearer's profile, as JSON.", writable=True)
        self.listen(self._step, complete=spec is graph.MODE_CLASSIFIER)

    def problem(self) -> str:
        return self._failure or self._runner.failure

    def figures(self) -> dict[str, Any]:
        match self._latest:
            case MuscleActivity(flexor=flexor, extensor=extensor, drive=drive):
                values = {"flexor": flexor, "extensor": extensor, "drive": drive}
                return {name: round(value, 3) for name, value in values.items()}
            case ModeEstimate(mode=mode, confidence=confidence):
                failed = " ".join(getattr(self._runner.stage, "failed_channels", ()))
                return {"mode": mode, "confidence": round(confidence, 3), "failed_channels": failed}
            case GaitState() as gait:
                return {
                    "phase": gait.phase,
                    "mode": gait.mode,
                    "heel_strikes": gait.heel_strikes,
                    "neural": gait.neural,
                    "knee_deg": round(degrees(gait.knee_rad), 1),
                }
            case BandCommand(pattern=pattern, level=level):
                return {"pattern": pattern, "level": level}
        return {}

    def _step(self, topic: Topic, message: Message) -> None:
        if self._failure or not self.is_ready:
            return
        lag, behind = self._lag, self._lag.periods
        try:
            if self.spec is graph.ANKLE_IMPEDANCE and isinstance(message, GaitState):
                self._follow(message.controller)
            outputs = self._watched(lag, self._runner.deliver, topic, message)
            for output in () if lag.ended else outputs:
                self.send(self._output, output)
                self._latest = output
            if aside := self._runner.aside():
                self.send(self.spec.outputs[1], aside)
            if outputs and lag.periods == behind > 0:
                lag.periods -= 1  # a step that is in time makes up for one period
            failure = self._runner.new_failure()
        except BaseException as error:
            # Other nodes may share this process, the leg driver among them. This stage falls
            # silent, which they handle as they would its death.
            failure = self._failure = f"the stage failed: {error!r}"
            self.log.show_traceback(traceback.format_exc())
        if lag.ended and self.overrun_watch:
            # No replay could cut the step short at the same place, so there is no way on.
            failure = self._failure = failure or f"the stage failed: {self.overrun_watch.verdict}"
        if failure:
            self.announce("fault", failure)

    def _follow(self, controller: str) -> None:
        """The ankle learns of another controller from the knee, and not from a parameter."""
        if controller != self._controller:
            self._controller = controller
            if defaults := unstored_defaults(self.spec, self.setup, [controller]):
                self._take(Tuning(changes=defaults))

    def _watched(self, lag: Lag, work: Callable[..., T], *arguments: Any) -> T:
        """Do `work`, under the watch for overruns if the stage runs code of others."""
        if self.overrun_watch is None or not hasattr(self._runner.stage, "failure"):
            return work(*arguments)
        return self.overrun_watch.run(lag, work, *arguments)

    def takes_unchanged(self) -> bool:
        """A controller that has failed is given another start by any change, or the same again."""
        return bool(self.problem())

    def change(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        if self._failure:
            raise MyostrideError(f"restart the graph, since {self._failure}")
        profile = values.get(PROFILE)
        if PROFILE in values and not (profile and isinstance(profile, str)):
            raise MyostrideError(f"{PROFILE}: must be the text of a profile")
        changes = {k: from_parameter(value, k) for k, value in values.items() if k != PROFILE}
        named = [
            changes.get("control.controller"),
            *(key.split(".")[1] for key in changes if "." in key),
        ]
        defaults = unstored_defaults(self.spec, self.setup, named)
        try:
            self._take(Tuning(changes=defaults | changes, profile=profile))
        except Overrun as error:
            raise MyostrideError(str(error)) from None
        # Commands wait meanwhile, and the wearer may be walking: so only this section is looked at.
        present = self.setup.rig.model_dump(mode="json", include=set(self.spec.sections[:1]))
        used = {key: typed(_value_at(present, key, value), key) for key, value in changes.items()}
        for key, value in used.items():
            self.log.say(INFO, f"{key} is set to {value}")
        if profile:
            used[PROFILE] = profile_parameter(self.setup.profile)
            self.log.say(INFO, "another profile is in use")
        return used

    def _take(self, tuning: Tuning) -> None:
        self.setup = self._watched(Lag(), tune, self.spec, self._runner.stage, self.setup, tuning)
        name = self.spec.name
        self.folder.put(f"{name}.tuning", tuning.after(self.folder.tuning(name)).model_dump())
        self._record(tuning)

    def _record(self, tuning: Tuning) -> None:
        moment = {"restarts": self.restarts, "step": self._runner.steps}
        self.announce("settings", tuning.model_copy(update=moment).model_dump_json())


def _value_at(data: Any, key: str, default: Any) -> Any:
    for name in key.split("."):
        if not (isinstance(data, dict) and name in data):
            return default
        data = data[name]
    return data
