"""The root of every error that Homegrove raises on purpose."""


class HomegroveError(Exception):
    """A failure whose message names its cause and is fit to show to a person."""


class CodedError(HomegroveError):
    """A refused message. Programs may rely on `code`; the wording may change."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code, self.message = code, message

    def __str__(self) -> str:
        return self.message
