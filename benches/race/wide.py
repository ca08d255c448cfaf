"""Double-double against heyoka in quadruple precision."""

from functools import partial

import heyoka

from bodies import perturbed
from harness import measure, verdict


def race() -> None:
    print("\nOuter solar system, 1e7 days, in wide arithmetic")
    case = perturbed("wide", "outer_solar_system.csv", 1e7, 2)
    # Here the reference is the peer at its full accuracy; the others are measured against that.
    finest = case.heyoka(heyoka.real128)
    references = [finest(start)[1] for start in range(2)]
    score = partial(measure, references=references)
    settings = [f"--precision dd --method gauss32 --step {step}" for step in [1250, 1000, 800, 625]]
    ours = [score("Brouwer", setting, partial(case.ours, setting)) for setting in settings]
    peers = [
        score("heyoka", f"quadruple, tol {tol}", case.heyoka(heyoka.real128, tol=heyoka.real128(tol)))
        for tol in ["1e-25", "1e-26", "1e-27", "1e-28", "1e-29"]
    ]
    verdict(next((peer for peer in peers if peer.error < 1e-22), peers[-1]), ours)
