//! What a plot of a run shows.

use clap::{Args, ValueEnum};
use figures::{AxisOptions, Recorder, View};

use crate::failure::Result;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum ViewName {
    Series,
    Phase,
    Orbits,
    #[value(alias = "poincare")]
    Section,
    Image,
    Energy,
    Roundoff,
    Steps,
    Pendulum,
    Chaos,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Logarithmic {
    X,
    Y,
    #[value(aliases = ["x,y", "both"])]
    Xy,
    None,
}

fn limits(text: &str) -> std::result::Result<[f64; 2], String> {
    let (low, high) = text.split_once([',', ':']).ok_or("give the two ends, as in 0,10")?;
    let value = |text: &str| equations::evaluate::<f64>(text).map_err(|_| format!("`{text}` is no number"));
    Ok([value(low)?, value(high)?])
}

#[derive(Args, Clone, Debug, Default, PartialEq)]
pub struct PictureOptions {
    /// What the plot shows [default: orbits of bodies, or else series and images; with the errors below]
    #[arg(long, value_enum)]
    view: Option<ViewName>,
    /// The columns, families or bodies to draw, with commas
    #[arg(long, value_name = "NAMES")]
    show: Vec<String>,
    /// Which axes are logarithmic [default: those for which the data call]
    #[arg(long, value_enum, value_name = "AXES")]
    log: Option<Logarithmic>,
    /// The title of the plot
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// The label of its horizontal axis
    #[arg(long, value_name = "TEXT")]
    xlabel: Option<String>,
    /// The label of its vertical axis
    #[arg(long, value_name = "TEXT")]
    ylabel: Option<String>,
    /// The ends of its horizontal axis
    #[arg(long, value_name = "FROM,TO", value_parser = limits, allow_hyphen_values = true)]
    xlim: Option<[f64; 2]>,
    /// The ends of its vertical axis
    #[arg(long, value_name = "FROM,TO", value_parser = limits, allow_hyphen_values = true)]
    ylim: Option<[f64; 2]>,
}

impl PictureOptions {
    pub fn is_given(&self) -> bool {
        *self != Self::default()
    }

    pub fn view(&self) -> View {
        self.view.map_or(View::Automatic, |view| match view {
            ViewName::Series => View::Series,
            ViewName::Phase => View::Phase,
            ViewName::Orbits => View::Orbits,
            ViewName::Section => View::Section,
            ViewName::Image => View::Image,
            ViewName::Energy => View::Energy,
            ViewName::Roundoff => View::Roundoff,
            ViewName::Steps => View::Steps,
            ViewName::Pendulum => View::Pendulum,
            ViewName::Chaos => View::Chaos,
        })
    }

    /// Whether it is left to the plot which columns it shows.
    pub fn is_free(&self) -> bool {
        self.view.is_none() && self.show.is_empty()
    }

    pub fn title_or(&self, default: impl Into<String>) -> String {
        self.title.clone().unwrap_or_else(|| default.into())
    }

    pub fn recorder(&self, columns: &[String]) -> Result<Recorder> {
        let axis = |which: Logarithmic, label: &Option<String>, limits: Option<[f64; 2]>| {
            let mut axis = AxisOptions::default();
            axis.log = self.log.map(|log| log == which || log == Logarithmic::Xy);
            (axis.label, axis.limits) = (label.clone(), limits);
            axis
        };
        let (x, y) = (axis(Logarithmic::X, &self.xlabel, self.xlim), axis(Logarithmic::Y, &self.ylabel, self.ylim));
        Ok(Recorder::new(self.view(), columns, &super::names(&self.show))?.with_axes(x, y)?)
    }
}
