"""Signing in to Amazon MSK with IAM: OAUTHBEARER, with a token from AWS's own signer."""

from typing import Any

from consumer.settings import SettingsError


def options(region: str) -> dict[str, Any]:
    """librdkafka's settings. The signer finds credentials as any AWS client does."""
    try:
        from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
    except ImportError:
        raise SettingsError("msk_iam_region needs AWS's signer; install exdate with its extra, as .[msk]") from None

    def token(_: str) -> tuple[str, float]:
        signed, expiry_ms = MSKAuthTokenProvider.generate_auth_token(region)
        return signed, expiry_ms / 1000

    try:
        token("")  # inside the client, a failure would only show as a timeout
    except Exception as error:
        raise SettingsError(
            f"msk_iam_region: AWS's signer gives no token ({type(error).__name__}); check the credentials"
        ) from None
    return {"security.protocol": "SASL_SSL", "sasl.mechanism": "OAUTHBEARER", "oauth_cb": token}
