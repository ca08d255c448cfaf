//! What has become of the members of an ensemble: as maps over two parameters, or else as points.

use analysis::{Axis, EnsembleResult, Member};

use crate::figure::{Image, printable};
use crate::{Mark, Panel};

/// The colours of a map would be lost on values of MEGNO beyond these.
const MEGNO_RANGE: [f64; 2] = [0.0, 8.0];
/// Along an axis, at most so many members are drawn.
const MAX_CELLS: usize = 1200;

#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Megno,
    Exponent,
    Survival,
}

impl Measure {
    fn name(self) -> &'static str {
        match self {
            Self::Megno => "mean MEGNO",
            Self::Exponent => "largest Lyapunov exponent",
            Self::Survival => "time survived",
        }
    }

    /// The indicators of a member that has escaped or collided must not pass for a result.
    fn of(self, member: &Member) -> Option<f64> {
        match self {
            Self::Survival => member.survived,
            _ if member.is_lost() => None,
            Self::Megno => member.megno,
            Self::Exponent => member.lyapunov,
        }
    }

    fn map(self, result: &EnsembleResult, [across, up]: [&Axis; 2]) -> Panel {
        let (columns, rows) = (cells(across), cells(up));
        let shade = |value: f64| match self {
            Self::Megno => value.clamp(MEGNO_RANGE[0], MEGNO_RANGE[1]),
            Self::Exponent => value,
            Self::Survival => value.log10(),
        };
        let value = |number: usize| {
            result.members().get(&(number as u64)).and_then(|member| self.of(member)).map_or(f64::NAN, shade)
        };
        let values: Vec<f64> = rows
            .iter()
            .flat_map(|row| columns.iter().map(move |column| value(row * across.values.len() + column)))
            .collect();
        let name = match self {
            Self::Megno if values.contains(&MEGNO_RANGE[1]) => format!("{}, up to {}", self.name(), MEGNO_RANGE[1]),
            Self::Survival => format!("log10 of the {}", self.name()),
            _ => self.name().into(),
        };
        let is_cut = |member: &Member| self == Self::Survival && member.stop.is_some() && !member.is_lost();
        let limit = result.members().values().any(is_cut).then(|| "the limit on MEGNO also ends a member".into());
        let blanks = values.iter().any(|value| !value.is_finite()).then(|| self.blanks(result)).flatten();
        let caption = Vec::from_iter(limit.into_iter().chain(blanks)).join("; ");
        let image =
            Image { name: printable(&name), extent: [edges(across), edges(up)], columns: columns.len(), values };
        Panel { image: Some(image), ..Panel::new(&across.name, &up.name).with_caption(&caption) }
    }

    /// Why a map has them.
    fn blanks(self, result: &EnsembleResult) -> Option<String> {
        let (members, all) =
            (|| result.members().values(), result.axes().unwrap_or_default().iter().map(|axis| axis.values.len()));
        let reasons = [
            (self != Self::Survival && members().any(Member::is_lost), "escaped, collided or stopped by an event"),
            (self == Self::Survival && members().any(|member| member.survived == Some(0.0)), "stopped at the start"),
            (members().any(|member| member.failure.is_some()), "failed"),
            (members().len() < all.product::<usize>(), "not run"),
        ];
        let reasons: Vec<&str> = reasons.into_iter().filter_map(|(holds, reason)| holds.then_some(reason)).collect();
        (!reasons.is_empty()).then(|| format!("blank: {}", reasons.join("; or ")))
    }

    fn points(self, result: &EnsembleResult, axis: Option<&Axis>) -> Panel {
        let place = |number: u64| result.place(number).first().copied().unwrap_or(number as f64);
        let points = result.members().iter().filter_map(|(&number, member)| Some((place(number), self.of(member)?)));
        let panel = Panel::new(axis.map_or("member", |axis| &axis.name), self.name());
        panel.with_log(false, self == Self::Survival).with_series(self.name(), Mark::Dots, points)
    }
}

/// The number of the value in each cell of an image, from the least value up.
fn cells(axis: &Axis) -> Vec<usize> {
    let (count, is_falling) = (axis.values.len(), axis.values.first() > axis.values.last());
    let numbers = (0..count.min(MAX_CELLS)).map(|cell| cell * count / count.min(MAX_CELLS));
    numbers.map(|number| if is_falling { count - 1 - number } else { number }).collect()
}

fn edges(axis: &Axis) -> [f64; 2] {
    let [least, greatest] = [f64::min, f64::max].map(|pick| axis.values.iter().copied().fold(f64::NAN, pick));
    let spacing =
        if greatest > least { (greatest - least) / (axis.values.len() - 1) as f64 } else { least.abs().max(1.0) };
    [least - spacing / 2.0, greatest + spacing / 2.0]
}

impl Panel {
    /// For an ensemble of [fates](analysis::Ensemble::of_fates): each indicator that it has, and the time survived unless
    /// all members have lasted. Over two parameters they are images.
    pub fn fates(result: &EnsembleResult) -> Vec<Self> {
        let any = |holds: fn(&Member) -> bool| result.members().values().any(holds);
        let (has_megno, has_exponent) = (any(|member| member.megno.is_some()), any(|member| member.lyapunov.is_some()));
        let measures = [
            (Measure::Megno, has_megno),
            (Measure::Exponent, has_exponent),
            (Measure::Survival, any(Member::is_lost) || !(has_megno || has_exponent)),
        ];
        let panel = |measure: Measure| match result.axes().unwrap_or_default() {
            [across, up] if !(across.values.is_empty() || up.values.is_empty()) => measure.map(result, [across, up]),
            axes => measure.points(result, axes.first()),
        };
        measures.into_iter().filter_map(|(measure, is_shown)| is_shown.then_some(measure)).map(panel).collect()
    }
}
