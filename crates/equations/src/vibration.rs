//! The general vibration model, whose spring and force are formulas.

use fparith::Scalar;
use methods::Damping;
use problems::{Entry, Problem, Settings};

use crate::{Error, Model, evaluate};

/// The entry of [`vibration`], to list beside the catalogue.
pub fn vibration_entry() -> Entry {
    Entry::new(
        "vibration",
        "mass·u'' + f(u') + spring = force; f is b·u' or, if damping is quadratic, b·|u'|·u'",
        "mass=1 damping=linear b=0 spring=u force=0 u0=1 v0=0",
        "Langtangen and Linge, Finite Difference Computing for Oscillatory Phenomena",
    )
}

/// `m u'' + f(u') + s(u) = F(t)`, with the parameters of [`vibration_entry`].
///
/// # Errors
/// A parameter is unknown or out of its range, or a formula is wrong.
pub fn vibration<S: Scalar>(settings: &Settings) -> Result<Problem<S>, Error> {
    let defaults = vibration_entry().parameters;
    settings.allow(&defaults.iter().map(|default| default.0).collect::<Vec<_>>())?;
    let text = |name: &str| {
        settings.get(name).or(defaults.iter().find(|default| default.0 == name).map(|default| default.1)).unwrap_or("")
    };
    let refuse = |name: &str, must: &str| Error::Setting {
        name: name.into(),
        column: 1,
        problem: format!("it is `{}`; it must be {must}", text(name)),
    };
    let mass = evaluate::<S>(text("mass"))
        .ok()
        .filter(|&mass| mass > S::zero())
        .ok_or_else(|| refuse("mass", "a positive number"))?;
    let b = evaluate::<S>(text("b")).map_err(|_| refuse("b", "a number"))?;
    let (friction, damping) = match text("damping") {
        "linear" => (" - b*u'", Damping::Linear(b / mass)),
        "quadratic" => (" - b*abs(u')*u'", Damping::Quadratic(b / mass)),
        _ => return Err(refuse("damping", "linear or quadratic")),
    };
    let (formulas, is_damped) =
        (defaults.iter().map(|default| default.0).filter(|&name| name != "damping"), b != S::zero());
    let mut model =
        format!("u'' = (force - spring{})/mass; u(0) = u0; u'(0) = v0\n", if is_damped { friction } else { "" });
    model.extend(formulas.clone().map(|name| format!("{name} = 0\n")));
    if !is_damped && (text("spring"), text("force")) == ("u", "0") {
        model +=
            "invariant energy = (mass*u'^2 + u^2)/2; exact u = u0*cos(t/sqrt(mass)) + v0*sqrt(mass)*sin(t/sqrt(mass))";
    }
    // A formula that reads the velocity is more damping than the one declared.
    let damping = (!text("spring").contains('\'') && !text("force").contains('\'')).then_some(damping);
    let mut settings = formulas.fold(Settings::new(), |settings, name| settings.with(name, text(name)));
    let mut problem = Model::parse(&model)?.damped_problem(&mut settings, damping)?;
    problem.end = Some(S::of(50.0));
    Ok(problem)
}
