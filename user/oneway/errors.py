"""The one error and the one warning that the package raises for what a user can mend."""

import warnings


class OnewayError(ValueError):
    """Bad input. The message is one line: the cause, and what to do."""


class OnewayWarning(UserWarning):
    """The job goes on, but the user should know."""


def warn(message: str) -> None:
    warnings.warn(message, OnewayWarning, stacklevel=2)


def require(condition: object, message: str) -> None:
    if not condition:
        raise OnewayError(message)


def require_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    require(value in choices, f"{name}={value} is unknown; choose from {', '.join(map(str, choices))}")
