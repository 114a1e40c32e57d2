"""Each exception says what the loop should do next."""


class CannotContinue(Exception):
    """Going on could lose or repeat events. Exit, with a message that gives the remedy."""


class Unreachable(Exception):
    """The cluster does not answer. The service waits and tries again; a command gives up."""


class Aborted(Exception):
    """The transaction was aborted. Drop what it staged, and apply its inputs again."""


class InDoubt(Aborted):
    """The producer had to be replaced. Ask the group's offsets whether its last transaction was committed."""


class Stopping(BaseException):
    """A signal asked the service to stop while it was waiting."""


class Fenced(CannotContinue):
    """Someone has joined under our name. After an outage that can be we ourselves, by a request that had timed out."""


class OutOfRange(CannotContinue):
    """An input has no record at our offset: it was deleted, or its topic was made again."""
