"""The same splitting methods as REBOUND's, at the same step."""

from functools import partial

from bodies import outer, ten
from harness import measure


def race() -> None:
    for case, short, long in [(outer(), 40, 200), (ten(), 0.5, 4)]:
        for method, peer, step in [("wisdom-holman", "whfast", short), ("aba1064", "saba", long)]:
            print(f"\n{case.name}: {method} against {peer}")
            ours = measure(
                "Brouwer",
                f"{method}, step {step}",
                partial(case.ours, f"--method {method} --step {step}"),
                case.references,
            )
            theirs = measure("REBOUND", f"{peer}, step {step}", partial(case.rebound, peer, step), case.references)
            print(
                f"=> {theirs.seconds / ours.seconds:.2f} times as fast, with {ours.error / theirs.error:.3f} times the error"
            )
