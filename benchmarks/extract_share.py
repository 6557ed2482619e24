"""The share of displayed mathematics that `statderive extract` reads: extract_share.py PAPER..."""

import sys

from verify.claims import parse_claims
from verify.extract import draft_claims


def share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / max(whole, 1):.0%})"


def main(paths: list[str]) -> None:
    rows = {}
    for path in paths:
        draft = draft_claims(path)
        parse_claims(draft.text)
        rows[path] = (
            draft.displays_read,
            draft.displays,
            draft.formulas_read,
            draft.formulas,
            draft.claims,
            draft.tables,
        )
    rows["all"] = tuple(map(sum, zip(*rows.values(), strict=True)))
    print("| paper | displays read | formulas read | claims ready | tables |\n|---|---|---|---|---|")
    for path, row in rows.items():
        print(f"| {path} | {share(*row[:2])} | {share(*row[2:4])} | {row[4]} | {row[5]} |")


if __name__ == "__main__":
    main(sys.argv[1:] or sys.exit(__doc__))
