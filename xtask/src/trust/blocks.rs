//! The kinds of equation that models are made of. Each has a solution in closed form, or is made to have a given one.

use fparith::{Real, Scalar};

use super::draw::{Exact, Number};
use super::model::Model;

pub(super) struct Block {
    pub kind: &'static str,
    /// Whether a model of only such blocks gets Gauss.
    pub is_conservative: bool,
    pub write: fn(&mut Model),
}

const fn block(kind: &'static str, is_conservative: bool, write: fn(&mut Model)) -> Block {
    Block { kind, is_conservative, write }
}

pub(super) const BLOCKS: [Block; 22] = [
    block("smooth", false, |model| coupled(model, 3.0)),
    block("smooth", true, forced_pendulum),
    block("stiff", false, |model| coupled(model, 1e10)),
    block("stiff", false, fading_stiffness),
    block("algebraic", false, constrained),
    block("scale", false, decay),
    block("scale", false, logistic),
    block("scale", true, fast_oscillator),
    block("pulse", false, dose),
    block("pulse", false, smooth_pulse),
    block("pulse", true, blow),
    block("switch", true, bilinear_spring),
    block("switch", true, relay),
    block("switch", false, saturation),
    block("sliding", false, dry_friction),
    block("sliding", false, breakaway),
    block("event", true, bouncing_ball),
    block("event", false, counter),
    block("edge", false, refilled_tank),
    block("edge", false, sphere),
    block("rest", false, compartments),
    block("rest", true, rising_force),
];

/// The whole number at or below a value, and what is left.
fn split(value: Exact) -> (u64, Exact) {
    let whole = (value - 0.5).round();
    (whole.to_f64() as u64, value - whole)
}

/// `level + amplitude sin(rate s + phase)`, a solution to manufacture equations for.
struct Wave([Number; 4]);

impl Wave {
    fn new(model: &mut Model) -> Self {
        Self([(0.01, 2.0), (0.1, 1.0), (0.2, 5.0), (0.01, 6.0)].map(|(least, most)| model.draw.between(least, most)))
    }

    /// Its derivative of an order up to 2, as a formula in the time `s`.
    fn formula(&self, order: usize, s: &str) -> String {
        let [level, amplitude, rate, phase] = &self.0;
        match order {
            0 => format!("({level} + {amplitude}*sin({rate}*{s} + {phase}))"),
            1 => format!("{amplitude}*{rate}*cos({rate}*{s} + {phase})"),
            _ => format!("(-{amplitude}*{rate}^2*sin({rate}*{s} + {phase}))"),
        }
    }

    fn at(&self, s: Exact) -> Exact {
        let [level, amplitude, rate, phase] = self.0.each_ref().map(|number| number.value);
        level + amplitude * (rate * s + phase).sin()
    }
}

/// Unknowns that are drawn to their waves, at rates up to the `fastest`, and are pushed by each other's errors.
fn coupled(model: &mut Model, fastest: f64) {
    let mut push = "0".to_string();
    for _ in 0..=model.draw.below(3) {
        let (u, wave, rate) = (model.unknown(), Wave::new(model), model.draw.between(0.1, fastest));
        let (g, slope) = (wave.formula(0, "s"), wave.formula(1, "s"));
        model.first_order(&u, &format!("{slope} - {rate}*({u} + {u}^3 - {g} - {g}^3) + {push}"), wave.formula(0, "0"));
        model.ends_at(&u, wave.at(model.end.value), 1.0);
        push = format!("sin({u}) - sin({g})");
    }
}

/// It is held at 1 by a spring that suddenly goes slack, and only later is pushed away.
fn fading_stiffness(model: &mut Model) {
    let (u, rate, slack, width) =
        (model.unknown(), model.draw.between(1e3, 1e16), model.moment(), model.draw.between(1e-4, 3e-3));
    let grip = format!("{rate}/(1 + exp((s - {slack})/{width}))");
    let (away, push) =
        (format!("(1 + tanh(20*(s/{slack} - 1.2)))"), format!("20/{slack}/cosh(20*(s/{slack} - 1.2))^2"));
    model.first_order(&u, &format!("{push} - {grip}*({u} - 1 - {away})"), 1);
    model.ends_at(&u, ((model.end.value / slack.value - Exact::of(6.0) / 5.0) * 20.0).tanh() + 2.0, 0.0);
}

fn forced_pendulum(model: &mut Model) {
    let (u, wave, stiffness) = (model.unknown(), Wave::new(model), model.draw.between(30.0, 100.0));
    let force =
        format!("{} - {stiffness}*({u} - {1}) - sin({u}) + sin({1})", wave.formula(2, "s"), wave.formula(0, "s"));
    model.second_order(&u, &force, [&wave.formula(0, "0"), &wave.formula(1, "0")]);
    model.ends_at(&u, wave.at(model.end.value), 1.0);
}

/// Of index 1. The algebraic unknown may start from a guess.
fn constrained(model: &mut Model) {
    let (u, z, waves) = (model.unknown(), model.unknown(), [Wave::new(model), Wave::new(model)]);
    let [g, h] = waves.each_ref().map(|wave| wave.formula(0, "s"));
    model.first_order(
        &u,
        &format!("{} - ({u} - {g}) + ({z} - {h})", waves[0].formula(1, "s")),
        waves[0].formula(0, "0"),
    );
    let start = [waves[1].formula(0, "0"), "0".into(), "1".into()][model.draw.below(3)].clone();
    model.algebraic(&z, &format!("{z}^3 + {z} - {h}^3 - {h} + {u} - {g}"), start);
    model.ends_at(&u, waves[0].at(model.end.value), 1.0);
    model.ends_at(&z, waves[1].at(model.end.value), 1.0);
}

fn decay(model: &mut Model) {
    let end = model.end.value;
    let (u, rate) = (model.unknown(), model.draw.between(1e-3, 300.0 / end.to_f64()));
    model.first_order(&u, &format!("-{rate}*{u}"), 1);
    model.ends_at(&u, (-rate.value * end).exp(), 0.0);
}

/// From a trace, whose error it magnifies.
fn logistic(model: &mut Model) {
    let end = model.end.value;
    let (u, seed, rate) =
        (model.unknown(), model.draw.between(1e-30, 1e-3), model.draw.between(0.1, 100.0 / end.to_f64()));
    model.first_order(&u, &format!("{rate}*{u}*(1 - {u})"), &seed);
    model.ends_at(&u, ((seed.value.recip() - 1.0) * (-rate.value * end).exp() + 1.0).recip(), 0.0);
}

fn fast_oscillator(model: &mut Model) {
    let (u, rate, amplitude) = (model.unknown(), model.draw.between(0.1, 20.0), model.draw.between(1e-15, 1.0));
    model.second_order(&u, &format!("-{rate}^2*{u}"), [&amplitude, &0]);
    model.ends_at(&u, amplitude.value * (rate.value * model.end.value).cos(), amplitude.value);
}

/// A short infusion, in one of its spellings.
fn dose(model: &mut Model) {
    let (u, start, width, rate) =
        (model.unknown(), model.moment(), model.draw.between(1e-6, 0.3), model.draw.between(0.01, 0.3));
    let window = match model.draw.below(3) {
        0 => format!("if(s < {start}, 0, if(s < {start} + {width}, 1, 0))"),
        1 => format!("(sign(s - {start}) - sign(s - {start} - {width}))/2"),
        _ => format!("if(abs(s - {start} - {width}/2) <= {width}/2, 1, 0)"),
    };
    model.first_order(&u, &format!("-{rate}*{u} + {window}/{width}"), 1);
    let left = |since: Exact| (-rate.value * (model.end.value - since)).exp();
    let dosed = (left(start.value + width.value) - left(start.value)) / (rate.value * width.value);
    model.ends_at(&u, left(Exact::zero()) + dosed, 0.0);
}

/// A narrow bell over `clock`, which runs like `s`; and its integral over the run.
fn bell(model: &mut Model, clock: &str, center: &Number, has_tails: bool) -> (String, Exact) {
    let (width, area) = (model.draw.between(1e-5, 0.01), model.draw.between(1e-4, 10.0));
    let x = format!("(({clock} - {center})/{width})");
    let reach = |s: Exact| ((s - center.value) / width.value).atan();
    let (shape, integral) = match model.draw.below(3 + usize::from(has_tails)) {
        0 => (format!("exp(-{x}^2)"), Exact::pi().sqrt()),
        1 => (format!("1/cosh({x})^2"), Exact::of(2.0)),
        2 => (format!("(tanh({x} + 1) - tanh({x} - 1))"), Exact::of(4.0)),
        _ => (format!("1/(1 + {x}^2)"), reach(model.end.value) - reach(Exact::zero())),
    };
    (format!("{area}/{width}*{shape}"), area.value * integral)
}

fn smooth_pulse(model: &mut Model) {
    let (u, center, mut clock) = (model.unknown(), model.moment(), "s".to_string());
    if model.draw.chance(0.5) {
        let position = model.unknown();
        model.first_order(&position, "1", 0);
        clock = position.to_string();
    }
    let ((pulse, area), background) = (bell(model, &clock, &center, true), model.draw.below(2) as f64);
    model.first_order(&u, &format!("{background} + {pulse}"), background);
    model.ends_at(&u, (model.end.value + 1.0) * background + area, 0.0);
}

/// A free mass at rest, which is struck.
fn blow(model: &mut Model) {
    let (u, center) = (model.unknown(), model.moment());
    let (pulse, impulse) = bell(model, "s", &center, false);
    model.second_order(&u, &pulse, [&0, &0]);
    model.ends_at(&u, impulse * (model.end.value - center.value), 0.0);
}

fn bilinear_spring(model: &mut Model) {
    let (u, soft, hard) = (model.unknown(), model.draw.between(0.3, 3.0), model.draw.between(1.0, 1000.0));
    let force = match model.draw.chance(0.5) {
        true => format!("if({u} > 0, -{soft}^2*{u}, -{hard}^2*{u})"),
        false => format!("-{soft}^2*max({u}, 0) - {hard}^2*min({u}, 0)"),
    };
    model.second_order(&u, &force, [&0, &soft]);
    let (outside, inside) = (Exact::pi() / soft.value, Exact::pi() / hard.value);
    let s = split(model.end.value / (outside + inside)).1 * (outside + inside);
    let value = if s < outside {
        (soft.value * s).sin()
    } else {
        -soft.value / hard.value * (hard.value * (s - outside)).sin()
    };
    model.ends_at(&u, value, 1.0);
}

fn relay(model: &mut Model) {
    let (u, force) = (model.unknown(), model.draw.between(0.3, 10.0));
    model.second_order(&u, &format!("-{force}*sign({u})"), [&0, &1]);
    let flight = force.value.recip() * 2.0;
    let (flights, share) = split(model.end.value / flight);
    model.ends_at(&u, flight * share * (Exact::one() - share) * [1.0, -1.0][flights as usize % 2], flight);
}

/// It falls at a steady rate down to 1, and exponentially from there.
fn saturation(model: &mut Model) {
    let (u, rate, bend) = (model.unknown(), model.draw.between(0.1, 3.0), model.moment());
    model.first_order(&u, &format!("-{rate}*min({u}, 1)"), format!("1 + {rate}*{bend}"));
    model.ends_at(&u, (-rate.value * (model.end.value - bend.value)).exp(), 0.0);
}

/// Each half swing is one round a centre that the friction has shifted, until the spring is too weak.
fn dry_friction(model: &mut Model) {
    let (u, friction) = (model.unknown(), model.draw.between(0.02, 0.9));
    model.second_order(&u, &format!("-{u} - {friction}*sign({})", u.rate()), [&1, &0]);
    let (mut position, mut left) = (Exact::one(), model.end.value);
    while position.abs() > friction.value && left > Exact::zero() {
        let center = friction.value * position.signum();
        position = center + (position - center) * left.min(Exact::pi()).cos();
        left -= Exact::pi();
    }
    model.ends_at(&u, position, 1.0);
}

/// It comes to zero and sticks, until a rising force pulls it free.
fn breakaway(model: &mut Model) {
    let (u, free) = (model.unknown(), model.moment());
    let brake = if model.draw.chance(0.5) { format!("sign({u})") } else { format!("if({u} > 0, 1, -3)") };
    model.first_order(&u, &format!("s/{free} - {brake}"), format!("{free}/4"));
    model.ends_at(&u, (model.end.value - free.value).powi(2) / (free.value * 2.0), 0.0);
}

fn bouncing_ball(model: &mut Model) {
    let (u, gravity, restitution) = (model.unknown(), model.draw.between(0.2, 1.5), model.draw.between(0.985, 1.0));
    model.second_order(&u, &format!("-{gravity}"), [&0, &1]);
    model.lines.push(format!("when {u} = 0 falling: {}", u.rate_times(format!("-{restitution}"))));
    let (mut speed, mut left) = (Exact::one(), model.end.value);
    while left > speed * 2.0 / gravity.value {
        (left, speed) = (left - speed * 2.0 / gravity.value, speed * restitution.value);
        model.events += 1;
    }
    model.ends_at(&u, left * (speed - gravity.value * left * 0.5), gravity.value.recip());
}

/// Counts the zeros of a condition that varies much faster than the state, or has one narrow peak.
fn counter(model: &mut Model) {
    let (count, clock, rate, center) =
        (model.unknown(), model.unknown(), model.draw.between(1.0, 50.0), model.moment());
    model.first_order(&count, "0", 1);
    model.first_order(&clock, "1", 0);
    let (condition, events) = match model.draw.below(3) {
        0 => (format!("sin({rate}*{clock}) = 0 rising"), split(rate.value * model.end.value / (Exact::pi() * 2.0)).0),
        1 => (format!("exp(-(100*{rate}*({clock} - {center}))^2) = 0.5"), 2),
        _ => (format!("max(0, 1 - 100*{rate}*abs({clock} - {center})) = 0.5 rising"), 1),
    };
    model.lines.push(format!("when {condition}: {}", count.becomes(format!("{count} + 1"))));
    model.events += events;
    model.ends_at(&count, Exact::of(events as f64 + 1.0), 0.0);
}

/// Torricelli's law has no value below an empty tank.
fn refilled_tank(model: &mut Model) {
    let (u, rate) = (model.unknown(), model.draw.between(0.0317, 0.5));
    model.first_order(&u, &format!("-2*{rate}*pi/3*sqrt({u})"), 1);
    model.lines.push(format!("when {u} = 0: {}", u.becomes(1)));
    let (refills, share) = split(rate.value * Exact::pi() / 3.0 * model.end.value);
    model.events += refills;
    model.ends_at(&u, (Exact::one() - share).powi(2), 1.0);
}

/// A standing wave in a sphere, whose equation is 0/0 at the centre.
fn sphere(model: &mut Model) {
    let (u, rate) = (model.unknown(), model.draw.between(0.1, 2.0));
    model.second_order(&u, &format!("-2*{}/s - {rate}^2*{u}", u.rate()), [&1, &0]);
    let angle = rate.value * model.end.value;
    model.ends_at(&u, angle.sin() / angle, angle.max(Exact::one()).recip());
}

/// A chain, in which each starts like a higher power of the time.
fn compartments(model: &mut Model) {
    let rate = model.draw.between(0.01, 3.0);
    let angle = rate.value * model.end.value;
    let (mut inflow, mut value) = ("0".to_string(), (-angle).exp());
    for n in 0..2 + model.draw.below(12) {
        let u = model.unknown();
        model.first_order(&u, &format!("{rate}*({inflow} - {u})"), u8::from(n == 0));
        model.ends_at(&u, value, 0.0);
        (inflow, value) = (u.to_string(), value * angle / (n + 1) as f64);
    }
}

/// A force that rises from zero: like a power, at the start or later, or out of cancellation.
fn rising_force(model: &mut Model) {
    let (u, end) = (model.unknown(), model.end.value);
    if model.draw.chance(0.3) {
        let rate = model.draw.between(0.01, 3.0);
        model.second_order(&u, &format!("1 - cos({rate}*s)"), [&0, &0]);
        return model.ends_at(
            &u,
            end * end * 0.5 - (Exact::one() - (rate.value * end).cos()) / rate.value.powi(2),
            0.0,
        );
    }
    let (power, start) =
        (model.draw.between(0.3, 12.0), if model.draw.chance(0.5) { model.moment() } else { Number::near(0.0) });
    model.second_order(&u, &format!("max(s - {start}, 0)^{power}"), [&0, &0]);
    model.ends_at(&u, (end - start.value).powf(power.value + 2.0) / ((power.value + 1.0) * (power.value + 2.0)), 0.0);
}
