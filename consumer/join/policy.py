"""How much of the join a deployment uses."""

from typing import NamedTuple


class Policy(NamedTuple):
    holds: bool = True
    """If not, the checks only warn, and withhold nothing."""
    extra_topics: bool = True
    """Whether findings, decisions and notes to other ISINs have their topics."""
    catching_up: bool = False
    """Another partition may be weeks behind, and may yet ask for a close. So closes are kept for longer."""
    approval: bool = False
    """Whether a notice waits for someone to approve it, even if the checks only warn."""

    def enforces(self, check: str) -> bool:
        """Whether a hold of that name withholds anything."""
        return self.holds or check == "APPROVAL"


FULL = Policy()
BASIC = Policy(holds=False, extra_topics=False)
"""Without a topic for decisions, nobody could lift a hold."""
