"""These run on Windows, or by scripts/test-windows under Wine."""

import sys

collect_ignore_glob = [] if sys.platform == "win32" else ["test_*.py"]
