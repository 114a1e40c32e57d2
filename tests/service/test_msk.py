"""AWS's signer is replaced by a stand-in, so nothing here asks AWS."""

import time

import pytest
from aws_msk_iam_sasl_signer import MSKAuthTokenProvider

from consumer import msk


@pytest.fixture
def answers(monkeypatch):
    queue = []

    def generate(_):
        if isinstance(answer := queue.pop(0), Exception):
            raise answer
        return answer

    monkeypatch.setattr(MSKAuthTokenProvider, "generate_auth_token", generate)
    return queue


def test_once_signed_in_an_outage_of_the_signer_is_waited_out_with_the_last_token(answers):
    answers += [("first", 1000), *[TimeoutError()] * 2]
    msk.options("made-up-1")
    token = msk.options("made-up-1")["oauth_cb"]  # a client that is made during the outage
    signed, expiry = token("")
    assert signed == "first" and time.time() < expiry < time.time() + 60  # the client refuses an expired token

    answers[:] = [("second", 900_000)]
    assert token("") == ("second", 900)
