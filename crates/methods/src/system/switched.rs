//! Equations in Rust that declare their switches.

use std::sync::Arc;

use fparith::{Dual, Real, Scalar, Scratch};

use super::{FirstOrder, System, kind};
use crate::insight::{Branches, Knots, Switching, with_switches};

/// `y' = f(t, y)` that jumps or bends where some levels pass zero, and is smooth otherwise.
///
/// Steps that adapt hold each side for a whole step, end where a level passes zero, and start afresh there. Where both
/// sides lead back to zero, the motion slides along it. Fixed steps just take the signs of the levels.
///
/// ```
/// use methods::{Integrator, Method, Real, Steps, Switched, System};
///
/// /// A block on a spring, with dry friction.
/// struct Block;
///
/// impl Switched for Block {
///     fn dimension(&self) -> usize {
///         2
///     }
///
///     fn switches(&self) -> usize {
///         1
///     }
///
///     fn levels<R: Real>(&self, _t: R, y: &[R], levels: &mut [R]) {
///         levels[0] = y[1];
///     }
///
///     fn derivative<R: Real>(&self, _t: R, y: &[R], sides: &[R], dy: &mut [R]) {
///         (dy[0], dy[1]) = (y[1], -y[0] - sides[0] * 0.3);
///     }
/// }
///
/// let mut run = Integrator::new(&System::switched(Block), &Method::automatic(), Steps::automatic(), 0.0, [2.0, 0.0])?;
/// run.advance_to(20.0)?;
/// assert!((run.state()[0] + 0.2).abs() < 1e-8, "it sticks there");
/// # Ok::<(), methods::Error>(())
/// ```
pub trait Switched: Send + Sync + 'static {
    /// The length of `y`.
    fn dimension(&self) -> usize;

    /// The number of levels.
    fn switches(&self) -> usize;

    /// Writes the levels, which are smooth.
    fn levels<R: Real>(&self, t: R, y: &[R], levels: &mut [R]);

    /// Writes `f(t, y)` to `dy`. Each of the `sides` is -1, 0 or 1, and stands for the sign of its level; the formula
    /// for a side should go on smoothly a little beyond it.
    fn derivative<R: Real>(&self, t: R, y: &[R], sides: &[R], dy: &mut [R]);
}

/// With the sides that `branches` hold, or else with the signs of the levels.
struct Sided<F> {
    system: Arc<F>,
    branches: Option<Branches>,
}

impl<F: Switched> FirstOrder for Sided<F> {
    fn dimension(&self) -> usize {
        self.system.dimension()
    }

    #[inline(always)]
    fn derivative<R: Real>(&self, t: R, y: &[R], dy: &mut [R]) {
        let mut sides = Scratch::new(self.system.switches());
        if let Some(branches) = &self.branches {
            sides.iter_mut().enumerate().for_each(|(k, side)| *side = R::of(branches.get(k) as f64 - 1.0));
        } else {
            self.system.levels(t, y, &mut sides);
            sides.iter_mut().for_each(|side| *side = side.signum());
        }
        self.system.derivative(t, y, &sides, dy);
    }
}

struct Declared<F, S> {
    system: Arc<F>,
    zero: [S; 1],
}

impl<S: Scalar, F: Switched> Switching<S> for Declared<F, S> {
    fn count(&self) -> usize {
        self.system.switches()
    }

    fn knots(&self, _: usize) -> Knots<'_, S> {
        Knots::Listed(&self.zero)
    }

    fn name(&self, k: usize) -> String {
        format!("switch {k}")
    }

    fn levels(&self, t: S, y: &[S], _: &Branches, levels: &mut [S]) {
        self.system.levels(t, y, levels);
    }

    fn dual_levels(&self, t: Dual<S>, y: &[Dual<S>], _: &Branches, levels: &mut [Dual<S>]) {
        self.system.levels(t, y, levels);
    }

    fn nested_levels(&self, t: Dual<Dual<S>>, y: &[Dual<Dual<S>>], _: &Branches, levels: &mut [Dual<Dual<S>>]) {
        self.system.levels(t, y, levels);
    }

    fn held(self: Arc<Self>, branches: Branches) -> System<S> {
        System::first_order(Sided { system: self.system.clone(), branches: Some(branches) }).erased()
    }
}

impl<S: Scalar> System<S, kind::FirstOrder> {
    /// A system from [`Switched`] equations.
    pub fn switched(system: impl Switched) -> Self {
        let system = Arc::new(system);
        let plain = Self::first_order(Sided { system: system.clone(), branches: None });
        with_switches(plain, Arc::new(Declared { system, zero: [S::zero()] }))
    }
}
