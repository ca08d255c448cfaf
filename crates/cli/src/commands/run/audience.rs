//! Follows a run for the terminal and the plot, and passes signals on to it.

use figures::{Channel, Recorder};
use runs::{Detail, Note, Observer, Point, PointKind};

use crate::console::Terminal;
use crate::signals::Signals;

pub struct Audience {
    pub terminal: Terminal,
    pub signals: Signals,
    pub recorder: Option<Recorder>,
    /// Those that the recorder has seen.
    pub steps: u64,
}

impl Observer for Audience {
    fn detail(&self) -> Detail {
        if self.recorder.is_some() { Detail::Curve } else { Detail::Nothing }
    }

    fn point(&mut self, point: &Point) {
        let Some(recorder) = &mut self.recorder else { return };
        self.steps += u64::from(point.kind == PointKind::Step);
        recorder.push(point.t, point.values);
        point.event.into_iter().for_each(|name| recorder.push_event(name, point.t, point.values));
        if let Some(chaos) = point.chaos {
            recorder.push_chaos(
                point.t,
                chaos.megno,
                &Vec::from_iter(chaos.exponents.iter().map(|exponent| exponent.value)),
            );
        }
        let channels =
            [(Channel::Roundoff, point.roundoff), (Channel::Step, point.step), (Channel::Energy, point.energy_error)];
        for (channel, value) in channels {
            value.into_iter().for_each(|value| recorder.push_channel(channel, point.t, value));
        }
    }

    fn note(&mut self, note: &Note) {
        self.terminal.note(note);
    }

    fn progress(&mut self, share: f64, place: &dyn std::fmt::Display) {
        self.terminal.progress(share, place);
    }

    fn is_interrupted(&self) -> bool {
        self.signals.status().is_some()
    }
}
