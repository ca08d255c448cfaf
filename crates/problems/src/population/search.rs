//! Finds the encounters within a step: first the few that its ends leave possible, and then their times on its
//! [pieces](super::collocation). A graze shows as a least distance, so it is found however brief it is.

use std::ops::ControlFlow;

use fparith::{Compensated, Scalar};
use methods::insight::Moment;

use super::Setup;
use super::collocation::Singular;
use super::motion::Piece;
use super::rules::{Collisions, Encounter, Outcome};
use crate::NBody;
use crate::celestial::vector::{Relative, Vector, dot, minus, norm, plus, scaled, unfused_dot, vectors};

/// A path is taken to stray from its chord by at most this many times as much as Hermite's cubic can.
const CAUTION: f64 = 2.0;
/// A piece is looked at in so many parts. In each, the distance may turn once.
const PARTS: usize = 8;
/// A distance that changes by less than so many rounding errors of the speed is level.
const LEVEL: f64 = 1e3;

/// What could have happened in a step, by the numbers of the bodies in their group.
#[derive(Clone, Copy)]
pub(super) enum Suspect {
    Pair([usize; 2]),
    Escape(usize),
}

impl Suspect {
    /// The body, or the lighter of the two.
    pub fn body(self) -> usize {
        match self {
            Self::Pair([_, body]) | Self::Escape(body) => body,
        }
    }
}

/// A relative motion over a step, as far as its ends show it.
struct Chord {
    first: Vector<f64>,
    way: Vector<f64>,
    /// How far the path may be from it.
    bulge: f64,
    /// Whether the distance falls at first, and rises in the end.
    turns: bool,
}

fn length(a: Vector<f64>) -> f64 {
    unfused_dot(a, a).sqrt()
}

impl Chord {
    fn new([first, last]: [Relative<f64>; 2], h: f64) -> Self {
        let way = minus(last.position, first.position);
        let [early, late] = [first, last].map(|end| minus(scaled(h, end.velocity), way));
        let bulge = CAUTION * 0.25 * unfused_dot(early, early).max(unfused_dot(late, late)).sqrt();
        let [before, after] = [first, last].map(|end| unfused_dot(end.position, end.velocity) * h);
        Self {
            first: first.position,
            way,
            bulge,
            turns: before <= 0.0
                && after >= -LEVEL * f64::EPSILON * length(last.position) * length(last.velocity) * h.abs(),
        }
    }

    fn least_distance(&self) -> f64 {
        let share = (-unfused_dot(self.first, self.way) / (unfused_dot(self.way, self.way) + f64::MIN_POSITIVE))
            .clamp(0.0, 1.0);
        length(plus(self.first, scaled(share, self.way))) - self.bulge
    }

    fn greatest_distance(&self) -> f64 {
        length(self.first).max(length(plus(self.first, self.way))) + self.bulge
    }
}

/// The encounters of one step.
pub(super) struct Findings<S> {
    /// In the order of time. Only the last can be decisive.
    pub encounters: Vec<Encounter<S>>,
    /// The state of the group at that one.
    pub state: Vec<S>,
}

impl<S: Scalar> Findings<S> {
    pub fn none() -> Self {
        Self { encounters: Vec::new(), state: Vec::new() }
    }

    pub fn decisive(&self) -> Option<Encounter<S>> {
        self.encounters.last().copied().filter(Encounter::is_decisive)
    }
}

/// Watches a group of bodies.
pub(super) struct Lookout<'a, S: Scalar> {
    setup: &'a Setup<S>,
    system: &'a NBody<S>,
    /// Their numbers in the problem.
    members: &'a [usize],
    radii: Vec<f64>,
    /// Those with mass, with their shares of it.
    shares: Vec<(usize, S)>,
    /// What has happened up to this time is known.
    since: S,
}

impl<'a, S: Scalar> Lookout<'a, S> {
    pub fn new(setup: &'a Setup<S>, system: &'a NBody<S>, members: &'a [usize], since: S) -> Self {
        let bodies = system.bodies();
        let total = bodies.iter().fold(S::zero(), |total, body| total + body.gm);
        let shares = system.with_mass().into_iter().map(|n| (n, bodies[n].gm / total)).collect();
        let radii = bodies.iter().map(|body| body.value("radius").to_f64()).collect();
        Self { setup, system, members, radii, shares, since }
    }

    fn barycenter(&self, vector: impl Fn(usize) -> Vector<S>) -> Relative<S> {
        let mean = |first: usize| {
            self.shares.iter().fold([S::zero(); 3], |sum, &(n, share)| plus(sum, scaled(share, vector(first + n))))
        };
        Relative { position: mean(0), velocity: mean(self.members.len()) }
    }

    /// Moons have a least distance in each turn.
    fn lists_approaches(&self, [i, j]: [usize; 2]) -> bool {
        let is_moon = |moon: usize, of: usize| self.system.primary(moon) == of && of != self.system.center();
        self.setup.rules.approach.is_some() && !is_moon(i, j) && !is_moon(j, i)
    }

    /// What the states at the two `ends` of a step of size `h` do not rule out; for all bodies, or for those without mass.
    #[inline(never)]
    pub fn suspects(&self, ends: [&[S]; 2], h: S, only_particles: bool) -> Vec<Suspect> {
        let (rules, count, ends) = (&self.setup.rules, self.members.len(), ends.map(vectors));
        let of = |end: usize, body: usize| Relative { position: ends[end][body], velocity: ends[end][count + body] };
        let chord = |body: usize, from: [Relative<S>; 2]| {
            let between = |end: usize| Relative {
                position: minus(of(end, body).position, from[end].position).map(S::to_f64),
                velocity: minus(of(end, body).velocity, from[end].velocity).map(S::to_f64),
            };
            Chord::new([between(0), between(1)], h.to_f64())
        };
        let counts = |body: usize| !(only_particles && self.system.bodies()[body].has_mass());
        let mut suspects = Vec::new();
        if rules.collisions.is_some() || rules.approach.is_some() {
            let may_meet = |&[i, j]: &[usize; 2]| {
                let (chord, reach) = (chord(j, [of(0, i), of(1, i)]), self.radii[i] + self.radii[j]);
                let least = chord.least_distance();
                // A path that strays far from its chord may turn twice.
                let may_turn = chord.turns || chord.bulge > length(chord.way);
                let is_near = rules.approach.is_some_and(|near| least < near.to_f64());
                (rules.collisions.is_some() && reach > 0.0 && least <= reach)
                    || (is_near && may_turn && self.lists_approaches([i, j]))
            };
            suspects.extend(self.system.pairs().filter(|pair| counts(pair[1])).filter(may_meet).map(Suspect::Pair));
        }
        if let Some(limit) = rules.escape {
            let center = ends.map(|end| self.barycenter(|n| end[n]));
            let may_leave = |&body: &usize| counts(body) && chord(body, center).greatest_distance() >= limit.to_f64();
            suspects.extend((0..count).filter(may_leave).map(Suspect::Escape));
        }
        suspects
    }

    /// Looks for the `suspects` in a step up to the time `until`, and gives its pieces to `keep`. They are laid out for the
    /// size that was `planned`, so that nothing depends on whether the step was cut.
    #[inline(never)]
    pub fn examine(
        &self,
        suspects: &[Suspect],
        from: &Moment<S>,
        planned: S,
        until: Compensated<S>,
        keep: &mut dyn FnMut(Piece<S>),
    ) -> Result<Findings<S>, Singular> {
        let mut findings = Findings::none();
        let is_due = |t: S| (t - until.value) * planned <= S::zero();
        let is_new = |found: &Encounter<S>| {
            // All others end what they have begun with, so they cannot be found again.
            let could_be_known = matches!(found.outcome, Outcome::Approach)
                || (found.outcome == Outcome::Stop && self.setup.passing.contains(&found.bodies));
            let is_announced = found.outcome == Outcome::Stop && self.setup.stopping.contains(&found.bodies);
            !is_announced && (!could_be_known || (found.t - self.since) * planned > S::zero())
        };
        self.setup.collocation.trace(self.system, from, planned, &mut |piece| {
            let mut found: Vec<Encounter<S>> = Vec::new();
            suspects.iter().for_each(|&suspect| self.search(&piece, suspect, &mut found));
            found.retain(|found| is_new(found) && is_due(found.t));
            for n in
                crate::order::rising(found.len(), &|a, b| (found[a].t * planned).partial_cmp(&(found[b].t * planned)))
            {
                if findings.decisive().is_none() {
                    findings.encounters.push(found[n]);
                }
            }
            findings.state = findings.decisive().map_or(Vec::new(), |found| piece.state(Compensated::new(found.t)));
            let is_over = findings.decisive().is_some() || piece.share(until, S::zero()) < S::one();
            keep(piece);
            if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(findings)
    }

    fn relative(&self, piece: &Piece<S>, suspect: Suspect, share: S) -> Relative<S> {
        let count = piece.bodies();
        // The origins are subtracted first, since a pair may be far closer together than it is to the origin.
        let between = |i: usize, j: usize| {
            plus(minus(piece.origins[j], piece.origins[i]), minus(piece.change(share, j), piece.change(share, i)))
        };
        match suspect {
            Suspect::Pair([i, j]) => Relative { position: between(i, j), velocity: between(count + i, count + j) },
            Suspect::Escape(body) => {
                let center = self.barycenter(|series| piece.value(share, series));
                Relative {
                    position: minus(piece.value(share, body), center.position),
                    velocity: minus(piece.value(share, count + body), center.velocity),
                }
            }
        }
    }

    /// Adds the encounters of one suspect, up to its first decisive one.
    #[inline(never)]
    fn search(&self, piece: &Piece<S>, suspect: Suspect, found: &mut Vec<Encounter<S>>) {
        let rules = &self.setup.rules;
        // An escape is a contact with a sphere from the inside.
        let (bodies, side, limit, outcome) = match suspect {
            Suspect::Escape(body) => ([body; 2], -1.0, rules.escape, Outcome::Escape),
            Suspect::Pair([i, j]) => {
                let outcome = match rules.collisions {
                    Some(Collisions::Merge) => Outcome::Merge,
                    Some(Collisions::Bounce { .. }) => Outcome::Bounce,
                    _ => Outcome::Stop,
                };
                (
                    [i, j],
                    1.0,
                    rules.collisions.map(|_| self.system.reach(i, j)).filter(|&reach| reach > S::zero()),
                    outcome,
                )
            }
        };
        let at = |share: S| self.relative(piece, suspect, share);
        let is_closing = |at: Relative<S>| dot(at.position, at.velocity) * piece.length * side < S::zero();
        // On a circle, or at a start from the least distance, only round-off would turn the distance.
        let is_surely_closing = |at: Relative<S>| {
            is_closing(at)
                && dot(at.position, at.velocity).abs() > norm(at.position) * norm(at.velocity) * S::epsilon() * LEVEL
        };
        let is_touching = |at: Relative<S>| {
            limit.is_some_and(|limit| (norm(at.position) - limit) * side <= S::zero())
                && (outcome != Outcome::Bounce || is_closing(at))
        };
        let numbers = bodies.map(|body| self.members[body]);
        let encounter = |outcome: Outcome, share: S| {
            let Relative { position, velocity } = at(share);
            Encounter {
                outcome,
                t: piece.time(share),
                bodies: numbers,
                distance: norm(position),
                speed: norm(velocity),
            }
        };
        let mut before = at(S::zero());
        if is_touching(before) && !(outcome == Outcome::Stop && self.setup.passing.contains(&numbers)) {
            return found.push(encounter(outcome, S::zero()));
        }
        for part in 0..PARTS {
            let [first, mut last] = [part, part + 1].map(|n| S::of(n as f64) / PARTS as f64);
            let (after, mut turns) = (at(last), false);
            if is_surely_closing(before) && !is_surely_closing(after) {
                (last, turns) = (bisect([first, last], &|share| !is_closing(at(share)))[0], true);
            }
            let nearest = at(last);
            if !is_touching(before) && is_touching(nearest) {
                return found.push(encounter(outcome, bisect([first, last], &|share| is_touching(at(share)))[1]));
            }
            let is_near = rules.approach.is_some_and(|near| norm(nearest.position) < near);
            if turns && is_near && outcome != Outcome::Escape && self.lists_approaches(bodies) {
                found.push(encounter(Outcome::Approach, last));
            }
            before = after;
        }
    }
}

/// Narrows an interval in which something becomes true.
fn bisect<S: Scalar>([mut before, mut after]: [S; 2], is_true: &dyn Fn(S) -> bool) -> [S; 2] {
    for _ in 0..S::BITS {
        let middle = (before + after) * 0.5;
        if is_true(middle) { after = middle } else { before = middle }
    }
    [before, after]
}

/// The components of some bodies, out of a state of `count` bodies.
pub(super) fn gather<T: Copy>(state: &[T], bodies: &[usize]) -> Vec<T> {
    let (state, count) = (vectors(state), state.len() / 6);
    [0, count].iter().flat_map(|first| bodies.iter().flat_map(move |body| state[first + body])).collect()
}
