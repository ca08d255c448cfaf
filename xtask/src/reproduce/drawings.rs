//! The figures of the README and the manual.

use analysis::Stability;
use figures::{Figure, Panel, Recorder, View};
use methods::{Method, Outputs, Sample, Steps};
use problems::Settings;

use super::roundoff::OUTER;
use crate::{Result, committed};

pub(super) fn draw(quick: bool) -> Result {
    for (name, figure) in [("brouwers-law", law(quick)?), ("vibration", vibration()?), ("stability", regions()?)] {
        let path = format!("docs/figures/{name}.png");
        if quick {
            println!("{path} would have {} bytes", figure.to_png()?.len());
        } else {
            figure.save(committed::path(&path))?;
            println!("wrote {path}");
        }
    }
    Ok(())
}

fn law(quick: bool) -> Result<Figure> {
    let members = if quick { 4 } else { 100 };
    let result =
        OUTER.ensemble(&Method::gauss(16).erased(), members, [if quick { 20 } else { 1000 }, 60], |plan| plan)?;
    let title = format!("The outer solar system over 10⁷ days: {members} runs of gauss16");
    Ok(Figure::new(&title, [Panel::energy_growth(&result), Panel::jump_histogram(&result)]))
}

fn vibration() -> Result<Figure> {
    let problem = equations::vibration::<f64>(
        &Settings::new().with("spring", "sin(u)").with("force", "3*cos(4*t)").with("b", "0.03"),
    )?;
    let mut recorder = Recorder::new(View::Series, &problem.system.names(), &[])?;
    let mut run = problem.integrator(&Method::named("centered")?, Steps::fixed(0.05))?;
    run.run(140.0, &Outputs::steps(1), &mut |sample: &Sample| recorder.push(sample.t, &sample.y))?;
    Ok(recorder.figure("u'' + 0.03 u' + sin u = 3 cos 4t"))
}

fn regions() -> Result<Figure> {
    let names = ["rk4", "rk2", "euler"];
    let regions = names
        .iter()
        .map(|name| Ok(Stability::new(&Method::named(name)?).ok_or("no region")?))
        .collect::<Result<Vec<_>>>()?;
    Ok(Figure::new("Regions of stability", [Panel::stability_regions(names.into_iter().zip(&regions))]))
}
