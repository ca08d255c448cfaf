//! Following a run while it goes.

/// Something that the user should hear of.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// Whether it puts the result in doubt.
    pub is_warning: bool,
    /// What there is to say.
    pub text: String,
}

impl Note {
    pub(crate) fn remark(text: impl ToString) -> Self {
        Self { is_warning: false, text: text.to_string() }
    }

    pub(crate) fn warning(text: impl ToString) -> Self {
        Self { is_warning: true, text: text.to_string() }
    }
}

impl std::fmt::Display for Note {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}: {}", if self.is_warning { "warning" } else { "note" }, self.text)
    }
}

/// Which points of a run an [`Observer`] is given. The choice never changes the trajectory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// None.
    Nothing,
    /// The rows that the specification asks for, and the events.
    Rows,
    /// Also the start and every step, and enough points between them to draw a smooth curve.
    Curve,
}

/// Why a [`Point`] is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PointKind {
    /// The run starts or resumes here.
    Start,
    /// It is a time of output.
    Row,
    /// An event fires; the state is that before its action.
    Event,
    /// A step ends.
    Step,
    /// It lies inside a step, and is accurate enough for a picture only.
    Between,
}

/// The solution at one time, rounded to `f64`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Point<'a> {
    /// Why it is reported.
    pub kind: PointKind,
    /// The time.
    pub t: f64,
    /// The values of [`Run::names`](crate::Run::names).
    pub values: &'a [f64],
    /// The name of the event that fires.
    pub event: Option<&'a str>,
    /// The largest estimated round-off of any component, if it was asked for.
    pub roundoff: Option<f64>,
    /// The signed size of the step that ends here, unless that is the end of the run.
    pub step: Option<f64>,
    /// The relative error of the first invariant, if it was sampled here.
    pub energy_error: Option<f64>,
    /// What the indicators of chaos show, at a row or the end of a step.
    pub chaos: Option<&'a methods::Chaos>,
}

/// Watches a run or a study. `()` is one that wants to know nothing.
pub trait Observer {
    /// Which points it wants.
    fn detail(&self) -> Detail {
        Detail::Nothing
    }

    /// Called with each of them.
    fn point(&mut self, _point: &Point) {}

    /// Called with each note, as it arises. A run's [`Report`](crate::Report) has them too.
    fn note(&mut self, _note: &Note) {}

    /// Called up to a few hundred times a second, with the share of the work that is done, and words for where it is.
    fn progress(&mut self, _share: f64, _place: &dyn std::fmt::Display) {}

    /// Asked after each step and row of a [`Run`](crate::Run), which then saves itself and returns.
    fn is_interrupted(&self) -> bool {
        false
    }
}

impl Observer for () {}
