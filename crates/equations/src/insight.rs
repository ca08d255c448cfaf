//! Tells the driver what a model's text shows: its switches, what a step could miss, and where a NaN comes from.

use std::sync::Arc;

use fparith::{Dual, Scalar};
use methods::System;
use methods::insight::{Branches, Finding, Knots, Stretch, Switching, Text, with_switches};

use crate::error::Origins;
use crate::program::{Program, Purpose};
use crate::structure::Compiled;
use crate::switches::{Switch, Turns};

pub(crate) struct Insight<S: Scalar> {
    /// The equations as they are written, and with their switches held.
    pub plain: Compiled<S>,
    pub held: Compiled<S>,
    pub switches: Vec<Switch>,
    pub is_nested: bool,
    pub levels: Program<S>,
    pub origins: Arc<Origins>,
    pub zero: [S; 1],
}

impl<S: Scalar> Insight<S> {
    /// The equations with their switches, [attached](Program::attached).
    pub fn attached(&self) -> System<S> {
        let (plain, held, levels) = (self.plain.attached(), self.held.attached(), self.levels.clone().attached());
        let twin =
            Self { plain, held, levels, switches: self.switches.clone(), origins: self.origins.clone(), ..*self };
        with_switches(twin.plain.clone().into_system(), Arc::new(twin))
    }
}

impl<S: Scalar> Text for Insight<S> {
    fn operations(&self) -> usize {
        self.plain.slopes().map(Program::operations).sum()
    }

    fn has_risks(&self) -> bool {
        self.held.slopes().any(|program| program.has_risks(Purpose::Slopes))
    }

    fn inspect(&self, stretch: &Stretch, branches: &Branches) -> Finding {
        let findings =
            self.held.slopes().map(|program| program.inspect(stretch, branches, Purpose::Slopes, &|_, _| true));
        findings.max().unwrap_or(Finding::Smooth)
    }

    fn explain(&self, t: f64, y: &[f64]) -> Option<String> {
        let (operation, place) = self.plain.slopes().find_map(|program| program.explain(t, y))?;
        Some(format!("{operation} in {}", self.origins.describe(place)))
    }
}

impl<S: Scalar> Switching<S> for Insight<S> {
    fn count(&self) -> usize {
        self.switches.len()
    }

    fn knots(&self, k: usize) -> Knots<'_, S> {
        match self.switches[k].turns {
            Turns::Zero => Knots::Listed(&self.zero),
            Turns::WholeNumbers => Knots::Whole,
            Turns::Rows(table) => Knots::Listed(self.levels.table(table).knots()),
        }
    }

    fn name(&self, k: usize) -> String {
        format!("the `{}` in {}", self.switches[k].function, self.origins.describe(self.switches[k].place))
    }

    fn levels(&self, t: S, y: &[S], branches: &Branches, levels: &mut [S]) {
        self.levels.run_held(t, [y, &[]], [levels, &mut []], branches);
    }

    fn dual_levels(&self, t: Dual<S>, y: &[Dual<S>], branches: &Branches, levels: &mut [Dual<S>]) {
        self.levels.run_held(t, [y, &[]], [levels, &mut []], branches);
    }

    fn nested_levels(&self, t: Dual<Dual<S>>, y: &[Dual<Dual<S>>], branches: &Branches, levels: &mut [Dual<Dual<S>>]) {
        self.levels.run_held(t, [y, &[]], [levels, &mut []], branches);
    }

    fn may_jump_with_state(&self, k: usize) -> bool {
        self.switches[k].jumps && self.switches[k].reads_state
    }

    fn is_nested(&self) -> bool {
        self.is_nested
    }

    fn can_slide(&self, k: usize) -> bool {
        self.switches[k].can_slide
    }

    fn inspect(&self, stretch: &Stretch, branches: &Branches) -> Option<Finding> {
        let may_leave = |k: usize, [low, high]: [f64; 2]| {
            let [below, above] = self.knots(k).around(branches.get(k)).map(|knot| knot.map(S::to_f64));
            branches.get(k) % 2 == 1
                || below.is_some_and(|below| low < below)
                || above.is_some_and(|above| high > above)
        };
        Some(self.levels.inspect(stretch, branches, Purpose::Roots, &may_leave))
    }

    fn held(self: Arc<Self>, branches: Branches) -> System<S> {
        self.held.clone().on(branches).into_system()
    }
}
