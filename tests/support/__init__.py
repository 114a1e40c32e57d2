"""What tests and benchmarks share: message builders, real servers, and the harness around the service."""

from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
TOOLS = ROOT / ".tools"
