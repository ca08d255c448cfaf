//! What a plot of a run shows.

use clap::{Args, ValueEnum};
use figures::{Recorder, View};

use crate::failure::Result;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum ViewName {
    Series,
    Phase,
    Orbits,
    Energy,
    Roundoff,
    Steps,
    Pendulum,
}

#[derive(Args, Clone, Debug)]
pub struct PictureOptions {
    /// What the plot shows [default: orbits of bodies, or else series; with the errors below]
    #[arg(long, value_enum)]
    view: Option<ViewName>,
    /// The columns or bodies to draw, with commas
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    show: Vec<String>,
}

impl PictureOptions {
    pub fn view(&self) -> View {
        self.view.map_or(View::Automatic, |view| match view {
            ViewName::Series => View::Series,
            ViewName::Phase => View::Phase,
            ViewName::Orbits => View::Orbits,
            ViewName::Energy => View::Energy,
            ViewName::Roundoff => View::Roundoff,
            ViewName::Steps => View::Steps,
            ViewName::Pendulum => View::Pendulum,
        })
    }

    pub fn recorder(&self, names: &[String]) -> Result<Recorder> {
        Ok(Recorder::new(self.view(), names, &self.show)?)
    }
}
