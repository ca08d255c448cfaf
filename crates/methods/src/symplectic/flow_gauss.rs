//! Gauss collocation on the perturbation alone, between two halves of the exact flow (Antoñana, Makazaga and Murua,
//! "New integration methods for perturbed ODEs based on symplectic implicit Runge-Kutta schemes with application to
//! solar system simulations").

use std::sync::Arc;

use fparith::{Compensated, Lanes, Real, Scalar};

use super::parts::ExactFlows;
use super::splitting::Parts;
use crate::archive::Archive;
use crate::control::Accuracy;
use crate::implicit::gauss::{Gauss, Options};
use crate::state::State;
use crate::stepper::{Span, Step, Stepper};
use crate::system::{Equations, Failure, Flows, Function};
use crate::{Cause, Error, Start, Structure};

/// The perturbation as seen from the middle of the step. Its time is the distance from there, and its last component
/// is the time of the middle, which does not change.
struct PulledBack<S>(Arc<dyn Flows<S>>);

impl<S: Scalar> Function<S> for PulledBack<S> {
    fn scalar(&self, t: S, x: &[S], out: &mut [S]) -> Result<(), Failure> {
        let x: Vec<Lanes<S>> = x.iter().map(|&x| Lanes::of(x)).collect();
        let mut lanes = x.clone();
        self.lanes(&Lanes::of(t), &x, &mut lanes, 1)?;
        out.iter_mut().zip(lanes).for_each(|(out, lanes)| *out = lanes.lane(0));
        Ok(())
    }

    fn lanes(&self, t: &Lanes<S>, x: &[Lanes<S>], out: &mut [Lanes<S>], _: usize) -> Result<(), Failure> {
        let d = x.len() - 1;
        self.0.pull_back(&x[d], t, &x[..d], &mut out[..d]);
        out[d] = Lanes::zero();
        Ok(())
    }
}

pub(crate) struct FlowGauss<S: Scalar> {
    parts: ExactFlows<S>,
    gauss: Gauss<S>,
    middle: State<S>,
}

impl<S: Scalar> FlowGauss<S> {
    pub fn new(
        flows: &Arc<dyn Flows<S>>,
        equations: &Equations<S>,
        stages: usize,
        options: Options,
    ) -> Result<Self, Error> {
        let dimension = equations.dimension;
        let mut pulled = Equations::new(Structure::FirstOrder, dimension + 1, Arc::new(PulledBack(flows.clone())));
        pulled.calls = equations.calls.clone();
        // Each step has its own frame, so the last one's slopes predict nothing.
        let options = Options { start: Some(Start::LastValue), ..options };
        let gauss = Gauss::new(&pulled, stages, options, &Accuracy::Unchecked)?;
        Ok(Self { parts: ExactFlows::new(flows.clone(), equations), gauss, middle: State::zeros(dimension + 1) })
    }
}

impl<S: Scalar> Stepper<S> for FlowGauss<S> {
    fn forget(&mut self) {}

    fn attempt(&mut self, Step { span, from, to, work, gauge }: Step<S>) -> Result<f64, Cause> {
        let (d, half) = (from.y.len() - 1, span.h * 0.5);
        let mut time = Compensated::new(from.y[d]);
        time += half;
        // The flow moves the state much more than the perturbation does, so it gets the wider type.
        self.middle.assign(from);
        self.parts.flows.flow_wide(span.first - from.y[d], time, &mut self.middle, d);
        self.middle.y[d] = span.at(S::of(0.5));
        let span = Span::new(Compensated::new(-half), span.h);
        self.gauss.attempt(Step { span, from: &self.middle, to, work, gauge })?;
        to.y[d] = half;
        Ok(0.0)
    }

    fn accept(&mut self) {}

    fn persist(&mut self, _: &mut Archive<S>) {}

    fn enter(&self, outer: &State<S>, inner: &mut State<S>) {
        self.parts.enter(outer, inner);
    }

    fn leave(&self, t: S, inner: &State<S>, outer: &mut State<S>) {
        self.parts.leave(t, inner, outer);
    }

    fn guard(&self, _: &Equations<S>, inner: &State<S>, h: S) -> Result<S, String> {
        self.parts.guard(inner, h)
    }
}
