"""The errors that every part of the package raises."""


class InputError(ValueError):
    """A scenario, a file or an argument cannot be used. The message says why, and what to do.

    It is a `ValueError`. It is also raised when you try to change something that is read-only.

    Example:
        >>> try:
        ...     abm.load_scenario("village-mkole", "mas")
        ... except abm.InputError as error:
        ...     print(error)
        village-mkole has no strategy "mas". Did you mean "mass"?
    """


class ReadOnlyError(InputError, AttributeError, TypeError):
    """Something was changed that a run would not follow. The message says what to do instead.

    It is also each of the errors that Python raises for a read-only attribute or container.
    """
