"""The exceptions and warnings that the package raises on purpose."""


class InputError(ValueError):
    """A problem, file or option is wrong. The message names the cause.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> try:
        ...     mtsp.Problem([(0, 0), (3, 4)], salesmen=0)
        ... except mtsp.InputError as error:
        ...     print(error)
        salesmen must be ...; got 0
    """


class LimitsError(InputError):
    """It is proven that no routes can meet the limits."""


class BackendError(InputError):
    """The backend that was asked for cannot be had. The message says what to install.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 4)])
        >>> try:
        ...     solution = mtsp.solve(problem, backend="cupy")
        ... except mtsp.BackendError:
        ...     solution = mtsp.solve(problem, backend="numpy")
        >>> solution.longest
        10.0
    """


class InputWarning(UserWarning):
    """Part of the input was left out or had to be guessed.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=mtsp.InputWarning):
        ...     mtsp.Problem([(0, 0), (3, 4)], fixed_cost=5)  # It counts only with "minsum".
        Traceback (most recent call last):
        mtsp_gpu.errors.InputWarning: ... is left out, since ...
    """


class BackendWarning(UserWarning):
    """The work runs, but not where the user would expect: not on the GPU, or not on the cluster.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> import warnings
        >>> warnings.simplefilter("error", mtsp.BackendWarning)  # Raise, and do not fall back.
    """
