"""Checks of a notice from the moment that it is entered, whether it is announced or confirmed."""

import json
from calendar import SATURDAY
from decimal import Decimal
from hashlib import sha256

from consumer.checks.check import check
from consumer.checks.evidence import ApprovalEvidence, FeedEvidence, NoticeEvidence
from consumer.checks.found import Found, some
from consumer.messages.inputs import Action
from consumer.messages.values import plain
from consumer.messages.wording import notice_in_words

DAYS_TO_KNOW_A_FEED = 2


@check(
    when="`EXDATE_APPROVAL` is `required`, and nobody has accepted these terms, dates and products.",
    remedy="have a second person compare this with the venue's notice, then accept it or correct the action",
    holds="everything",
)
def approval(it: ApprovalEvidence) -> Found | None:
    return Found("{} (fingerprint {})", notice_in_words(it.action), _fingerprint(it.action))


def _fingerprint(action: Action) -> str:
    """It ties an approval to all that decides the result, also to what the words leave out, such as series' ISINs."""
    fields = action.model_dump(exclude={"revision", "status", "reference"}, exclude_defaults=True)
    fields["products"].sort(key=lambda product: product["code"])
    text = json.dumps(fields, sort_keys=True, default=lambda x: plain(x) if isinstance(x, Decimal) else str(x))
    return sha256(text.encode()).hexdigest()[:16].upper()


@check(
    when="A revision names another venue after cancellations, series or product events were published.",
    remedy="each venue needs its own action_id, so send the old venue again, or accept this if the old one was wrong",
    holds="everything",
)
def venue_changed(it: NoticeEvidence) -> Found | None:
    if it.published_for:
        return Found("the action now names {}, but its events were published for {}", it.action.venue, it.published_for)
    return None


@check(
    when=f"The share has closes on {DAYS_TO_KNOW_A_FEED} days and none from the action's `market`, or listings of that "
    f"venue on {DAYS_TO_KNOW_A_FEED} days and none of a product. Not for `discontinue`, since feeds omit empty "
    "products.",
    remedy="correct the action if that is a typo, or else have the feed send it",
)
def never_seen(it: FeedEvidence) -> Found | None:
    if len(it.days) >= DAYS_TO_KNOW_A_FEED and it.wanted not in it.names:
        return Found(
            f"the share has {it.inputs}, but none of {{}}", it.wanted, advice=f"it has {some(sorted(it.names))}"
        )
    return None


@check(
    when="The last cum day or the ex date is a Saturday or Sunday for which nothing has come from that market or "
    f"venue. Or {DAYS_TO_KNOW_A_FEED} later days have come, and nothing for the last cum day.",
    remedy="correct the dates, or send that day's close and listings",
)
def no_trading_day(it: NoticeEvidence) -> Found | None:
    cum = it.action.last_cum_date
    for name, day in (("last_cum_date", cum), ("ex_date", it.action.ex_date)):
        if day and day.weekday() >= SATURDAY and day not in it.days:
            return Found("{} is {}, a {}", name, day, ("Saturday", "Sunday")[day.weekday() - SATURDAY])
    if cum and cum not in it.days and sum(day > cum for day in it.days) >= DAYS_TO_KNOW_A_FEED:
        return Found("there are closes or listings of later days, but none of the last cum day {}", cum)
    return None
