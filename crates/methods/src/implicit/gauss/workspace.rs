//! All that a Gauss step works on, in two arrays: so a compiled routine needs only two addresses for it.

use std::ops::{Index, IndexMut, Range};

use fparith::{LANES, Lanes, Real, Scalar, Vector};

use super::coefficients::MAX_STAGES;
use super::{Iteration, Variant};

/// A part of the lanes. Each has a row for each block of eight stages.
#[derive(Clone, Copy)]
pub(super) enum Part {
    // With a stage in each lane: one entry.
    Nodes,
    /// `h b`; or ones, where the table has Butcher's form.
    Weights,
    Times,
    /// Of any component, in the last round.
    LargestChange,
    /// Infinite until the records are started, and then 0.
    NoRecord,

    // A tile for each block of columns.
    /// `mu`, `eta`, or Butcher's `a`.
    Matrix,
    /// In Hairer's variant, what rounding took from `a`.
    LowMatrix,
    Extrapolation,
    /// Of each of those tiles, `s` more: its terms, as a polynomial in the ratio of two steps.
    Powers,

    // An entry for each component.
    /// For positions that are iterated alone: what `Q - q` is before any acceleration is added.
    Base,
    Stages,
    /// The stages before the last round.
    OldStages,
    Slopes,
    /// Those of the last step.
    LastSlopes,
    /// Newton's unknowns; or room for slopes.
    Increments,
    /// The least change so far.
    Records,

    // With a component of the main part in each lane: an entry for each eight. `estimate.rs` explains them.
    Tail,
    Lower,
    Size,
    Phase,
    Error,
    Scale,
    Rtol,
    Atol,

    /// The largest error in lane 0; and the largest of a component that is rough.
    Worst,
    /// The [arguments](crate::system::Arguments) that decide whether the step is calm.
    Arguments,
}

const PARTS: usize = Part::Arguments as usize + 1;

/// One of the plain numbers.
#[derive(Clone, Copy)]
pub(super) enum Number {
    Step,
    /// The magnitude of its inverse.
    Rate,
    /// A slope below this does not count, since its changes would lose their digits.
    Underflow,
    Time,
    TimeError,
    /// The factor on the extrapolation.
    GuessScale,
    /// This step's size over the last one's.
    Ratio,
    /// The share of a stage by which it may move and still count as settled.
    Share,
    /// The least factor on a component's error, for [coefficients that fall fast](super::estimate).
    LeastDiscount,
    /// A change of the stages that counts as none, where there are surroundings.
    NearEnough,
}

/// One plain number for each stage.
#[derive(Clone, Copy)]
pub(super) enum Row {
    /// `h b`.
    Weights,
    Nodes,
    /// `b`, and in Hairer's variant what rounding took from it.
    Butcher,
    LowButcher,
    /// The weights that give the last four Legendre coefficients, from the top down.
    Top,
    Next,
    Third,
    Fourth,
}

const ROWS_FROM: usize = Number::NearEnough as usize + 1;
pub(super) const NUMBERS: usize = ROWS_FROM + (Row::Fourth as usize + 1) * MAX_STAGES;

impl Row {
    #[inline(always)]
    fn start(self) -> usize {
        ROWS_FROM + self as usize * MAX_STAGES
    }
}

/// What is the same in all steps.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub s: usize,
    /// Groups of eight stages. Spare lanes follow the last stage, and weigh nothing.
    pub blocks: usize,
    pub dimension: usize,
    /// The number of positions that the state has apart; 0 for a system of first order.
    pub positions: usize,
    /// The number of [surroundings](crate::insight::Surroundings), which follow the stages in their rows.
    pub surroundings: usize,
    pub iteration: Iteration,
    pub variant: Variant,
}

impl Shape {
    #[inline(always)]
    pub fn has_butcher_form(&self) -> bool {
        matches!(self.variant, Variant::Classic | Variant::Hairer)
    }

    #[inline(always)]
    pub fn is_newton(&self) -> bool {
        matches!(self.iteration, Iteration::Newton | Iteration::RefinedNewton)
    }

    /// The components that are iterated.
    #[inline(always)]
    pub fn unknowns(&self) -> Range<usize> {
        0..self.dimension - self.offset()
    }

    /// How far behind them their slopes lie.
    #[inline(always)]
    pub fn offset(&self) -> usize {
        if self.iteration == Iteration::Positions { self.positions } else { 0 }
    }
}

/// Where each part starts, and the length of its rows.
pub(super) struct Layout {
    starts: [usize; PARTS],
    lens: [usize; PARTS],
}

impl Layout {
    /// With its whole length.
    fn new(shape: &Shape, arguments: usize) -> (Self, usize) {
        let mut lens = [1; PARTS];
        lens[Part::Matrix as usize..].fill(shape.blocks * LANES);
        lens[Part::Powers as usize] *= shape.s;
        lens[Part::Base as usize..].fill(shape.dimension);
        lens[Part::Stages as usize] += shape.surroundings;
        lens[Part::Tail as usize..].fill((shape.dimension - shape.positions).div_ceil(LANES));
        [lens[Part::Base as usize], lens[Part::Worst as usize], lens[Part::Arguments as usize]] =
            [shape.offset(), 2, arguments];
        let mut end = 0;
        let starts = lens.map(|len| {
            end += shape.blocks * len;
            end - shape.blocks * len
        });
        (Self { starts, lens }, end)
    }

    #[inline(always)]
    fn row(&self, part: Part, block: usize) -> Range<usize> {
        let start = self.starts[part as usize] + block * self.lens[part as usize];
        start..start + self.lens[part as usize]
    }
}

/// The workspace as a routine sees it: of lanes, or of traced values.
pub(super) struct Frame<'a, V: Vector> {
    pub shape: Shape,
    pub layout: &'a Layout,
    pub lanes: &'a mut [V],
    pub numbers: &'a [V::Number],
}

impl<V: Vector> Frame<'_, V> {
    /// To hand on. A reference to this one would keep its fields out of registers.
    #[inline(always)]
    pub fn lend(&mut self) -> Frame<'_, V> {
        Frame { lanes: self.lanes, ..*self }
    }

    #[inline(always)]
    pub fn row(&self, part: Part, block: usize) -> &[V] {
        &self.lanes[self.layout.row(part, block)]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, part: Part, block: usize) -> &mut [V] {
        &mut self.lanes[self.layout.row(part, block)]
    }

    /// A row to read, and one of a later part to write.
    #[inline(always)]
    pub fn rows(&mut self, read: Part, written: Part, block: usize) -> (&[V], &mut [V]) {
        let written = self.layout.row(written, block);
        let (before, rest) = self.lanes.split_at_mut(written.start);
        (&before[self.layout.row(read, block)], &mut rest[..written.len()])
    }

    #[inline(always)]
    pub fn number(&self, number: Number) -> V {
        V::splat(&self.numbers[number as usize])
    }

    #[inline(always)]
    pub fn of_stage(&self, row: Row, stage: usize) -> V {
        V::splat(&self.numbers[row.start() + stage])
    }
}

/// By part, block and entry.
impl<V: Vector> Index<(Part, usize, usize)> for Frame<'_, V> {
    type Output = V;

    #[inline(always)]
    fn index(&self, (part, block, k): (Part, usize, usize)) -> &V {
        &self.lanes[self.layout.row(part, block).start + k]
    }
}

impl<V: Vector> IndexMut<(Part, usize, usize)> for Frame<'_, V> {
    #[inline(always)]
    fn index_mut(&mut self, (part, block, k): (Part, usize, usize)) -> &mut V {
        &mut self.lanes[self.layout.row(part, block).start + k]
    }
}

pub(super) struct Workspace<S: Scalar> {
    pub shape: Shape,
    pub layout: Layout,
    pub lanes: Vec<Lanes<S>>,
    pub numbers: [S; NUMBERS],
}

impl<S: Scalar> Workspace<S> {
    pub fn new(shape: Shape, arguments: usize) -> Self {
        let (layout, len) = Layout::new(&shape, arguments);
        Self { shape, layout, lanes: vec![Lanes::zero(); len], numbers: [S::zero(); NUMBERS] }
    }

    #[inline(always)]
    pub fn frame(&mut self) -> Frame<'_, Lanes<S>> {
        Frame { shape: self.shape, layout: &self.layout, lanes: &mut self.lanes, numbers: &self.numbers }
    }

    #[inline(always)]
    pub fn row(&self, part: Part, block: usize) -> &[Lanes<S>] {
        &self.lanes[self.layout.row(part, block)]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, part: Part, block: usize) -> &mut [Lanes<S>] {
        &mut self.lanes[self.layout.row(part, block)]
    }

    /// All rows of a part.
    #[inline(always)]
    pub fn span(&self, part: Part) -> Range<usize> {
        self.layout.row(part, 0).start..self.layout.row(part, self.shape.blocks).start
    }

    /// Of a part with a stage in each lane.
    #[inline(always)]
    pub fn at_stage(&self, part: Part, stage: usize, k: usize) -> S {
        self.lanes[self.layout.row(part, stage / LANES).start + k].lane(stage % LANES)
    }

    /// Of a part with a component of the main part in each lane.
    #[inline(always)]
    pub fn of_component(&self, part: Part, k: usize) -> S {
        let k = k - self.shape.positions;
        self.lanes[self.layout.starts[part as usize] + k / LANES].lane(k % LANES)
    }

    #[inline(always)]
    pub fn set(&mut self, number: Number, value: S) {
        self.numbers[number as usize] = value;
    }

    /// Copies the plain numbers of the stages to their lanes.
    #[inline(always)]
    pub fn spread(&mut self, row: Row, part: Part) {
        for block in 0..self.shape.blocks {
            let numbers = self.of_stages(row);
            self.row_mut(part, block)[0] = Lanes::from_fn(|i| numbers[(block * LANES + i).min(numbers.len() - 1)]);
        }
    }

    #[inline(always)]
    pub fn of_stages(&self, row: Row) -> &[S] {
        &self.numbers[row.start()..][..self.shape.s]
    }

    #[inline(always)]
    pub fn of_stages_mut(&mut self, row: Row) -> &mut [S] {
        &mut self.numbers[row.start()..][..self.shape.s]
    }
}
