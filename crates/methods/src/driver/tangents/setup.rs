//! Giving a run its tangents, and refusing those that it could not follow.

use fparith::Scalar;

use super::follower::Follower;
use super::indicators::Growth;
use super::{Indicators, Tangents};
use crate::driver::solver::Solver;
use crate::linear::Constraints;
use crate::tangent::{Linear, Seed};
use crate::{Error, Integrator, Tangent};

/// The most components that all tangents may have together. Each takes about a kilobyte.
const MOST_COMPONENTS: usize = 1_000_000;
const MOST_TANGENTS: usize = 5000;
/// The same for the entries of their matrices, if the method is stiff and these are dense.
const MOST_ENTRIES: usize = 10_000_000;

impl<S: Scalar> Integrator<S> {
    /// Follows the derivatives of the solution by these from here on, for [`Sample::tangents`](crate::Sample::tangents).
    ///
    /// They take the run's steps with the run's method, and pass events and switches with their jumps. The trajectory
    /// keeps its bits, unless they need shorter steps, which a [`Notice`](crate::Notice) then says. Where there is no
    /// derivative, as where the motion grazes an event, the run fails with [`Cause::NoDerivative`](crate::Cause).
    ///
    /// A function that jumps must be [`Switched`](crate::Switched), or the tangents will miss the jump. Those of a
    /// closure come from its Jacobian if it has one, and otherwise have two thirds of the digits.
    ///
    /// ```
    /// use methods::{Integrator, Method, Steps, System, Tangent};
    ///
    /// let spring = System::newtonian_from_fn(1, |_, q: &[f64], a| a[0] = -q[0]);
    /// let run = Integrator::new(&spring, &Method::gauss(16), Steps::automatic(), 0.0, [1.0, 0.0])?;
    /// let mut run = run.with_tangents((0..2).map(Tangent::start))?;
    /// run.advance_to(2.0)?;
    /// let [by_position, by_velocity] = &run.sample().tangents[..] else { panic!("there are two") };
    /// assert!((by_position[0] - 2f64.cos()).abs() < 1e-9 && (by_velocity[0] - 2f64.sin()).abs() < 1e-9);
    /// # Ok::<(), methods::Error>(())
    /// ```
    ///
    /// # Errors
    /// One does not fit the system; they have more than a million components in all; the algebraic equations have an
    /// index above 1; or fixed steps would pass a switch at which the equations jump.
    pub fn with_tangents(mut self, tangents: impl IntoIterator<Item = Tangent<S>>) -> Result<Self, Error> {
        self.before_cut = None;
        self.solver.follow(tangents.into_iter().collect(), None)?;
        Ok(self)
    }

    /// Measures from here on how fast nearby solutions part, for [`Sample::chaos`](crate::Sample::chaos). This takes
    /// tangents of its own, which are rescaled by powers of two.
    ///
    /// ```
    /// use methods::{Indicators, Integrator, Method, Steps, System};
    ///
    /// let lorenz = System::from_fn(3, |_, y: &[f64], dy| {
    ///     dy.copy_from_slice(&[10.0 * (y[1] - y[0]), y[0] * (28.0 - y[2]) - y[1], y[0] * y[1] - 8.0 / 3.0 * y[2]]);
    /// });
    /// let run = Integrator::new(&lorenz, &Method::dop853(), Steps::relative(1e-6), 0.0, [1.0, 1.0, 1.0])?;
    /// let mut run = run.with_indicators(Indicators::default().with_exponents(1))?;
    /// run.advance_to(500.0)?;
    /// let chaos = run.sample().chaos.expect("it was asked for");
    /// assert!((chaos.largest.value - 0.906).abs() < 3.0 * chaos.largest.standard_error);
    /// # Ok::<(), methods::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Integrator::with_tangents`]; or there are more exponents than the system has, or the run has indicators
    /// already.
    pub fn with_indicators(mut self, indicators: Indicators<S>) -> Result<Self, Error> {
        self.before_cut = None;
        self.solver.follow(Vec::new(), Some(indicators))?;
        Ok(self)
    }
}

impl<S: Scalar> Solver<S> {
    fn linear_equations(&self) -> Option<Linear<S>> {
        self.method.for_linear_form(&self.equations, &self.accuracy).map(|_| Linear::new(&self.equations))
    }

    fn check_size(&self, count: usize, is_stiff: bool) -> Result<(), Error> {
        let d = self.equations.dimension;
        let is_dense = is_stiff && self.equations.sparsity.is_none();
        let most =
            MOST_TANGENTS.min(MOST_COMPONENTS / d).min(if is_dense { MOST_ENTRIES / (d * d) } else { usize::MAX });
        let problem =
            || format!("there are {count}, and the limit for these {d} components is {}; ask for fewer", most.max(1));
        if count <= most.max(1) { Ok(()) } else { Err(Error::invalid("the tangents", problem())) }
    }

    /// How many components the algebraic equations leave free.
    fn degrees_of_freedom(&self) -> Result<usize, Error> {
        let Some(mass) = &self.equations.mass else { return Ok(self.equations.dimension) };
        let constraints = Constraints::new(&self.equations, mass, self.t.value, &self.state.y);
        let problem =
            "they need algebraic equations of index 1; differentiate those that have no algebraic unknown in them";
        Ok(constraints.ok_or_else(|| Error::invalid("the tangents", problem))?.degrees_of_freedom())
    }

    /// Only a switch that is held gives its jump to the tangents, and fixed steps hold none.
    fn check_switches(&self, seeds: &[Seed<S>]) -> Result<(), Error> {
        if let Some(what) = &self.equations.hidden_jump {
            let problem = format!("they would miss the jumps of {what}; smooth those, as with tanh");
            return Err(Error::invalid("the tangents", problem));
        }
        let Some(switching) = self.equations.switching.as_ref().filter(|_| self.equations.held.is_none()) else {
            return Ok(());
        };
        let is_moved = |k: usize| seeds.iter().filter_map(|seed| seed.variation.as_ref()).any(|by| by.moves_jump(k));
        match (0..switching.count()).find(|&k| switching.may_jump_with_state(k) || is_moved(k)) {
            Some(k) => Err(Error::invalid(
                "the tangents",
                format!(
                    "steps of a given size would miss their jump at {}; let gauss16, dop853 or radau5 choose the steps",
                    switching.name(k)
                ),
            )),
            None => Ok(()),
        }
    }

    #[inline(never)]
    fn follow(&mut self, asked: Vec<Tangent<S>>, indicators: Option<Indicators<S>>) -> Result<(), Error> {
        let (count, had) = (asked.len(), self.tangents.as_ref().map_or(0, |tangents| tangents.followers.len()));
        if count == 0 && indicators.as_ref().is_none_or(|indicators| indicators.count() == 0) {
            return Ok(());
        } else if indicators.is_some() && self.tangents.as_ref().is_some_and(|tangents| tangents.growth.is_some()) {
            return Err(Error::invalid("the indicators", "the run has some already; ask for all at once"));
        }
        let freedom = self.degrees_of_freedom()?;
        let all = had + count + indicators.as_ref().map_or(0, Indicators::count);
        self.check_size(all, self.method.has_jacobians())?;
        let seeds = match &indicators {
            Some(indicators) => {
                indicators.seeds(&self.to_outer(&self.state).y, self.equations.main_part().start, freedom)?
            }
            None => asked.into_iter().map(|tangent| tangent.seed(&self.equations)).collect::<Result<_, _>>()?,
        };
        self.check_switches(&seeds)?;
        self.park_tangents();
        let mut tangents = self.tangents.take().unwrap_or_else(|| {
            let (followers, linear) = (Vec::new(), self.linear_equations());
            Box::new(Tangents {
                followers,
                asked: 0,
                growth: None,
                linear,
                is_parked: true,
                has_halted: false,
                shortened_at: None,
            })
        });
        let followers = seeds.into_iter().map(|seed| Follower::new(seed, self, tangents.linear.as_ref()));
        let followers = followers.collect::<Result<Vec<_>, _>>()?;
        tangents.followers.splice(tangents.asked..tangents.asked, followers);
        tangents.asked += count;
        if let Some(indicators) = indicators {
            tangents.growth = Some(Growth::new(&indicators, self.t.value, &tangents.now(self)[tangents.asked..])?);
        }
        self.tangents = Some(tangents);
        Ok(())
    }

    /// Whether a method with Jacobians could take the tangents over.
    pub(in crate::driver) fn check_room_for_stiff_tangents(&self) -> Result<(), Error> {
        self.tangents.as_ref().map_or(Ok(()), |tangents| self.check_size(tangents.followers.len(), true))
    }

    pub(in crate::driver) fn rig_tangents_anew(&mut self) -> Result<(), Error> {
        let rig = |tangents: &mut Tangents<S>, run: &mut Self| {
            // Their errors so far were no shares of the new method's tolerance.
            (tangents.linear, run.work.largest_error) = (run.linear_equations(), 0.0);
            tangents
                .followers
                .iter_mut()
                .try_for_each(|follower| follower.follow_change_of_method(run, tangents.linear.as_ref()))
        };
        self.with_tangents(rig).unwrap_or(Ok(()))
    }
}
