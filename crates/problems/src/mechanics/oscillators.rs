//! Models of the form `u'' + damping(u') + spring(u) = force(t)`.

use fparith::{Real, Scalar};
use methods::{Damping, Newtonian, SecondOrder, System};

use super::linear::Linear;
use crate::settings::Parameters;
use crate::{Error, Problem, Quantity, Table, TableNotes};

#[derive(Clone)]
enum Force<S> {
    None,
    Harmonic {
        frequency: S,
        sine: S,
        cosine: S,
    },
    /// `factor * table(speed * t)`.
    Road {
        table: Table<S>,
        speed: S,
        factor: S,
    },
}

#[derive(Clone)]
struct Oscillator<S> {
    stiffness: S,
    /// Whether the spring goes as the sine of the displacement, and the damping as the square of the speed.
    is_pendulum: bool,
    damping: S,
    force: Force<S>,
}

impl<S: Scalar> Newtonian for Oscillator<S> {
    fn positions(&self) -> usize {
        1
    }

    #[inline(always)]
    fn acceleration<R: Real>(&self, t: R, q: &[R], a: &mut [R]) {
        a[0] = -R::of(self.stiffness) * if self.is_pendulum { q[0].sin() } else { q[0] };
        match &self.force {
            Force::None => {}
            &Force::Harmonic { frequency, sine, cosine } => {
                let (sin, cos) = (R::of(frequency) * t).sin_cos();
                a[0] += R::of(sine) * sin + R::of(cosine) * cos;
            }
            Force::Road { table, speed, factor } => a[0] += R::of(*factor) * table.evaluate(R::of(*speed) * t),
        }
    }
}

impl<S: Scalar> SecondOrder for Oscillator<S> {
    fn positions(&self) -> usize {
        1
    }

    #[inline(always)]
    fn acceleration<R: Real>(&self, t: R, q: &[R], v: &[R], a: &mut [R]) {
        Newtonian::acceleration(self, t, q, a);
        a[0] -= R::of(self.damping) * if self.is_pendulum { v[0] * v[0].abs() } else { v[0] };
    }
}

impl<S: Scalar> Oscillator<S> {
    fn problem(self, name: &str, start: [S; 2], end: S) -> Problem<S> {
        let Self { stiffness, is_pendulum, damping, .. } = self;
        let system = match damping {
            none if none == S::zero() => System::newtonian(self.clone()).erased(),
            c => System::second_order(self.clone())
                .with_damping(if is_pendulum { Damping::Quadratic(c) } else { Damping::Linear(c) })
                .erased(),
        };
        let mut problem =
            Problem::new(system.with_names([name.to_string(), format!("{name}'")]), S::zero(), start.to_vec())
                .until(end);
        let [frequency, sine, cosine] = match self.force {
            Force::Road { .. } => return problem,
            Force::Harmonic { frequency, sine, cosine } => [frequency, sine, cosine].map(S::Wide::of),
            Force::None => [S::Wide::zero(); 3],
        };
        let stiffness = S::Wide::of(stiffness);
        if damping == S::zero() && matches!(self.force, Force::None) {
            problem = problem.conserving("energy", move |y| {
                (y[1] * y[1] + stiffness * if is_pendulum { (y[0] * 0.5).sin() * 2.0 } else { y[0] }.powi(2)) * 0.5
            });
        }
        let linear = Linear { damping: Real::of(damping), stiffness, frequency, sine, cosine };
        if is_pendulum {
            problem
        } else {
            problem.with_exact(move |t| linear.solution(start.map(Real::of), Real::of(t)).map(S::of).to_vec())
        }
    }
}

pub(super) fn harmonic<S: Scalar>(parameters: &Parameters) -> Result<Problem<S>, Error> {
    let (omega, floor): (S, S) = (parameters.positive("omega")?, parameters.positive("B")?);
    let oscillator =
        Oscillator { stiffness: omega * omega, is_pendulum: false, damping: S::zero(), force: Force::None };
    let mut problem =
        oscillator.problem("x", [parameters.number("x0")?, parameters.number("v0")?], S::pi() * 20.0 / omega);
    problem.system = problem.system.with_time_scale(move |_, y| y[0].abs() + floor);
    Ok(problem)
}

pub(super) fn resonance<S: Scalar>(parameters: &Parameters) -> Result<Problem<S>, Error> {
    let force = Force::Harmonic { frequency: parameters.number("gamma")?, sine: S::one(), cosine: S::zero() };
    let machine = Oscillator {
        stiffness: S::one(),
        is_pendulum: false,
        damping: parameters.not_negative::<S>("beta")? * 2.0,
        force,
    };
    Ok(machine.problem("u", [parameters.number("u0")?, parameters.number("v0")?], S::of(200.0)))
}

/// `I'' + (R/L) I' + I/(LC) = V'(t)/L`.
pub(super) fn circuit<S: Scalar>(parameters: &Parameters) -> Result<Problem<S>, Error> {
    let (inductance, frequency): (S, S) = (parameters.positive("L")?, parameters.number("omega")?);
    let force =
        Force::Harmonic { frequency, sine: S::zero(), cosine: parameters.number::<S>("V")? * frequency / inductance };
    let stiffness = (inductance * parameters.positive::<S>("C")?).recip();
    let circuit =
        Oscillator { stiffness, is_pendulum: false, damping: parameters.not_negative::<S>("R")? / inductance, force };
    Ok(circuit.problem("I", [parameters.number("i0")?, parameters.number("di0")?], S::of(100.0) / stiffness.sqrt()))
}

/// `inertia θ'' + drag L³ |θ'| θ' + m g L sin θ = 0`.
pub(super) fn pendulum<S: Scalar>(parameters: &Parameters, is_simple: bool) -> Result<Problem<S>, Error> {
    let (mass, length, g): (S, S, S) =
        (parameters.positive("mass")?, parameters.positive("length")?, parameters.positive("g")?);
    let inertia = if is_simple { mass * length * length } else { parameters.positive("inertia")? };
    let (stiffness, damping) =
        (mass * g * length / inertia, parameters.not_negative::<S>("drag")? * length.powi(3) / inertia);
    let start = [parameters.number("theta0")?, parameters.number("omega0")?];
    let mut problem = Oscillator { stiffness, is_pendulum: true, damping, force: Force::None }.problem(
        "theta",
        start,
        S::of(30.0) / stiffness.sqrt(),
    );
    let drag = parameters.number::<S>("drag")? * length * length;
    problem.quantities = vec![
        Quantity::new("wire_force", move |_, y: &[S]| mass * (g * y[0].cos() + length * y[1] * y[1])),
        Quantity::new("drag_force", move |_, y: &[S]| -drag * y[1] * y[1].abs()),
        Quantity::new("weight", move |_, _| mass * g),
    ];
    Ok(problem)
}

/// `m u'' + b u' + k u = -m v² h''(v t)`, for the spring's stretch `u` on a road of height `h`.
pub(super) fn vehicle<S: Scalar>(parameters: &mut Parameters) -> Result<Problem<S>, Error> {
    let mut notes = TableNotes::new(parameters.settings);
    let road = match parameters.text("road").to_string().as_str() {
        // One smooth bump, 10 cm high and 10 m long, on 100 m of road.
        "" => {
            let x: Vec<S> = (0..=400).map(|i| S::ratio(i, 4)).collect();
            let height = x
                .iter()
                .map(|&x| (S::pi() * (x / 10.0 - 1.0).max(S::zero()).min(S::one())).sin().powi(2) / 10.0)
                .collect();
            Table::new(x, height)?
        }
        path => Table::read_file(parameters.settings.file(path)?, path, None, &mut notes)
            .map_err(|error| Error::invalid(path, error.to_string()))?,
    };
    let (mass, speed): (S, S) = (parameters.positive("mass")?, parameters.positive("speed")?);
    let kinks: Vec<S> = road.knots().iter().map(|&x| x / speed).collect();
    let force = Force::Road { table: road.curvature(), speed, factor: -speed * speed };
    let (stiffness, damping) = (parameters.positive::<S>("k")? / mass, parameters.not_negative::<S>("b")? / mass);
    let mut problem = Oscillator { stiffness, is_pendulum: false, damping, force }.problem(
        "u",
        [S::zero(); 2],
        kinks[kinks.len() - 1],
    );
    problem.quantities.push(Quantity::new("road", move |t: S, _| road.evaluate(speed * t)));
    (problem.t0, problem.kinks) = (kinks[0], kinks);
    notes.add_to(&mut problem);
    Ok(problem)
}
