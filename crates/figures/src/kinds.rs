//! The panels of the analyses.

use analysis::{EnsembleResult, Level, Moments, Snapshot, Trial};

use crate::figure::Point;
use crate::{Mark, Panel};

/// `y = c x^power`, at the geometric mean height of the points.
fn power_law(points: &[Point], power: f64) -> Vec<Point> {
    let usable: Vec<Point> = points.iter().copied().filter(|point| point.0 > 0.0 && point.1 > 0.0).collect();
    let level = (usable.iter().map(|(x, y)| y.ln() - power * x.ln()).sum::<f64>() / usable.len() as f64).exp();
    usable
        .iter()
        .step_by(usable.len() / 200 + 1)
        .chain(usable.last())
        .map(|&(x, _)| (x, level * x.powf(power)))
        .collect()
}

fn over_time(result: &EnsembleResult, value: impl Fn(&Snapshot) -> f64) -> Vec<Point> {
    let mut track = crate::recorder::Track::default();
    result.snapshots().iter().for_each(|snapshot| track.push(snapshot.elapsed.ln(), snapshot.elapsed, value(snapshot)));
    track.points()
}

impl Panel {
    /// The samples are dots: lines between them would look like data. With `log_time`, beside the square-root law.
    pub(crate) fn energy_error(time: &str, points: &[Point], log_time: bool) -> Self {
        const NAME: &str = "relative energy error";
        let panel = Self::new(time, NAME).with_log(log_time, true);
        if !log_time {
            return panel.with_series(NAME, Mark::Dots, points.to_vec());
        }
        let points: Vec<Point> = points.iter().map(|&(t, error)| (t.abs(), error)).collect();
        let law = power_law(&points, 0.5);
        panel.with_series("samples", Mark::Dots, points).with_series("square-root law", Mark::Dashed, law)
    }

    /// The deviation and the mean of an ensemble's energy error over time, with the square-root law.
    pub fn energy_growth(result: &EnsembleResult) -> Self {
        let deviation = over_time(result, |snapshot| snapshot.energy_error.deviation());
        let law = power_law(&deviation, 0.5);
        Self::new("t", "relative energy error")
            .with_log(true, true)
            .with_series("deviation", Mark::Line, deviation)
            .with_series("square-root law", Mark::Dashed, law)
            .with_series("|mean|", Mark::Line, over_time(result, |snapshot| snapshot.energy_error.mean().abs()))
    }

    /// The histogram of an ensemble's energy jumps, with the normal curve of the same mean and deviation.
    pub fn jump_histogram(result: &EnsembleResult) -> Self {
        const BINS: usize = 41;
        let (mean, deviation) = (result.jumps().mean(), result.jumps().deviation());
        let half = 0.45 * 8.0 * deviation / BINS as f64;
        let bars = result
            .jump_histogram(BINS)
            .into_iter()
            .flat_map(|(x, density)| [(x - half, 0.0), (x + half, density * deviation)]);
        let normal = (-100..=100)
            .map(|n| f64::from(n) / 25.0)
            .map(|z| (mean + z * deviation, (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt()));
        Self::new("jump of the relative energy error", "density × deviation")
            .with_series("jumps", Mark::Blocks, bars)
            .with_series("normal curve", Mark::Dashed, normal)
    }

    /// An ensemble's mean round-off estimate and its mean true error, as far as it has them.
    pub fn estimate_against_error(result: &EnsembleResult) -> Self {
        type Column = fn(&Snapshot) -> &Moments;
        let columns: [(&str, Column); 2] =
            [("true error", |snapshot| &snapshot.global_error), ("estimate", |snapshot| &snapshot.estimate)];
        let curves = columns.map(|(name, of)| (name, over_time(result, |snapshot| of(snapshot).mean())));
        let panel = Self::new("t", "mean error of the positions").with_log(true, true);
        curves
            .into_iter()
            .filter(|curve| !curve.1.is_empty())
            .fold(panel, |panel, (name, points)| panel.with_series(name, Mark::Line, points))
    }

    /// Errors against steps for some methods, each with a marker of the slope that its order would have.
    pub fn convergence<'a>(studies: impl IntoIterator<Item = (&'a str, u32, &'a [Level])>) -> Self {
        let mut panel = Self::new("step", "error").with_log(true, true);
        for (name, order, levels) in studies {
            let points: Vec<Point> = levels.iter().map(|level| (level.step, level.error)).collect();
            // A triangle under the pair of points that shows the order best.
            let miss = |n: &usize| levels[*n].rate.map_or(f64::INFINITY, |rate| (rate - f64::from(order)).abs());
            let triangle = (1..levels.len()).min_by(|a, b| miss(a).total_cmp(&miss(b))).map(|n| {
                let ((h, error), wide) = (points[n], points[n - 1].0);
                vec![
                    (h, error / 2.0),
                    (wide, error / 2.0),
                    (wide, error / 2.0 * (wide / h).powi(order as i32)),
                    (h, error / 2.0),
                ]
            });
            panel = panel.with_series(&format!("{name} (slope {order})"), Mark::Marked, points).with_series(
                "",
                Mark::Dashed,
                triangle.unwrap_or_default(),
            );
        }
        panel
    }

    /// Time against error for some methods.
    pub fn work_precision<'a>(runs: impl IntoIterator<Item = (&'a str, &'a [Trial])>) -> Self {
        let panel = Self::new("error", "seconds").with_log(true, true);
        runs.into_iter().fold(panel, |panel, (name, trials)| {
            panel.with_series(name, Mark::Marked, trials.iter().map(|trial| (trial.error, trial.seconds)))
        })
    }
}
