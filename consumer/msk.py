"""Signing in to Amazon MSK with IAM: OAUTHBEARER, with a token from AWS's own signer."""

import logging
import time
from collections.abc import Callable
from functools import cache
from typing import Any

from consumer.settings import SettingsError

_ASK_AGAIN_SECONDS = 10


def options(region: str) -> dict[str, Any]:
    """librdkafka's settings. The signer finds credentials as any AWS client does."""
    return {"security.protocol": "SASL_SSL", "sasl.mechanism": "OAUTHBEARER", "oauth_cb": _token_source(region)}


@cache
def _token_source(region: str) -> Callable[[str], tuple[str, float]]:
    """Only a process's first token shows whether the credentials are wrong. A later failure is an outage."""
    try:
        from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
    except ImportError:
        raise SettingsError("msk_iam_region needs AWS's signer; install exdate with its extra, as .[msk]") from None

    try:
        latest, _ = MSKAuthTokenProvider.generate_auth_token(region)
    except Exception as error:  # inside the client, a failure would only show as a timeout
        raise SettingsError(f"msk_iam_region: {_no_token(error)}; check the credentials") from None

    def token(_: str) -> tuple[str, float]:
        nonlocal latest
        try:
            latest, expiry_ms = MSKAuthTokenProvider.generate_auth_token(region)
        except Exception as error:
            # An exception would end the client's call. It asks again before the expiry that it is told.
            logging.getLogger("exdate").warning("%s; the last one is kept", _no_token(error))
            return latest, time.time() + _ASK_AGAIN_SECONDS
        return latest, expiry_ms / 1000

    return token


def _no_token(error: Exception) -> str:
    return f"AWS's signer gives no token ({type(error).__name__})"
