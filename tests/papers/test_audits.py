"""The bundled audits give the verdicts that they record, and docs/audits.md says the same.

The recorded verdicts were set from each paper's ledger, which was computed apart from this project.
"""

import re
from pathlib import Path

import pytest

from verify import check, list_papers
from verify.claims import load_claims
from verify.papers import paper_path

PAGE = (Path(__file__).parents[2] / "docs" / "audits.md").read_text(encoding="utf-8")
PAPERS = {paper.name: paper for paper in list_papers()}


def cited_on_the_page(name):
    return re.findall(r"`([^`]+)`", PAGE.partition(f"## {name}\n")[2].partition("\n## ")[0])


@pytest.mark.parametrize("name", PAPERS)
def test_the_page_is_in_step(name):
    claims = load_claims(paper_path(name)).claims
    ours = [claim.expect for claim in claims if re.search("/(corrected|reading)", claim.id)]
    printed, errata = PAPERS[name].claims - len(ours), PAPERS[name].errata - ours.count("refuted")
    counts = (printed, printed - errata, errata, PAPERS[name].unchecked, len(ours), ours.count(None))
    assert f"| {name} | {' | '.join(map(str, counts))} |" in PAGE
    cited = set(cited_on_the_page(name))
    assert cited and cited <= {c.id for c in claims if c.expect == "refuted"}


@pytest.mark.whole_audit
@pytest.mark.parametrize("name", PAPERS)
def test_every_verdict_is_as_recorded(name):
    result = check(paper=name, hints=False)
    assert [
        (c.id, c.verdict, c.reason) for c in result.claims if c.surprising or c.verdict == "undecided"
    ] == []
    assert all(claim.witness for claim in result.claims if claim.verdict == "refuted")
