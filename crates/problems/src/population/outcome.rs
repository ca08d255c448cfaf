//! What mergers and bounces do to the bodies.

use fparith::{Real, Scalar};

use super::rules::Encounter;
use crate::NBody;
use crate::celestial::vector::{Vector, add_scaled, dot, minus, norm, scaled};

/// Bodies that touch at less than this share of the speed of an orbit there have come to rest.
const AT_REST: f64 = 1e-6;

/// The heavier takes the place of both: their mass and volume, at their centre of mass.
pub(super) fn merge<S: Scalar>(
    system: &NBody<S>,
    [kept, absorbed]: [usize; 2],
    state: &mut [Vector<S::Wide>],
) -> NBody<S> {
    let (mut bodies, count) = (system.bodies().to_vec(), state.len() / 2);
    let gm = bodies[kept].gm + bodies[absorbed].gm;
    let share = S::Wide::of(bodies[absorbed].gm) / (S::Wide::of(bodies[kept].gm) + S::Wide::of(bodies[absorbed].gm));
    for first in [0, count] {
        state[first + kept] =
            add_scaled(share, minus(state[first + absorbed], state[first + kept]), state[first + kept]);
    }
    if bodies[absorbed].has_mass() {
        let volume = |body: usize| S::Wide::of(bodies[body].value("radius")).powi(3);
        let radius = S::of((volume(kept) + volume(absorbed)).powf(S::Wide::ratio(1, 3)));
        bodies[kept].set("radius", radius);
    }
    (bodies[kept].gm, bodies[absorbed].gm) = (gm, S::zero());
    system.with_bodies(bodies)
}

/// Reverses the speed at which two bodies close in, and takes a share of it.
pub(super) fn bounce<S: Scalar>(
    system: &NBody<S>,
    [i, j]: [usize; 2],
    restitution: S,
    state: &mut [Vector<S::Wide>],
    encounter: &Encounter<S>,
) -> Result<(), methods::Error> {
    let (count, bodies) = (state.len() / 2, system.bodies());
    let (apart, relative) = (minus(state[j], state[i]), minus(state[count + j], state[count + i]));
    let (normal, [first, second]) = (scaled(norm(apart).recip(), apart), [i, j].map(|n| S::Wide::of(bodies[n].gm)));
    let (closing, orbital) = (dot(relative, normal), ((first + second) / norm(apart)).sqrt());
    if (closing * S::Wide::of(restitution)).abs() < orbital * AT_REST && norm(relative) - closing.abs() < orbital {
        let problem = format!(
            "{} and {} come to rest on each other, and would bounce without end; let them merge, or raise the restitution",
            bodies[i].name, bodies[j].name
        );
        return Err(methods::insight::unresolved(encounter.t.to_f64(), problem));
    }
    let impulse = closing * (S::Wide::of(restitution) + 1.0) / (first + second);
    state[count + i] = add_scaled(impulse * second, normal, state[count + i]);
    state[count + j] = add_scaled(-impulse * first, normal, state[count + j]);
    Ok(())
}
