"""When a procedure may run. Most buzz, distract, or ask for efforts that can move an armed leg."""

from math import inf

from myostride.errors import MyostrideError
from myostride.messages.base import NS_PER_MS, NS_PER_S, Message
from myostride.messages.control import GaitState
from myostride.messages.safety import SafetyStatus
from myostride.protocols.catalogue import Procedure
from myostride.protocols.guide import PATIENCE_S, Guide, Steps
from myostride.protocols.screen import Heading
from myostride.safety.states import LIVE_STATES

WALKING = "the wearer is walking; stand still or sit down first"
NO_LEG_DATA = "there is no data from the leg, so the wearer may be walking"
LONGEST_STRIDE_NS = 2500 * NS_PER_MS

_LEAST_WATCH_NS = 300 * NS_PER_MS
"""Long enough for the present safety state to follow those that are kept for late joiners."""
_SECURE, _NOT_SECURE = "Yes", "No"
_IS_SECURE = "Muscle efforts can move it. Is the wearer seated or supported, and the leg clear?"


class HeelStrikes:
    """The times of the last two heel strikes."""

    def __init__(self) -> None:
        self.before_ns = self.last_ns = -inf

    def add(self, at_ns: int) -> None:
        self.before_ns, self.last_ns = self.last_ns, at_ns

    def are_walking(self, now_ns: int) -> bool:
        """Two in a row, the last just now. Standing up may make one."""
        gaps_ns = (now_ns - self.last_ns, self.last_ns - self.before_ns)
        return all(abs(gap_ns) < LONGEST_STRIDE_NS for gap_ns in gaps_ns)


def needs_consent(procedure: Procedure, status: SafetyStatus | None) -> bool:
    """Whether the leg is armed, and so could move while the wearer attends to the screen."""
    armed = status is not None and status.state in LIVE_STATES
    return armed and procedure.asks_if_armed and not procedure.on_foot


class Precautions:
    """Watches the leg before and during one procedure, by the leg's own clock."""

    def __init__(self, procedure: Procedure, guide: Guide, secure: bool) -> None:
        self._procedure, self._guide, self._secure = procedure, guide, secure
        self._strikes = HeelStrikes()
        self._gait: GaitState | None = None
        self._status: SafetyStatus | None = None
        self._watch_until_ns = 0
        self._heard_ns = 0
        self._begun = False

    @property
    def walks_off(self) -> bool:
        """Whether the wearer walks, in a procedure that is not done on foot."""
        gait = self._gait
        return not self._procedure.on_foot and bool(
            gait and self._strikes.are_walking(gait.stamp_ns)
        )

    def observe(self, message: Message | None) -> None:
        """Take a message. Raises MyostrideError if the procedure must end."""
        if isinstance(message, SafetyStatus):
            self._status = message
        elif isinstance(message, GaitState):
            self._note_gait(message)
        if not self._begun:
            return
        if self.walks_off and not self._is_waiting():
            raise MyostrideError("the wearer began to walk")
        if self._lacks_consent():
            raise MyostrideError("the leg was armed meanwhile; start again")

    def before_start(self) -> Steps[None]:
        """Return once the wearer is seen not to walk, and is secure if the leg is armed."""
        guide = self._guide
        if guide.rig.leg and not self._procedure.on_foot:
            guide.show(Heading.READY, "Keep still for a moment.")
            self._heard_ns = guide.now_ns
            while not (self._status and self._gait and self._gait.stamp_ns >= self._watch_until_ns):
                yield from self._watch()
            if self._lacks_consent():
                yield from self._ask()
        self._begun = True

    def _ask(self) -> Steps[None]:
        """Disarming the leg answers the question too."""
        guide = self._guide
        guide.show(Heading.ARMED, _IS_SECURE)
        guide.offer((_SECURE, _NOT_SECURE))
        while guide.answer is None and self._lacks_consent():
            yield from self._watch()
        if guide.answer == _NOT_SECURE:
            raise MyostrideError("the leg is armed; disarm it, or make the wearer secure")
        self._secure = guide.answer == _SECURE
        guide.show(Heading.READY)

    def _watch(self) -> Steps[None]:
        yield
        if self.walks_off:
            raise MyostrideError(WALKING)
        guide = self._guide
        if guide.message is None and guide.now_ns - self._heard_ns > PATIENCE_S * NS_PER_S:
            raise MyostrideError(NO_LEG_DATA)

    def _note_gait(self, gait: GaitState) -> None:
        before, self._gait = self._gait, gait
        if self._status:
            self._heard_ns = self._guide.now_ns
        if before is None:
            # Of a leg that has walked before, only a stride's time without a step tells.
            watch_ns = LONGEST_STRIDE_NS if gait.heel_strikes else _LEAST_WATCH_NS
            self._watch_until_ns = gait.stamp_ns + watch_ns
        elif gait.heel_strikes > before.heel_strikes:
            self._strikes.add(gait.stamp_ns)
            self._watch_until_ns = gait.stamp_ns + LONGEST_STRIDE_NS

    def _lacks_consent(self) -> bool:
        unasked = self._guide.rig.leg is not None and not self._secure
        return unasked and needs_consent(self._procedure, self._status)

    def _is_waiting(self) -> bool:
        """While a question waits the band is silent, and the wearer may step over to a chair."""
        screen = self._guide.screen()
        return screen.question is not None and screen.heading != Heading.PRACTISE
