"""Double-double against heyoka in quadruple precision."""

from functools import partial

import heyoka

from bodies import perturbed
from harness import measure, verdict


def race() -> None:
    print("\nOuter solar system, 1e7 days, in wide arithmetic")
    case = perturbed("wide", "outer_solar_system.csv", 1e7, 1)
    # The reference is our run at round-off accuracy; that the peer comes so near to it confirms it.
    score = partial(measure, references=case.references)
    settings = [f"--precision dd --method gauss32 --step {step}" for step in [625, 448]]
    ours = [score("Brouwer", setting, partial(case.ours, setting)) for setting in settings]
    for tol in ["1e-27", "1e-28", "1e-29"]:
        peer = score("heyoka", f"quadruple, tol {tol}", case.heyoka(heyoka.real128, tol=heyoka.real128(tol)))
        if peer.error < 1e-22:
            break
    verdict(peer, ours)
