//! The arithmetic of an explicit Runge-Kutta step. For small equations, all of it is compiled into one piece with them.

use std::ops::Range;

use fparith::{Real, Scalar};
use tableaux::Butcher;

use crate::machine::{Buffer, Kernel, Target, TracedBuffer};
use crate::state::{State, kahan};
use crate::stepper::Span;
use crate::system::Equations;

/// A step of more operations is as fast with a call for each stage.
const MOST_OPERATIONS: usize = 16_000;
/// Where runs are brief, a step is compiled once there has been one for so many bytes of the equations' own code. What
/// it saves does not grow with them, but the time to make it does.
const BYTES_FOR_EACH_STEP: usize = 2;
/// With more components, the sums are better done in vectors.
const MOST_COMPONENTS: usize = 12;

/// The weights that are not zero, with their stages.
pub(super) type Row<S> = Vec<(usize, S)>;

pub(super) fn sparse<S: Scalar>(row: &[S]) -> Row<S> {
    row.iter().copied().enumerate().filter(|(_, weight)| *weight != S::zero()).collect()
}

/// `out = h Σ weight slope`, where the `slopes` lie one after another.
#[inline(always)]
pub(super) fn combine<S: Scalar, R: Real>(row: &Row<S>, h: R, slopes: &[R], out: &mut [R]) {
    if row.is_empty() {
        return out.fill(R::zero());
    }
    // Several components at a time keep their sums in registers.
    let mut done = 0;
    combine_groups::<S, R, 16>(row, h, slopes, out, &mut done);
    combine_groups::<S, R, 4>(row, h, slopes, out, &mut done);
    combine_groups::<S, R, 1>(row, h, slopes, out, &mut done);
}

/// Goes on from the components that are `done`, in as many whole groups of `N` as are left.
#[inline(always)]
fn combine_groups<S: Scalar, R: Real, const N: usize>(
    row: &Row<S>,
    h: R,
    slopes: &[R],
    out: &mut [R],
    done: &mut usize,
) {
    let d = out.len();
    for group in out[*done..].as_chunks_mut::<N>().0 {
        let (mut sum, slope) = ([R::zero(); N], |j: usize| &slopes[j * d + *done..][..N]);
        for k in 0..N {
            sum[k] = R::of(row[0].1) * slope(row[0].0)[k];
        }
        for &(j, weight) in &row[1..] {
            for k in 0..N {
                sum[k] += R::of(weight) * slope(j)[k];
            }
        }
        for k in 0..N {
            group[k] = h * sum[k];
        }
        *done += N;
    }
}

/// A vector that a step works out beside its slopes.
#[derive(Clone, Copy)]
pub(super) enum Vector {
    /// That of the last stage.
    Point,
    Change,
    Error,
    /// That of a lower order, if the method has two.
    LowError,
}

const VECTORS: usize = Vector::LowError as usize + 1;

/// The state at both ends of a step.
struct Ends<'a, R> {
    y: &'a [R],
    e: &'a [R],
    new_y: &'a mut [R],
    new_e: &'a mut [R],
}

/// Writes the slope at a time and a point.
type Derivative<'a, R> = &'a mut dyn FnMut(R, &[R], &mut [R]);

struct Scheme<S> {
    c: Vec<S>,
    a: Vec<Row<S>>,
    b: Row<S>,
    error: Vec<Row<S>>,
    /// The stages that make a step. If there is one more, it is the slope at the new state.
    stages: usize,
}

impl<S: Scalar> Scheme<S> {
    /// `work` holds the [`Vector`]s, and then the slopes.
    #[inline(always)]
    fn stage<R: Real>(&self, i: usize, [h, t]: [R; 2], y: &[R], work: &mut [R], derivative: Derivative<R>) {
        let (vectors, slopes) = work.split_at_mut(VECTORS * y.len());
        let point = &mut vectors[..y.len()];
        combine(&self.a[i], h, slopes, point);
        point.iter_mut().zip(y).for_each(|(point, &y)| *point += y);
        derivative(t, point, &mut slopes[i * y.len()..][..y.len()]);
    }

    /// All but the first slope. `times` has the size of the step, the time of each later stage, and that of the end.
    #[inline(always)]
    fn step<R: Real>(&self, times: &[R], ends: Ends<R>, work: &mut [R], derivative: Derivative<R>) {
        let (h, d) = (times[0], ends.y.len());
        for i in 1..self.stages {
            self.stage(i, [h, times[i]], ends.y, work, derivative);
        }
        let (vectors, slopes) = work.split_at_mut(VECTORS * d);
        let (change, errors) = vectors[Vector::Change as usize * d..].split_at_mut(d);
        combine(&self.b, h, slopes, change);
        (0..d).for_each(|k| (ends.new_y[k], ends.new_e[k]) = kahan(ends.y[k], ends.e[k], change[k]));
        if self.c.len() > self.stages {
            derivative(times[self.stages], ends.new_y, &mut slopes[self.stages * d..][..d]);
        }
        for (row, error) in self.error.iter().zip(errors.chunks_exact_mut(d)) {
            combine(row, h, slopes, error);
        }
    }

    fn compile(&self, equations: &Equations<S>) -> Option<Kernel> {
        let d = equations.dimension;
        equations.target.filter(|_| equations.is_pure && d <= MOST_COMPONENTS)?;
        Kernel::new(Target::Scalar, MOST_OPERATIONS, &mut || {
            let lens = [self.stages + 1, d, d, d, d, (VECTORS + self.c.len()) * d];
            let [times, y, e, mut new_y, mut new_e, mut work] =
                std::array::from_fn(|n| TracedBuffer::of_numbers(n as u8, lens[n]));
            let ends = Ends { y: &y.values, e: &e.values, new_y: &mut new_y.values, new_e: &mut new_e.values };
            let mut traced = Some(());
            self.step(&times.values, ends, &mut work.values, &mut |t, y, dy| {
                traced = traced.and_then(|()| equations.trace_derivative(t, y, dy));
            });
            [new_y, new_e, work].into_iter().for_each(TracedBuffer::write);
            traced
        })
    }
}

pub(super) struct Stages<S: Scalar> {
    scheme: Scheme<S>,
    kernel: Option<Kernel>,
    /// The steps that are still to be taken before that is made.
    wait: Option<usize>,
    dimension: usize,
    times: Vec<S>,
    work: Vec<S>,
}

impl<S: Scalar> Stages<S> {
    /// The errors are worked out only if it `estimates`.
    pub fn new(equations: &Equations<S>, table: &Butcher<S>, estimates: bool) -> Self {
        let rows = |rows: &[Vec<S>]| rows.iter().map(|row| sparse(row)).collect();
        let error = if estimates { rows(&table.error) } else { Vec::new() };
        let scheme =
            Scheme { c: table.c.clone(), a: rows(&table.a), b: sparse(&table.b), error, stages: table.b.len() };
        let wait = equations.has_brief_runs.then(|| equations.bytes_of_code() / BYTES_FOR_EACH_STEP);
        Self {
            kernel: if const { S::BITS == 53 } && wait.is_none() { scheme.compile(equations) } else { None },
            wait,
            dimension: equations.dimension,
            times: vec![S::zero(); scheme.stages + 1],
            work: vec![S::zero(); (VECTORS + scheme.c.len()) * equations.dimension],
            scheme,
        }
    }

    /// The number that make a step.
    pub fn count(&self) -> usize {
        self.scheme.stages
    }

    fn range(&self, n: usize) -> Range<usize> {
        n * self.dimension..(n + 1) * self.dimension
    }

    pub fn vector(&self, vector: Vector) -> &[S] {
        &self.work[self.range(vector as usize)]
    }

    pub fn slopes(&self) -> &[S] {
        &self.work[VECTORS * self.dimension..]
    }

    pub fn slope(&self, stage: usize) -> &[S] {
        &self.work[self.range(VECTORS + stage)]
    }

    pub fn first_slope(&mut self) -> &mut [S] {
        let first = self.range(VECTORS);
        &mut self.work[first]
    }

    /// That at the new state, if the method takes it.
    pub fn last_slope(&self) -> Option<&[S]> {
        self.work.get(self.range(VECTORS + self.count()))
    }

    /// Makes the last slope the first, and says whether there is one.
    pub fn pass_on_slope(&mut self) -> bool {
        let (last, has_last) = (self.range(VECTORS + self.count()), self.last_slope().is_some());
        if has_last {
            self.work.copy_within(last, VECTORS * self.dimension);
        }
        has_last
    }

    /// From the first slope on. It gives the number of evaluations.
    #[inline(always)]
    pub fn step(&mut self, equations: &Equations<S>, span: &Span<S>, from: &State<S>, to: &mut State<S>) -> usize {
        let evaluations = self.count() - usize::from(self.last_slope().is_none());
        self.times.iter_mut().zip(&self.scheme.c).for_each(|(t, &c)| *t = span.at(c));
        (self.times[0], self.times[self.scheme.stages]) = (span.h, span.last);
        if let Some(kernel) = &self.kernel {
            let [times, y, e] = [&self.times[..], &from.y, &from.e].map(Buffer::input);
            kernel.run([
                times,
                y,
                e,
                Buffer::output(&mut to.y),
                Buffer::output(&mut to.e),
                Buffer::output(&mut self.work),
            ]);
            equations.calls.count(evaluations);
        } else {
            let ends = Ends { y: &from.y, e: &from.e, new_y: &mut to.y, new_e: &mut to.e };
            self.step_with_calls(equations, ends);
        }
        evaluations
    }

    #[inline(never)]
    fn step_with_calls(&mut self, equations: &Equations<S>, ends: Ends<S>) {
        let derivative: Derivative<S> = &mut |t, y, dy| equations.derivative(t, y, dy);
        if const { S::BITS == 53 } {
            if self.wait == Some(0) {
                self.kernel = self.scheme.compile(equations);
            }
            self.wait = self.wait.and_then(|steps| steps.checked_sub(1));
            fparith::with_fma(
                #[inline(always)]
                || self.scheme.step(&self.times, ends, &mut self.work, derivative),
            );
        } else {
            self.scheme.step(&self.times, ends, &mut self.work, derivative);
        }
    }

    /// Those that only the interpolant needs.
    pub fn evaluate_extra(&mut self, equations: &Equations<S>, span: &Span<S>, y: &[S]) {
        for i in self.count() + 1..self.scheme.c.len() {
            let sizes = [span.h, span.at(self.scheme.c[i])];
            self.scheme.stage(i, sizes, y, &mut self.work, &mut |t, y, dy| equations.derivative(t, y, dy));
        }
    }
}
