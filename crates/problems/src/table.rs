//! A function given by measured points.

use fparith::{Real, Scalar};

use crate::files::Points;
use crate::{Error, Problem, Settings};

/// How the tables of a problem are read, and what there is to say of them.
#[doc(hidden)]
pub struct TableNotes {
    as_first_release: bool,
    remarks: Vec<String>,
    warnings: Vec<String>,
}

impl TableNotes {
    pub fn new(settings: &Settings) -> Self {
        Self { as_first_release: settings.request.is_of_first_release, remarks: Vec::new(), warnings: Vec::new() }
    }

    pub fn add_to<S: Scalar>(self, problem: &mut Problem<S>) {
        problem.remarks.extend(self.remarks);
        problem.warnings.extend(self.warnings);
    }
}

/// Straight lines between points. Outside them it keeps the first or the last value.
#[derive(Clone, Debug)]
pub struct Table<S> {
    x: Vec<S>,
    y: Vec<S>,
}

impl<S: Scalar> Table<S> {
    /// A table of at least two finite points, with `x` rising.
    ///
    /// # Errors
    /// The points are not so.
    pub fn new(x: Vec<S>, y: Vec<S>) -> Result<Self, Error> {
        if x.len() < 2 || x.len() != y.len() || x.iter().chain(&y).any(|value| !value.is_finite()) {
            return Err(Error::invalid("the table", "it needs at least two rows, each of two finite numbers"));
        }
        match x.windows(2).find(|pair| pair[0] >= pair[1]) {
            Some(pair) => Err(Error::invalid(
                "the table",
                format!("its argument goes from {} to {}; it must rise from row to row", pair[0], pair[1]),
            )),
            None => Ok(Self { x, y }),
        }
    }

    /// Reads two columns, by their headings or else the first two of numbers. The rows may come in any order, and
    /// begin with dates. Records of earthquakes and of oscilloscopes are recognised.
    ///
    /// # Errors
    /// A column is missing, a cell is not a number, or two rows have the same argument.
    pub fn read(text: &str, columns: Option<(&str, &str)>) -> Result<Self, Error> {
        let Points { arguments, values, .. } = Points::read(text, columns, false)?;
        Self::new(arguments, values)
    }

    /// The same for the file at `path`, of which the `notes` learn what it leaves open.
    #[doc(hidden)]
    #[inline(never)]
    pub fn read_file(
        text: &str,
        path: &str,
        columns: Option<(&str, &str)>,
        notes: &mut TableNotes,
    ) -> Result<Self, Error> {
        let points = Points::read(text, columns, notes.as_first_release)?;
        let in_file = |note: String| format!("{path}: {note}");
        notes.remarks.extend(points.remarks.into_iter().map(in_file));
        notes.warnings.extend(points.warnings.into_iter().map(in_file));
        Self::new(points.arguments, points.values)
    }

    /// The arguments of the points.
    pub fn knots(&self) -> &[S] {
        &self.x
    }

    /// The value at `x`.
    pub fn evaluate<R: Real>(&self, x: R) -> R {
        let last = self.x.len() - 1;
        self.between(x.max(R::of(self.x[0])).min(R::of(self.x[last])), 0, last)
    }

    /// The value at `x` of the line that ends at point `row`, wherever `x` is. There is one more after the last point.
    #[doc(hidden)]
    pub fn along<R: Real>(&self, row: usize, x: R) -> R {
        if row == 0 || row >= self.x.len() {
            return R::of(self.y[row.min(self.y.len() - 1)]);
        }
        let share = (x - R::of(self.x[row - 1])) / R::of(self.x[row] - self.x[row - 1]);
        R::of(self.y[row - 1]) + share * R::of(self.y[row] - self.y[row - 1])
    }

    /// Bisection that follows both halves where the lanes disagree.
    fn between<R: Real>(&self, x: R, low: usize, high: usize) -> R {
        if high == low + 1 {
            return self.along(high, x);
        }
        let middle = low.midpoint(high);
        let knot = R::of(self.x[middle]);
        match (x.any_less(knot), R::zero().any_less(x.if_less(knot, R::zero(), R::one()))) {
            (true, true) => x.if_less(knot, self.between(x, low, middle), self.between(x, middle, high)),
            (true, false) => self.between(x, low, middle),
            (false, _) => self.between(x, middle, high),
        }
    }

    /// The table of second differences; each end repeats its neighbour.
    pub(crate) fn curvature(&self) -> Self {
        let (x, y, last) = (&self.x, &self.y, self.x.len() - 1);
        let slope = |i: usize| (y[i + 1] - y[i]) / (x[i + 1] - x[i]);
        let second =
            |i: usize| if last < 2 { S::zero() } else { (slope(i) - slope(i - 1)) * 2.0 / (x[i + 1] - x[i - 1]) };
        Self { x: x.clone(), y: (0..=last).map(|i| second(i.min(last - 1).max(1))).collect() }
    }
}
