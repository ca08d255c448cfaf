//! Forces beside Newton's.

mod law;
mod own;
mod pair;
mod relativity;

use fparith::{Lanes, Real, Scalar};
use methods::{Method, Newtonian, SecondOrder};

use super::NBody;
use super::vector::{Relative, Vector, add_scaled, minus, plus, vectors, vectors_mut};
use crate::Error;
pub use law::Law;
pub use own::{Configuration, Force, OwnForce};
use pair::PairForce;
use relativity::Additions;
pub(crate) use relativity::Field;

/// The operations of a term, and of a pair under relativity, beside 1 for Newton's pull.
const COST_OF_A_TERM: usize = 2;
const COST_OF_RELATIVITY: usize = 6;

/// A force within one pair.
#[derive(Clone, Copy, Debug)]
struct Term<S> {
    body: usize,
    source: usize,
    /// The source's share of the acceleration, in the other direction.
    recoil: S,
    force: PairForce<S>,
    name: &'static str,
}

impl<S: Scalar> Term<S> {
    #[inline(always)]
    fn relative<R: Real>(&self, now: &Configuration<S, R>) -> Relative<R> {
        let (q, v) = (now.positions, now.velocities);
        let velocity = if v.is_empty() { [R::zero(); 3] } else { minus(v[self.body], v[self.source]) };
        Relative { position: minus(q[self.body], q[self.source]), velocity }
    }
}

/// The forces that are asked for, apart from any bodies.
#[derive(Clone, Debug)]
pub(crate) struct Forces<S> {
    pub laws: Vec<Law<S>>,
    pub own: Vec<OwnForce>,
}

impl<S: Scalar> Forces<S> {
    pub fn none() -> Self {
        Self { laws: Vec::new(), own: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.laws.is_empty() && self.own.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.laws.iter().map(|law| -> &str { law.name() }).chain(self.own.iter().map(|force| force.name.as_str()))
    }

    /// 1/c, if the equations are those of Einstein, Infeld and Hoffmann.
    pub fn slowness(&self) -> Option<S> {
        self.laws.iter().find_map(|law| if let Law::Eih { c } = law { Some(c.recip()) } else { None })
    }

    pub fn softening(&self) -> Option<S> {
        self.laws.iter().find_map(|law| if let Law::Softening { length } = law { Some(*length) } else { None })
    }

    /// Whether only differences of positions matter, and nothing else than the state and the time.
    pub fn are_internal(&self) -> bool {
        self.own.iter().all(|force| force.is_internal)
    }

    /// In words.
    pub fn that_jumps(&self) -> Option<String> {
        self.own.iter().find(|force| force.jumps).map(|force| format!("the force {}", force.name))
    }

    pub fn have_kinks(&self) -> bool {
        self.own.iter().any(|force| force.has_kinks)
    }
}

/// The terms of some forces among some bodies.
#[derive(Clone, Debug)]
pub(super) struct Terms<S>(std::sync::Arc<[Term<S>]>);

impl<S> Terms<S> {
    pub fn none() -> Self {
        Self([].into())
    }
}

/// Whether it is `f64`, or lanes of that.
const fn is_plain_double<R: Real>() -> bool {
    R::Scalar::BITS == 53 && (size_of::<R>() == size_of::<f64>() || size_of::<R>() == size_of::<Lanes<f64>>())
}

/// Runs `work` with the instructions that suit the type. Only `f64` is worth the copies of the code.
#[inline(always)]
pub(crate) fn with_best_instructions<R: Real, T>(work: impl FnOnce() -> T) -> T {
    if const { R::Scalar::BITS == 53 && size_of::<R>() == size_of::<Lanes<f64>>() } {
        fparith::vectorized(work)
    } else if const { is_plain_double::<R>() } {
        fparith::with_fma(work)
    } else {
        work()
    }
}

impl<S: Scalar> NBody<S> {
    /// Adds a force that has a name.
    ///
    /// # Errors
    /// It is there already in some form, its constant is not positive, or an oblate body has no radius.
    pub fn with_law(self, law: Law<S>) -> Result<Self, Error> {
        law.check(&self.bodies, &self.forces.laws)?;
        let mut forces = self.forces.clone();
        forces.laws.push(law);
        Ok(self.under(forces))
    }

    /// Adds a force of your own.
    pub fn with_force(self, force: impl Force<S>) -> Self {
        self.with_own_force(OwnForce::new(force))
    }

    pub(crate) fn with_own_force(mut self, force: OwnForce) -> Self {
        self.forces.own.push(force);
        self
    }

    /// The same bodies under forces that are known to suit them.
    pub(crate) fn under(self, forces: Forces<S>) -> Self {
        Self { terms: Terms(forces.laws.iter().flat_map(|law| law.terms(&self)).collect()), forces, ..self }
    }

    /// Whether any body feels the force of this name.
    pub(crate) fn feels(&self, name: &str) -> bool {
        self.terms.0.iter().any(|term| term.name == name)
    }

    /// The name of a force that reads velocities, if there is one.
    pub(crate) fn force_of_velocities(&self) -> Option<&str> {
        let within_pairs = || Some(self.terms.0.iter().find(|term| term.force.reads_velocity())?.name);
        let own = || Some(self.forces.own.iter().find(|force| force.reads_velocities)?.name.as_str());
        self.forces.slowness().map(|_| "eih").or_else(within_pairs).or_else(own)
    }

    /// Refuses a method that needs forces which are free of velocities.
    pub(crate) fn check_method(&self, method: &Method) -> Result<(), methods::Error> {
        match self.force_of_velocities().filter(|_| methods::insight::splits(method)) {
            Some(force) => Err(methods::insight::invalid(
                format!("the method {}", method.name()),
                format!(
                    "it cannot take the force {force}, which depends on velocities; use gauss16{}",
                    if matches!(force, "eih" | "1pn") { ", or gr-potential for the precession alone" } else { "" }
                ),
            )),
            None => Ok(()),
        }
    }

    /// The names of the forces beside Newton's.
    #[doc(hidden)]
    pub fn force_names(&self) -> Vec<String> {
        self.forces.names().map(String::from).collect()
    }

    /// The work of an evaluation, in units of Newton's pull within one pair.
    #[doc(hidden)]
    pub fn work(&self) -> usize {
        let pairs = self.gravity.massive * self.bodies.len() / 2;
        let terms = self.terms.0.len() + self.forces.own.len() * self.bodies.len();
        pairs * if self.forces.slowness().is_some() { COST_OF_RELATIVITY } else { 1 } + COST_OF_A_TERM * terms
    }

    pub(crate) fn configuration<'a, R>(&'a self, t: R, q: &'a [R], v: &'a [R]) -> Configuration<'a, S, R> {
        Configuration { t, bodies: &self.bodies, center: self.center(), positions: vectors(q), velocities: vectors(v) }
    }

    /// Writes the accelerations under all forces. `v` may be empty if none reads it.
    #[inline(never)]
    pub(crate) fn accelerate<R: Real>(&self, t: R, q: &[R], v: &[R], a: &mut [R]) {
        let mut others = fparith::Scratch::new(a.len());
        self.accelerate_beside_gravity(&self.configuration(t, q, v), &mut others);
        self.gravity.accelerate_softened(self.forces.softening(), q, a);
        // The small terms are summed apart, so that each is not rounded against the large one.
        a.iter_mut().zip(&*others).for_each(|(a, &other)| *a += other);
    }

    /// Writes what all forces add to Newton's, if none reads velocities.
    #[inline(never)]
    pub(super) fn accelerate_beside_newton<R: Real>(&self, t: R, q: &[R], a: &mut [R]) {
        self.accelerate_beside_gravity(&self.configuration(t, q, &[]), a);
        if let Some(length) = self.forces.softening() {
            let mut both = fparith::Scratch::new(2 * a.len());
            let (soft, hard) = both.split_at_mut(a.len());
            self.gravity.accelerate_softened(Some(length), q, soft);
            self.gravity.accelerate_softened(None, q, hard);
            (0..a.len()).for_each(|k| a[k] += soft[k] - hard[k]);
        }
    }

    /// Writes what all forces but softening add.
    #[inline(never)]
    fn accelerate_beside_gravity<R: Real>(&self, now: &Configuration<S, R>, a: &mut [R]) {
        a.fill(R::zero());
        let a = vectors_mut(a);
        with_best_instructions::<R, _>(
            #[inline(always)]
            || {
                for term in self.terms.0.iter() {
                    let change = term.force.acceleration(term.relative(now));
                    a[term.body] = plus(a[term.body], change);
                    if term.recoil != S::zero() {
                        a[term.source] = add_scaled(-R::of(term.recoil), change, a[term.source]);
                    }
                }
                if let Some(slowness) = self.forces.slowness() {
                    relativity::add(&self.gravity, slowness, [now.positions, now.velocities], a);
                }
            },
        );
        self.forces.own.iter().for_each(|force| force.add(now, a));
    }

    /// Writes what relativity needs to know of each body with mass. They must come first.
    #[inline(always)]
    pub(crate) fn find_fields<R: Real>(&self, q: &[Vector<R>], fields: &mut [Field<R>]) {
        relativity::find_fields(&self.gravity.ranked[..q.len()], q.len(), q, fields);
    }

    /// Newton's pull on a point, from the bodies with mass at `q`. They must come first.
    #[inline(always)]
    pub(crate) fn pull_on<R: Real>(&self, point: Vector<R>, q: &[Vector<R>]) -> Vector<R> {
        self.gravity.pull_on(point, q, None, [R::zero(); 3])
    }

    /// The acceleration of the last body, which is the only one without mass. Relativity needs the `fields` at the others.
    #[inline(always)]
    pub(crate) fn accelerate_last<R: Real>(&self, now: &Configuration<S, R>, fields: &[Field<R>]) -> Vector<R> {
        let (last, mut sum) = (self.bodies.len() - 1, [R::zero(); 3]);
        if !self.forces.own.is_empty() {
            let mut all = fparith::Scratch::new(3 * self.bodies.len());
            all.fill(R::zero());
            self.forces.own.iter().for_each(|force| force.add(now, vectors_mut(&mut all)));
            sum = vectors(&all)[last];
        }
        for term in self.terms.0.iter().filter(|term| term.body == last) {
            sum = plus(sum, term.force.acceleration(term.relative(now)));
        }
        if let Some(slowness) = self.forces.slowness() {
            sum = plus(sum, relativity::on_last(&self.gravity, slowness, [now.positions, now.velocities], fields));
        }
        self.gravity.pull_on(now.positions[last], now.positions, self.forces.softening(), sum)
    }

    /// Which of the usual invariants are left to the bodies with mass; or to the test particles round a lone mass.
    pub(super) fn conserved(&self, by_particles: bool) -> Conserved {
        let terms = || self.terms.0.iter().filter(move |term| by_particles || self.bodies[term.body].has_mass());
        let (start, own) = (self.start(), &self.forces.own);
        let (q, v) = start.split_at(start.len() / 2);
        let has_potential = |force: &OwnForce| {
            let now = self.configuration(S::zero(), q, v);
            (force.is_internal || !by_particles) && force.potential(&now, self.center()).is_some()
        };
        let has_energy =
            |term: &Term<S>| if by_particles { term.force.has_energy() } else { term.force.has_potential() };
        // The relativistic energy of a particle is known only round a mass at rest.
        let is_boosted =
            by_particles && self.forces.slowness().is_some() && self.bodies[self.center()].velocity != [S::zero(); 3];
        Conserved {
            energy: terms().all(has_energy) && own.iter().all(has_potential) && !is_boosted,
            momentum: own.is_empty() && terms().all(|term| term.force.has_reaction() || by_particles),
            angular_momentum: own.is_empty()
                && self.forces.slowness().is_none()
                && terms().all(|term| term.force.is_central()),
        }
    }

    /// What the forces but softening add to the energy of each body over its mass. Relativity between all bodies is in
    /// it only for test particles.
    pub(super) fn added_energies(&self, now: &Configuration<S, S::Wide>, of_particles: bool) -> Vec<S::Wide> {
        let mut energies = vec![S::Wide::zero(); self.bodies.len()];
        let counts = |body: usize| self.bodies[body].has_mass() != of_particles;
        let central = self.forces.slowness().filter(|_| of_particles);
        let central =
            central.map_or(Vec::new(), |slowness| Law::CentralPostNewtonian { c: slowness.recip() }.terms(self));
        for term in self.terms.0.iter().chain(&central).filter(|term| counts(term.body)) {
            energies[term.body] += term.force.energy(term.relative(now));
        }
        for force in &self.forces.own {
            for body in (0..energies.len()).filter(|&body| counts(body)) {
                energies[body] += force.potential(now, body).unwrap_or(Real::of(f64::NAN));
            }
        }
        energies
    }

    pub(super) fn relativistic_additions(&self, now: &Configuration<S, S::Wide>) -> Option<Additions<S::Wide>> {
        let slowness = self.forces.slowness()?;
        Some(relativity::additions(&self.gravity, slowness, [now.positions, now.velocities]))
    }
}

pub(super) struct Conserved {
    pub energy: bool,
    pub momentum: bool,
    pub angular_momentum: bool,
}

/// The equations of bodies under further forces. They are a type apart, so that those without lose no speed.
pub(super) struct Forced<S>(pub NBody<S>);

impl<S: Scalar> Newtonian for Forced<S> {
    fn positions(&self) -> usize {
        3 * self.0.bodies.len()
    }

    fn acceleration<R: Real>(&self, t: R, q: &[R], a: &mut [R]) {
        self.0.accelerate(t, q, &[], a);
    }
}

impl<S: Scalar> SecondOrder for Forced<S> {
    fn positions(&self) -> usize {
        3 * self.0.bodies.len()
    }

    fn acceleration<R: Real>(&self, t: R, q: &[R], v: &[R], a: &mut [R]) {
        self.0.accelerate(t, q, v, a);
    }
}
