"""The exceptions and warnings that the package raises on purpose."""


class InputError(ValueError):
    """A problem, file or option is wrong. The message names the cause."""


class LimitsError(InputError):
    """It is proven that no routes can meet the limits."""


class BackendError(InputError):
    """The backend that was asked for cannot be had. The message says what to install."""


class InputWarning(UserWarning):
    """Part of the input was left out or had to be guessed."""


class BackendWarning(UserWarning):
    """The work runs, but not where the user would expect: not on the GPU, or not on the cluster."""
