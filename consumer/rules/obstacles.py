"""The two ways in which a calculation gives no result."""


class Missing(Exception):
    """An input is not there yet, so the action is WAITING. Each argument names one thing to wait for."""


class Impossible(Exception):
    """The inputs give a result that must not be published, so the action is HELD."""
