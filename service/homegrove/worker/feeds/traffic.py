"""The rules of the traffic feed."""

from collections.abc import Awaitable, Callable, Sequence

import msgspec

from homegrove.errors import CodedError, without_traceback
from homegrove.messages.traffic import Observation, decode_observation, decode_update
from homegrove.messages.updates import UpdateError
from homegrove.worker.consuming.progress import Message
from homegrove.worker.feeds.intake import Rules, Verdict, Verdicts
from homegrove.worker.solver import Solver


def traffic_rules(
    solver: Solver, confirm: Callable[[Verdicts], Awaitable[object]]
) -> Rules[Observation]:
    """Updates are checked against the city that the solver has."""

    def observe(message: Message) -> Observation | CodedError:
        try:
            return solver.engine.live.gazetteer.observe(decode_update(message.value or b""))
        except UpdateError as error:
            return without_traceback(error)

    async def check(messages: Sequence[Message]) -> list[Observation | CodedError]:
        return list(map(observe, messages))

    return Rules(
        check=check,
        decode_stored=decode_observation,
        journal_s=10,
        why_lost=_why_lost,
        confirm=confirm,
    )


def _why_lost(seen: Observation, held: Observation) -> Verdict:
    is_same = msgspec.structs.replace(seen, expired=held.expired) == held
    return "repeat" if is_same else "superseded"
