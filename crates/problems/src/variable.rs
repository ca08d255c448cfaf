//! What a problem's solution can be differentiated by.

use std::sync::Arc;

use fparith::{Real, Scalar};
use methods::insight::{Neighbor, Neighbors, Partial, Variation, named_tangent};
use methods::{FirstOrder, Structure, Tangent};

use crate::celestial::vector::{dot, minus, scaled, vectors, vectors_mut};
use crate::files::is_called;
use crate::problem::Function;
use crate::{NBody, Problem};

/// A parameter, or an initial value.
#[derive(Clone)]
pub struct Variable<S: Scalar> {
    /// As it was asked for.
    pub name: String,
    /// Its value in the problem.
    pub value: S,
    /// The derivative of the start by it.
    pub start: Vec<S>,
    /// Those of all else; `None` for an initial value.
    pub variation: Option<Arc<dyn Variation<S>>>,
    /// The derivatives of the problem's quantities by it, at a fixed time and state.
    pub of_quantities: Option<Function<S, Vec<S>>>,
}

impl<S: Scalar> Variable<S> {
    /// What follows it through a run.
    pub fn tangent(&self) -> Tangent<S> {
        named_tangent(&self.name, self.start.clone(), self.variation.clone())
    }
}

/// The pull of one body on all others, from the state followed by its `G m`.
struct Pull {
    body: usize,
    positions: usize,
}

impl FirstOrder for Pull {
    fn dimension(&self) -> usize {
        self.positions
    }

    fn derivative<R: Real>(&self, _: R, x: &[R], a: &mut [R]) {
        let (q, gm) = (vectors(&x[..self.positions]), x[x.len() - 1]);
        for (n, a) in vectors_mut(a).iter_mut().enumerate() {
            let apart = minus(q[self.body], q[n]);
            let square = dot(apart, apart);
            *a = if n == self.body { [R::zero(); 3] } else { scaled(gm / (square * square.sqrt()), apart) };
        }
    }
}

impl<S: Scalar> NBody<S> {
    /// The derivative of the accelerations by the parameter `name`, if that is a mass under Newton's law alone.
    fn by_mass(&self, name: &str) -> Option<Partial<S>> {
        let called = name.strip_suffix(".gm").filter(|_| self.forces.is_empty())?;
        let body = self.bodies().iter().position(|body| is_called(&body.name, called))?;
        Some(Partial::exact(Pull { body, positions: 3 * self.bodies().len() }, [self.bodies()[body].gm].into(), 0))
    }
}

/// What no parameter may change, if it is to have a derivative.
#[derive(PartialEq)]
struct Form {
    structure: Structure,
    dimension: usize,
    events: usize,
    /// Those whose rank the equations or their split go by.
    ranked_bodies: Vec<usize>,
}

impl Form {
    fn of<S: Scalar>(problem: &Problem<S>, in_orbits: bool) -> Self {
        let ranked_bodies = match &problem.bodies {
            Some(bodies) if in_orbits => bodies.outward_order(),
            Some(bodies) if !bodies.forces.is_empty() => vec![bodies.center()],
            _ => Vec::new(),
        };
        Self {
            structure: problem.system.structure(),
            dimension: problem.y0.len(),
            events: problem.events.len(),
            ranked_bodies,
        }
    }
}

impl<S: Scalar> Problem<S> {
    /// Whether another has equations of the same form. `in_orbits`: a method will also go by the order of the orbits.
    #[doc(hidden)]
    pub fn has_form_of<T: Scalar>(&self, other: &Problem<T>, in_orbits: bool) -> bool {
        Form::of(self, in_orbits) == Form::of(other, in_orbits)
    }

    /// The initial value of component `k`, under this name.
    #[doc(hidden)]
    pub fn initial_value(&self, name: &str, k: usize) -> Variable<S> {
        let start = (0..self.y0.len()).map(|i| S::of(f64::from(i == k))).collect();
        Variable { name: name.into(), value: self.y0[k], start, variation: None, of_quantities: None }
    }

    /// A parameter with this name and value, from the problems at neighbouring values with their weights in a derivative.
    #[doc(hidden)]
    #[inline(never)]
    pub fn variable(&self, name: &str, value: S, near: Vec<(S::Wide, Problem<S::Wide>)>) -> Variable<S> {
        let neighbor = |(weight, problem): &(S::Wide, Problem<S::Wide>)| Neighbor {
            weight: *weight,
            system: problem.system.clone(),
            events: problem.events.clone(),
            start_time: problem.t0,
        };
        let main = self.bodies.as_ref().and_then(|bodies| bodies.by_mass(name));
        let neighbors = Arc::new(Neighbors { value, all: near.iter().map(neighbor).collect(), main });
        let start = neighbors.slopes(self.y0.len(), &|n, y0| y0.copy_from_slice(&near[n].1.y0));
        let (variation, quantities): (_, Vec<_>) =
            (neighbors.clone(), near.into_iter().map(|(_, one)| one.quantities).collect());
        let of_quantities = move |t: S, y: &[S]| {
            let y: Vec<S::Wide> = y.iter().map(|&y| Real::of(y)).collect();
            neighbors.slopes(quantities[0].len(), &|n, values| {
                values
                    .iter_mut()
                    .zip(&quantities[n])
                    .for_each(|(value, quantity)| *value = quantity.evaluate(Real::of(t), &y))
            })
        };
        Variable {
            name: name.into(),
            value,
            start,
            variation: Some(variation),
            of_quantities: Some(Arc::new(of_quantities)),
        }
    }
}
