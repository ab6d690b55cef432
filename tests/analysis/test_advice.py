import re

from canwire.analysis import ADVICE
from canwire_can.kinds import SEVERITY_OF
from tests.support import ROOT


def test_every_kind_has_advice_and_the_docs_say_the_same():
    page = (ROOT / "docs/findings.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([a-z0-9-]+)` \| (\w+) \| (.+) \| (.+) \|$", page, re.M)
    assert ADVICE.keys() == SEVERITY_OF.keys()
    assert sorted(rows) == sorted((k, SEVERITY_OF[k], *advice) for k, advice in ADVICE.items())
