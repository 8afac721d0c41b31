"""Run every exercise's right answers under many seeds, and audit the chance that one fails.

A check refuses by chance only when one of its comparisons has a p-value under ALPHA. So its chance
of failing a right answer is at most their number times ALPHA, provided that the p-values are
valid. The run counts the comparisons, and tests the p-values as far into their tail as it can see.
"""

import argparse
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from tqdm import tqdm

from benchmarks import print_table
from montelab.exercises._check import judge
from montelab.exercises._expect_chance import ALPHA
from tests.exercises.harness import PAGES, chapter_answers, other_answers

BOUND = 1e-6
LEVELS = (1e-2, 1e-3, 1e-4, 1e-5)


def worked_answers(chapter: str) -> list[tuple[str, Any]]:
    """Each worked solution of a chapter, with its id."""
    return [(key, answer) for key, (answer, _) in chapter_answers(chapter)["answer"].items()]


def loop_answers(chapter: str) -> list[tuple[str, Any]]:
    """Each right answer of a chapter that is written as a plain Python loop, with its id."""
    return list(other_answers(chapter).LOOPS.items())


def cpu_seconds(answers: list[tuple[str, Any]]) -> list[tuple[float, str]]:
    """The time that checking each right answer takes on one thread, and the exercise's id."""
    times = []
    for key, answer in answers:
        start = time.process_time()
        verdict, _ = judge(key, answer, None)
        times.append((time.process_time() - start, key))
        if not verdict:
            raise AssertionError(verdict)
    return times


@dataclass
class Audit:
    """What the right answers of one chapter met."""

    answers: int = 0
    failures: list[str] = field(default_factory=list)
    pvalues: list[tuple[float, str]] = field(default_factory=list)
    most_comparisons: tuple[int, str] = (0, "")


def audit(chapter: str, *, seeds: int) -> Audit:
    """Check the worked solutions and the differently written answers, each on its own seeds."""
    others = [(key, a) for key, answers in other_answers(chapter).RIGHT.items() for a in answers]
    found = Audit()
    for found.answers, (key, answer) in enumerate(worked_answers(chapter) + others, 1):
        for run in range(seeds):
            seed = [PAGES[chapter].number, found.answers, run]
            verdict, trial = judge(key, answer, np.random.default_rng(seed))
            found.pvalues += [(pvalue, key) for pvalue in trial.pvalues]
            found.most_comparisons = max(found.most_comparisons, (len(trial.pvalues), key))
            if not verdict:
                found.failures.append(f"seed {seed}: {verdict}")
    return found


def report(audits: list[Audit], seeds: int) -> bool:
    """Print the tables, and say whether all is well."""
    answers = sum(found.answers for found in audits)
    failures = [failure for found in audits for failure in found.failures]
    most, key = max(found.most_comparisons for found in audits)
    totals = [f"{total:,}" for total in (answers, seeds, answers * seeds, len(failures))]
    header = ["right answers", "seeds", "checks run", "false failures", "most comparisons", "bound"]
    print_table(header, [[*totals, f"{most} ({key})", f"{most * ALPHA:.1e}"]])

    ordered = sorted(pair for found in audits for pair in found.pvalues)
    rows, valid = [], True
    for level in LEVELS:
        count = sum(pvalue <= level for pvalue, _ in ordered)
        too_many = stats.binom.sf(count - 1, len(ordered), level) < 1e-3
        valid &= not too_many
        rows.append(
            [f"{level:g}", f"{count:,}{' MISS' * int(too_many)}", f"{level * len(ordered):,.1f}"]
        )
    print_table([f"of {len(ordered):,} p-values, at most", "seen", "expected, at most"], rows)
    print("The smallest:", ", ".join(f"{pvalue:.1e} ({key})" for pvalue, key in ordered[:5]))
    print(*failures, sep="\n")
    return valid and not failures and most * ALPHA < BOUND


def main() -> int:
    """Audit the chapters named on the command line, or all; or with --times, time their checks."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*")
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--times", action="store_true", help="list the CPU time of each check")
    arguments = parser.parse_args()
    chapters = arguments.chapters or list(PAGES)
    if arguments.times:
        for kind, answers in (("worked solution", worked_answers), ("plain loop", loop_answers)):
            times = cpu_seconds([pair for chapter in chapters for pair in answers(chapter)])
            print_table([kind, "CPU s"], [[key, f"{s:.2f}"] for s, key in sorted(times)[::-1]])
        return 0
    with ProcessPoolExecutor(min(len(chapters), os.cpu_count() or 1)) as pool:
        results = pool.map(partial(audit, seeds=arguments.seeds), chapters)
        audits = list(tqdm(results, total=len(chapters), unit="chapter", disable=None))
    return not report(audits, arguments.seeds)


if __name__ == "__main__":
    sys.exit(main())
