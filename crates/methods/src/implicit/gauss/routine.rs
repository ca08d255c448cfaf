//! The parts of a step that work on lanes. Each is written once, and is either compiled or run as it is.

use std::cell::Cell;

use fparith::{LANES, Lanes, Real, Scalar, Vector};

use super::query::{Answers, Tracer};
use super::workspace::{Frame, NUMBERS, Part, Shape, Workspace};
use super::{Iteration, Variant};
use crate::machine::{Buffer, Form, Kernel, MOST_OPERATIONS, TracedBuffer, places};
use crate::state::{State, on_lanes};
use crate::system::Equations;

/// For more components, a loop is as fast as straight code.
pub(crate) const MOST_COMPILED: usize = 512;
/// The same for the loops that equations in Rust may have.
const MOST_OPERATIONS_IN_RUST: usize = 30_000;

/// The state at the start of the step; and at its end, which only the update has.
pub(super) struct Ends<'a, N> {
    pub y: &'a [N],
    pub e: &'a [N],
    pub new_y: &'a mut [N],
    pub new_e: &'a mut [N],
}

impl<'a, S> Ends<'a, S> {
    #[inline(always)]
    pub fn none() -> Self {
        Self { y: &[], e: &[], new_y: &mut [], new_e: &mut [] }
    }

    #[inline(always)]
    pub fn start(from: &'a State<S>) -> Self {
        Self { y: &from.y, e: &from.e, new_y: &mut [], new_e: &mut [] }
    }

    #[inline(always)]
    pub fn both(from: &'a State<S>, to: &'a mut State<S>) -> Self {
        Self { y: &from.y, e: &from.e, new_y: &mut to.y, new_e: &mut to.e }
    }
}

/// What a routine reads beside the workspace.
pub(super) enum Needs {
    Workspace,
    Start,
    BothEnds,
}

pub(super) trait Routine {
    const NEEDS: Needs;
    /// Whether it is run again and again on the stages that it makes.
    const REPEATS: bool = false;

    /// Its answer is whether the result is above zero in any lane.
    fn run<V: Vector>(&self, frame: Frame<V>, ends: Ends<V::Number>, equations: &impl Answers<V>) -> V;
}

pub(super) struct Runner<R> {
    pub routine: R,
    kernel: Option<Kernel>,
}

impl<R: Routine> Runner<R> {
    /// It is compiled if it can be, and `is_frequent`.
    pub fn new<S: Scalar>(routine: R, is_frequent: bool, space: &Workspace<S>, equations: &Equations<S>) -> Self {
        let kernel =
            if const { S::BITS == 53 } && is_frequent { Self::compile(&routine, space, equations) } else { None };
        Self { routine, kernel }
    }

    fn compile<S: Scalar>(routine: &R, space: &Workspace<S>, equations: &Equations<S>) -> Option<Kernel> {
        let (shape, d) = (space.shape, space.shape.dimension);
        let target = equations.target.filter(|_| d <= MOST_COMPILED)?;
        let limit =
            if equations.text.is_some() { MOST_OPERATIONS } else { MOST_OPERATIONS_IN_RUST + 2 * space.lanes.len() };
        Kernel::new(Form { target, carried: R::REPEATS.then(|| space.span(Part::Stages)) }, limit, &mut || {
            let (mut lanes, tracer) =
                (TracedBuffer::of_lanes(0, space.lanes.len()), Tracer { equations, has_failed: Cell::new(false) });
            let frame = Frame { shape, layout: &space.layout, lanes: &mut lanes.values, numbers: &places(1, NUMBERS) };
            let ends = Ends { y: &places(2, d), e: &places(3, d), new_y: &mut places(4, d), new_e: &mut places(5, d) };
            routine.run(frame, ends, &tracer).answer();
            lanes.write();
            (!tracer.has_failed.get()).then_some(())
        })
    }

    pub fn is_compiled(&self) -> bool {
        self.kernel.is_some()
    }

    pub fn kernel(&self) -> Option<Kernel> {
        self.kernel.clone()
    }

    pub fn drop_code(&mut self) {
        self.kernel = None;
    }

    #[inline(always)]
    pub fn run<S: Scalar>(&self, space: &mut Workspace<S>, ends: Ends<S>, equations: &Equations<S>) -> bool {
        let Some(kernel) = self.kernel.as_ref().filter(|_| const { S::BITS == 53 }) else {
            return self.interpret(space, ends, equations);
        };
        let (lanes, numbers) = (Buffer::output(&mut space.lanes), Buffer::input(&space.numbers));
        let [y, e] = [ends.y, ends.e].map(Buffer::input);
        match R::NEEDS {
            Needs::Workspace => kernel.run([lanes, numbers]),
            Needs::Start => kernel.run([lanes, numbers, y, e]),
            Needs::BothEnds => {
                kernel.run([lanes, numbers, y, e, Buffer::output(ends.new_y), Buffer::output(ends.new_e)])
            }
        }
    }

    /// Runs it once, and then while it answers yes and the `count` of its runs is below the `limit`.
    #[inline(always)]
    pub fn repeat<S: Scalar>(
        &self,
        space: &mut Workspace<S>,
        from: &State<S>,
        equations: &Equations<S>,
        count: &mut u32,
        limit: u32,
    ) -> bool {
        loop {
            let answer = self.run(space, Ends::start(from), equations);
            *count += 1;
            if !answer || *count >= limit {
                return answer;
            }
        }
    }

    #[inline(never)]
    fn interpret<S: Scalar>(&self, space: &mut Workspace<S>, ends: Ends<S>, equations: &Equations<S>) -> bool {
        let shape = space.shape;
        // The usual case gets a copy of its own, with its loops unrolled and without the tests for the others.
        if const { S::BITS == 53 } && (shape.s, shape.variant, shape.is_newton()) == (LANES, Variant::Published, false)
        {
            return on_lanes::<S, _>(
                #[inline(always)]
                || {
                    let iteration = if shape.offset() > 0 {
                        Iteration::Positions
                    } else if shape.iteration == Iteration::Partitioned {
                        Iteration::Partitioned
                    } else {
                        Iteration::FixedPoint
                    };
                    let shape = Shape { s: LANES, blocks: 1, variant: Variant::Published, iteration, ..shape };
                    Lanes::zero().any_less(self.routine.run(Frame { shape, ..space.frame() }, ends, equations))
                },
            );
        }
        on_lanes::<S, _>(
            #[inline(always)]
            || Lanes::zero().any_less(self.routine.run(space.frame(), ends, equations)),
        )
    }
}
