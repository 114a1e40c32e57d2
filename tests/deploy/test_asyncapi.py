import json
from pathlib import Path

from consumer.messages.events import ALL_EVENTS
from consumer.messages.inputs import ALL_INPUTS
from tests.support import ROOT
from tests.support.processes import call

VALIDATOR = Path(__file__).parent / "asyncapi"


def test_the_document_is_valid_and_covers_every_topic_and_field():
    call("npm", "install", "--no-package-lock", "--ignore-scripts", "--no-audit", cwd=VALIDATOR)
    found = json.loads(call("node", VALIDATOR / "validate.cjs", ROOT / "schemas/asyncapi.yaml"))
    assert found["errors"] == []
    assert found["fields"] == {topic: list(model.model_fields) for topic, model in (ALL_INPUTS | ALL_EVENTS).items()}
