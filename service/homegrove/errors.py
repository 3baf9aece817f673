"""The root of every error that Homegrove raises on purpose."""

from collections.abc import Iterable


class HomegroveError(Exception):
    """A failure whose message names its cause and is fit to show to a person."""


class CodedError(HomegroveError):
    """A refused message. Programs may rely on `code`; the wording may change.

    `candidates` are what the sender may have meant, such as addresses.
    """

    def __init__(self, code: str, message: str, candidates: Iterable[str] = ()) -> None:
        super().__init__(code, message)
        self.code, self.message, self.candidates = code, message, list(candidates)

    def __str__(self) -> str:
        return self.message


def without_traceback(error: CodedError) -> CodedError:
    """A copy to keep. A traceback holds all that its frames worked on, often in a cycle."""
    return CodedError(error.code, error.message, error.candidates)
