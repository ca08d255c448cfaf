//! Machine code for the equations of a model, for steppers that call them. (Gauss traces them into its own code.)

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use fparith::tape::Traced;
use fparith::{Dual, LANES, Lanes, Real, Scalar, Scratch, Vector};

use super::{Equations, FirstOrder, Function};
use crate::machine::{Buffer, Kernel, MOST_OPERATIONS, Target, TracedBuffer, places};

/// Equations of up to so many operations are compiled before the first step. Larger ones are compiled once they have
/// been called so often, which takes about as long: many a large stiff run ends before that.
const SMALL: usize = 3000;
const CALLS_THAT_PAY: u32 = 150;

/// What the equations are evaluated on.
#[derive(Clone, Copy)]
pub(crate) enum Use {
    Scalar,
    Lanes,
    /// One point, and a direction in each lane.
    Tangents,
}

trait Traceable: Send + Sync {
    /// Both are false if it cannot be traced.
    fn plain(&self, t: Traced, x: &[Traced], out: &mut [Traced]) -> bool;
    fn dual(&self, t: Dual<Traced>, x: &[Dual<Traced>], out: &mut [Dual<Traced>]) -> bool;
}

impl<F: FirstOrder> Traceable for F {
    fn plain(&self, t: Traced, x: &[Traced], out: &mut [Traced]) -> bool {
        self.derivative(t, x, out);
        true
    }

    fn dual(&self, t: Dual<Traced>, x: &[Dual<Traced>], out: &mut [Dual<Traced>]) -> bool {
        self.derivative(t, x, out);
        true
    }
}

impl<S: Scalar> Traceable for Arc<dyn Function<S>> {
    fn plain(&self, t: Traced, x: &[Traced], out: &mut [Traced]) -> bool {
        self.traced(t, x, out)
    }

    fn dual(&self, t: Dual<Traced>, x: &[Dual<Traced>], out: &mut [Dual<Traced>]) -> bool {
        self.dual_traced(t, x, out)
    }
}

#[derive(Default)]
struct Slot {
    kernel: OnceLock<Option<Kernel>>,
    calls: AtomicU32,
}

/// All runs of a system share it.
pub(crate) struct Code {
    /// The main part's slopes: from the state, followed by the branch of each switch if they are held.
    formula: Box<dyn Traceable>,
    dimension: usize,
    switches: usize,
    slopes: usize,
    is_small: bool,
    slots: [Slot; 3],
}

impl Code {
    pub fn new(formula: impl FirstOrder, dimension: usize, switches: usize, operations: usize) -> Self {
        let (slopes, is_small) = (formula.dimension(), operations + dimension <= SMALL);
        Self { formula: Box::new(formula), dimension, switches, slopes, is_small, slots: Default::default() }
    }

    /// That of the main function of some equations, if they are [pure](Equations::is_pure).
    pub fn of_main<S: Scalar>(equations: &Equations<S>, operations: usize) -> Option<Arc<Self>> {
        let (dimension, slopes) = (equations.dimension, equations.main_part().len());
        let (formula, is_small) = (Box::new(equations.main.clone()), operations + dimension <= SMALL);
        let code = Self { formula, dimension, switches: 0, slopes, is_small, slots: Default::default() };
        (S::BITS == 53 && equations.is_pure).then(|| Arc::new(code))
    }

    /// The buffers are the time, the state, the results, the branches and the directions.
    fn trace(&self, purpose: Use) -> Option<()> {
        let splats = |buffer: u8, len: usize| TracedBuffer::of_numbers(buffer, len).values;
        let (t, mut x) = match purpose {
            Use::Lanes => (TracedBuffer::of_lanes(0, 1).values[0], TracedBuffer::of_lanes(1, self.dimension).values),
            _ => (splats(0, 1)[0], splats(1, self.dimension)),
        };
        x.extend(splats(3, self.switches));
        let mut slopes = vec![Traced::zero(); self.slopes];
        if let Use::Tangents = purpose {
            let directions =
                TracedBuffer::of_lanes(4, self.dimension).values.into_iter().chain(std::iter::repeat(Traced::zero()));
            let x: Vec<_> = x.into_iter().zip(directions).map(|(x, direction)| Dual::new(x, direction)).collect();
            let mut duals = vec![Dual::zero(); self.slopes];
            self.formula.dual(Dual::constant(t), &x, &mut duals).then_some(())?;
            slopes = duals.into_iter().map(Dual::derivative).collect();
        } else {
            self.formula.plain(t, &x, &mut slopes).then_some(())?;
        }
        let width = if let Use::Scalar = purpose { 1 } else { LANES };
        places(2, width * self.slopes).chunks_mut(width).zip(slopes).for_each(|(row, slope)| slope.store(row));
        Some(())
    }

    fn compile(&self, purpose: Use, target: Target) -> Option<&Kernel> {
        let target = if let Use::Scalar = purpose { Target::Scalar } else { target };
        let mut formula = || self.trace(purpose);
        self.slots[purpose as usize].kernel.get_or_init(|| Kernel::new(target, MOST_OPERATIONS, &mut formula)).as_ref()
    }

    #[inline(always)]
    fn kernel(&self, purpose: Use, target: Target) -> Option<&Kernel> {
        let slot = &self.slots[purpose as usize];
        match slot.kernel.get() {
            Some(kernel) => kernel.as_ref(),
            None if slot.calls.fetch_add(1, Relaxed) < CALLS_THAT_PAY => None,
            None => self.compile(purpose, target),
        }
    }
}

impl<S: Scalar> Equations<S> {
    /// Says that they are about to be used in this way.
    pub fn prepare(&self, purpose: Use) {
        if let (Some(code), Some(target)) = (self.code.as_ref().filter(|code| code.is_small), self.target) {
            code.compile(purpose, target);
        }
    }

    /// Those of the code for single numbers; 0 if there is none yet.
    pub fn bytes_of_code(&self) -> usize {
        let kernel = self.code.as_ref().and_then(|code| code.slots[Use::Scalar as usize].kernel.get()?.as_ref());
        kernel.map_or(0, Kernel::bytes)
    }

    /// [`Equations::derivative`] on a tape; `None` if it cannot be traced, or might not stay as it was.
    pub fn trace_derivative(&self, t: Traced, y: &[Traced], dy: &mut [Traced]) -> Option<()> {
        let (dq, rest) = dy.split_at_mut(self.main_part().start);
        let p = &y[dq.len()..];
        match &self.velocity {
            Some(velocity) => velocity.traced(t, p, dq).then_some(())?,
            None => dq.copy_from_slice(&p[..dq.len()]),
        }
        (self.is_pure && self.main.traced(t, y, rest)).then_some(())
    }

    /// Writes the results, unless there is no code for them.
    #[inline(always)]
    pub(super) fn run_code<X: Real, R: Real>(
        &self,
        purpose: Use,
        t: &X,
        x: &[X],
        directions: &[R],
        out: &mut [R],
    ) -> bool {
        let (Some(code), Some(target), true) = (&self.code, self.target, const { S::BITS == 53 }) else { return false };
        let Some(kernel) = code.kernel(purpose, target) else { return false };
        let [t, x, directions] = [Buffer::input(std::slice::from_ref(t)), Buffer::input(x), Buffer::input(directions)];
        match &self.held {
            None => kernel.run([t, x, Buffer::output(out), Buffer::input::<S>(&[]), directions]),
            Some(held) if held.is_sliding() => return false,
            Some(held) => {
                let mut branches = Scratch::<f64>::new(code.switches);
                branches.iter_mut().enumerate().for_each(|(k, branch)| *branch = held.branches.get(k) as f64);
                kernel.run([t, x, Buffer::output(out), Buffer::input(&branches), directions]);
                // A branch that has no value is the business of `Frozen`.
                let excess =
                    out.iter().fold(R::zero(), |excess, x| x.abs().if_less(R::of(f64::INFINITY), excess, R::one()));
                return !R::zero().any_less(excess);
            }
        };
        true
    }

    /// [`Equations::directional`] for eight directions, of which so many are `active`; unless there is no code for it.
    pub fn tangents(&self, t: S, y: &[S], directions: &[Lanes<S>], out: &mut [Lanes<S>], active: usize) -> bool {
        let n = self.main_part().start;
        if self.velocity.is_some() || !self.run_code(Use::Tangents, &t, y, directions, &mut out[n..]) {
            return false;
        }
        self.calls.count(active);
        out[..n].copy_from_slice(&directions[n..2 * n]);
        true
    }
}
