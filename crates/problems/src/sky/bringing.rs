//! Takes bodies from their own epochs to the start of the run.

use std::ops::ControlFlow;

use fparith::{Real, Scalar};
use methods::{Method, Outputs, Sample, Steps};

use super::date::short_date;
use super::roster::Member;
use super::stage::{Stage, Theatre};
use crate::celestial::vector::{minus, plus, vectors};
use crate::population::{Plan, Population, Rules};
use crate::{Body, Coordinates, Error, NBody, Problem};

/// In days. It takes minutes, and a date beyond it is more likely a slip.
const FURTHEST: f64 = 3_652_500.0;

impl<S: Scalar> Stage<S> {
    fn failure(&self, to: S::Wide) -> impl Fn(methods::Error) -> Error {
        let way = format!("on the way from {} to {}", short_date(self.date), short_date(to));
        move |error| Error::invalid(way.clone(), error.to_string())
    }

    /// Its bodies, followed by `others`, as a problem that starts at its date.
    fn problem(&self, theatre: &Theatre<S>, others: Vec<Body<S>>) -> Result<Problem<S>, Error> {
        let mut bodies: Vec<Body<S>> = self.bodies.values().cloned().chain(others).collect();
        let is_there = |name: &String| self.bodies.values().any(|body| body.name == *name);
        bodies.iter_mut().for_each(|body| body.primary = body.primary.take().filter(is_there));
        Ok(NBody::unchecked(bodies).under(theatre.forces.clone()).problem(Coordinates::Jacobi))
    }

    fn with_state(&self, date: S::Wide, y: &[S]) -> Self {
        let (mut moved, (positions, velocities)) = (Self { date, ..self.clone() }, vectors(y).split_at(y.len() / 6));
        for (n, body) in moved.bodies.values_mut().enumerate() {
            (body.position, body.velocity) = (positions[n], velocities[n]);
        }
        moved
    }

    /// The stage at other `dates`, which lie on one side of its own, from the nearest on.
    #[inline(never)]
    fn at_dates(&self, theatre: &Theatre<S>, dates: &[S::Wide]) -> Result<Vec<Self>, Error> {
        let Some(&last) = dates.last() else { return Ok(Vec::new()) };
        if (last - self.date).abs() > Real::of(FURTHEST) {
            let what = format!("the dates {} and {}", short_date(self.date), short_date(last));
            return Err(Error::invalid(
                what,
                "they are more than 10,000 years apart; give the bodies at a nearer epoch",
            ));
        }
        let times: Vec<S> = dates.iter().map(|&date| theatre.between(self.date, date)).collect();
        let mut samples: Vec<Sample<S>> = Vec::new();
        let mut run = self
            .problem(theatre, Vec::new())?
            .integrator(&Method::automatic(), Steps::automatic())
            .map_err(self.failure(last))?;
        let outputs = Outputs::at(times.iter().copied());
        run.run(times[times.len() - 1], &outputs, &mut |sample: &Sample<S>| samples.push(sample.clone()))
            .map_err(self.failure(last))?;
        // Dates that differ may round to one time.
        let sample = |t: S| &samples[samples.partition_point(|sample| sample.t.abs() < t.abs()).min(samples.len() - 1)];
        Ok(dates.iter().zip(times).map(|(&date, t)| self.with_state(date, &sample(t).y)).collect())
    }

    pub fn at(&self, theatre: &Theatre<S>, date: S::Wide) -> Result<Self, Error> {
        let moved = if date == self.date { None } else { self.at_dates(theatre, &[date])?.pop() };
        Ok(moved.unwrap_or_else(|| self.clone()))
    }

    /// A body of another version of this stage, at the same place beside the centre.
    fn transplanted(&self, body: &Body<S>, from: &Self) -> Body<S> {
        let [here, there] = [self, from].map(|stage| &stage.bodies[&self.center]);
        let position = plus(minus(body.position, there.position), here.position);
        Body { position, velocity: plus(minus(body.velocity, there.velocity), here.velocity), ..body.clone() }
    }

    /// Takes in members with mass of one other `date`. They come with all the others, on which they act on the way.
    pub fn admit_from(&mut self, theatre: &Theatre<S>, date: S::Wide, members: Vec<&Member<S>>) -> Result<(), Error> {
        if date == self.date {
            return self.admit(theatre, members);
        }
        let mut there = self.at(theatre, date)?;
        there.admit(theatre, members.clone())?;
        let back = there.at(theatre, self.date)?;
        let arrived: Vec<_> =
            members.iter().map(|member| (member.slot, self.transplanted(&back.bodies[&member.slot], &back))).collect();
        self.bodies.extend(arrived);
        self.center = back.center;
        Ok(())
    }

    /// Test particles whose dates lie on one side of the stage's, as they are at that. The stage goes out to the
    /// furthest, and picks each up on its way back.
    #[inline(never)]
    pub fn fetch(&self, theatre: &Theatre<S>, members: &[(S::Wide, &Member<S>)]) -> Result<Vec<Body<S>>, Error> {
        let away = |date: S::Wide| (date - self.date).abs();
        let order = crate::order::rising(members.len(), &|a, b| away(members[a].0).partial_cmp(&away(members[b].0)));
        let mut dates: Vec<S::Wide> = order.into_iter().map(|n| members[n].0).collect();
        dates.dedup();
        let stages = self.at_dates(theatre, &dates)?;
        let Some(furthest) = stages.last() else { return Ok(Vec::new()) };
        let placed = |&(date, member): &(S::Wide, &Member<S>)| {
            stages[dates.partition_point(|&other| away(other) < away(date))].place(theatre, member)
        };
        let problem = furthest.problem(theatre, members.iter().map(placed).collect::<Result<_, _>>()?)?;

        let plan = Plan {
            method: Method::automatic(),
            steps: Steps::automatic(),
            rules: Rules::NONE,
            estimates_roundoff: false,
        };
        let (fails, first, end) =
            (furthest.failure(self.date), self.bodies.len(), theatre.between(furthest.date, self.date));
        let mut population = Population::new(&problem, plan).map_err(&fails)?;
        population
            .delay(|body| body.checked_sub(first).map_or(S::zero(), |n| theatre.between(furthest.date, members[n].0)));
        while population.sample().t != end {
            let slab =
                population.advance(end, &Outputs::none(), false, &mut || ControlFlow::Continue(())).map_err(&fails)?;
            slab.and_then(|slab| slab.failure).map_or(Ok(()), |error| Err(fails(error)))?;
        }
        let y = &population.sample().y;
        let (back, (positions, velocities)) = (furthest.with_state(self.date, y), vectors(y).split_at(y.len() / 6));
        let arrived = |(n, (_, member)): (usize, &(S::Wide, &Member<S>))| {
            self.transplanted(
                &Body { position: positions[first + n], velocity: velocities[first + n], ..member.listed.body.clone() },
                &back,
            )
        };
        Ok(members.iter().enumerate().map(arrived).collect())
    }
}
