"""What tests and benchmarks share: message builders, real servers, and the harness around the service."""

from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
TOOLS = ROOT / ".tools"
EXAMPLES, MISTAKES = ROOT / "docs/examples", ROOT / "tests/mistakes"
RIGHTS, SERIES, CLOSES = (EXAMPLES / name for name in ("rights-issue.yaml", "series.csv", "closes.csv"))
