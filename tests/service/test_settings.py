import pytest

from consumer.kafka.clients import check_options
from consumer.settings import Settings, SettingsError
from tests.support.cases import invoke


@pytest.mark.parametrize(
    "line",
    [
        "isolation.level=read_uncommitted",
        "enable.auto.commit=true",
        "enable.idempotence=false",
        "request.required.acks=1",
        "topic.partitioner=consistent_random",
        "auto.offset.reset=latest",
        "partition.assignment.strategy=roundrobin",
        "group.protocol=consumer",
        "transactional.id=mine",
    ],
)
def test_a_setting_that_would_break_the_guarantee_is_refused(tmp_path, line):
    (tmp_path / "client").write_text(line)
    with pytest.raises(SettingsError, match=line.partition("=")[0]):
        check_options(Settings(client_config=tmp_path / "client"))


def test_the_environment_wins_over_the_file_and_a_secret_comes_from_a_file(tmp_path, monkeypatch):
    (tmp_path / "client").write_text("# ours\nsasl.username = old\nacks=all\nclient.rack=a=b\n", encoding="utf-16")
    (tmp_path / "secret").write_text(" two words\n")
    monkeypatch.setenv("EXDATE_KAFKA_SASL_USERNAME", "new")
    monkeypatch.setenv("EXDATE_KAFKA_SASL_PASSWORD_FILE", str(tmp_path / "secret"))
    options = check_options(Settings(client_config=tmp_path / "client"))
    assert options == {"sasl.username": "new", "sasl.password": " two words", "client.rack": "a=b"}


@pytest.mark.parametrize(
    ("variables", "says"),
    [
        ({"EXDATE_TIMEOUT_SECONDS": "soon"}, "--timeout-seconds or EXDATE_TIMEOUT_SECONDS"),
        ({"EXDATE_KAFKA_SASL_PASWORD": "hunter2"}, 'No such configuration property: "sasl.pasword"'),
        ({"EXDATE_KAFKA_SASL_PASSWORD_FILE": "hunter2"}, "EXDATE_KAFKA_SASL_PASSWORD_FILE: the file cannot be read"),
        ({"EXDATE_REGISTRY_URL": "ftp://user:hunter2@127.0.0.1"}, "its URL is not valid"),
    ],
)
def test_a_wrong_setting_is_named_and_its_value_is_not(variables, says):
    result = invoke("tail", "--bootstrap-servers", "", env=variables)
    assert result.exit_code == 2 and says in result.stderr and "hunter2" not in result.output


def test_librdkafkas_own_settings_that_end_in_file_keep_their_path(monkeypatch):
    monkeypatch.setenv("EXDATE_KAFKA_SASL_OAUTHBEARER_ASSERTION_PRIVATE_KEY_FILE", "key.pem")
    assert check_options(Settings()) == {"sasl.oauthbearer.assertion.private.key.file": "key.pem"}


def test_msk_iam_without_credentials_says_so():
    nothing = {"AWS_EC2_METADATA_DISABLED": "true", "AWS_ACCESS_KEY_ID": None, "AWS_PROFILE": "none-of-that-name"}
    result = invoke("status", "--bootstrap-servers", "", "--msk-iam-region", "eu-central-1", env=nothing)
    assert result.exit_code == 2 and "check the credentials" in result.stderr
