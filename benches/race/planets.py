"""The solar system at round-off accuracy."""

from functools import partial

from bodies import outer, ten
from harness import draw, measure, verdict


def race() -> None:
    panels = {}
    # The steps are exact in binary, and those of the peer divide the spans.
    for title, case, steps, saba_steps in [
        (
            "Outer solar system, 1e7 days",
            outer(),
            [625, 500, 448, 400, 312.5],
            [400, 312.5, 250, 200, 156.25, 125, 100],
        ),
        ("Ten bodies, 1e5 days", ten(), [12.5, 10, 8, 7.5, 7, 6.25], [8, 6.25, 5, 4, 3.125, 2.5, 2]),
    ]:
        print(f"\n{title}")
        score = partial(measure, references=case.peer_references)
        ours = [score("Brouwer", f"--step {step}", partial(case.ours, f"--step {step}")) for step in steps]
        default = score("Brouwer", "no flags", partial(case.ours, ""))
        taylor = [
            score("heyoka", "defaults", case.heyoka()),
            score("heyoka", "tol 1e-18, high accuracy", case.heyoka(tol=1e-18, high_accuracy=True)),
        ]
        ias15 = score("IAS15", "defaults", partial(case.rebound, "ias15", None))
        saba = [score("SABA(10,6,4)", f"step {step}", partial(case.rebound, "saba", step)) for step in saba_steps]
        # Its longest step that is within a factor 2 of its round-off floor.
        floor = min(entry.error for entry in saba)
        for peer in [*taylor, ias15, next(entry for entry in saba if entry.error <= 2 * floor)]:
            verdict(peer, [*ours, default])
        verdict(ias15, [default])
        panels[title] = [*ours, default, *taylor, ias15, *saba]
    draw("planets", panels)
