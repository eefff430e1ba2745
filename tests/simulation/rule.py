"""The rule: a result is right, or within its bounds, or has a doubt that names the real cause."""

from dataclasses import dataclass

EXACT, BOUNDED, DOUBTED, BROKEN = "exact", "bounded", "doubted", "broken"


@dataclass(frozen=True)
class Verdict:
    grade: str
    mishaps: tuple[str, ...]
    doubts: tuple[str, ...]
    # The truth and the result, for a person.
    story: str


def judge(mishaps, causes, summary, is_right, is_bounded, story):
    """`causes` has, for each mishap, the codes of the doubts that truly name it."""
    doubts = tuple(doubt["code"] for doubt in summary["doubts"])
    fitting = {code for mishap in mishaps for code in causes[mishap]}
    if doubts and (fitting.intersection(doubts) or (is_right and not mishaps)):
        grade = DOUBTED  # A clean test's doubt is counted apart.
    elif doubts:
        grade = BROKEN
    elif is_right:
        grade = EXACT
    else:
        grade = BOUNDED if is_bounded else BROKEN
    return Verdict(grade, tuple(mishaps), doubts, story)


def draw_mishaps(rng, names, clean_share=0.3, most=3):
    if rng.random() < clean_share:
        return []
    return sorted(rng.choice(names, rng.integers(1, most + 1), replace=False).tolist())
