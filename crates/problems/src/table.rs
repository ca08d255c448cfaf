//! A function given by measured points.

use fparith::{Real, Scalar};

use crate::files::records::{self, Dated};
use crate::{Error, Settings, Sheet};

/// What stands for a missing value in the files of NOAA.
const MISSING: [&str; 6] = ["-1", "-0.99", "-9.99", "-99.99", "-999", "-999.99"];

fn is_timed(sheet: &Sheet) -> bool {
    ["t", "time", "x", "distance"].iter().any(|heading| sheet.column(heading).is_ok())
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
        Self::read_with_remarks(text, columns, &Settings::new(), &mut Vec::new())
    }

    /// The same. What the file leaves open is added to the `remarks`.
    #[doc(hidden)]
    #[inline(never)]
    pub fn read_with_remarks(
        text: &str,
        columns: Option<(&str, &str)>,
        settings: &Settings,
        remarks: &mut Vec<String>,
    ) -> Result<Self, Error> {
        let is_old = settings.request.is_of_first_release;
        if !is_old && let Some(record) = records::read(text, columns.map(|(_, value)| value))? {
            remarks.push(record.remark);
            return Self::new(record.times, record.values);
        }
        // Dates may stand beside two columns of numbers, which are then the table.
        let plain = Sheet::parse(text).and_then(|sheet| {
            let (x, y) = columns
                .map_or_else(|| sheet.argument_and_value(is_old), |(x, y)| Ok((sheet.column(x)?, sheet.column(y)?)))?;
            Ok((sheet.numbers::<S>(x)?, x, y, sheet))
        });
        let (arguments, x, y, sheet) = match (plain, Dated::new(text)) {
            (Ok((.., sheet)), Ok(Some(_)))
                if columns.is_none() && !is_old && sheet.headings().len() > 2 && !is_timed(&sheet) =>
            {
                let problem = format!("it has the columns {}; name the two to use", sheet.headings().join(", "));
                return Err(Error::invalid("the table", problem));
            }
            (Ok((.., sheet)), Err(error)) if columns.is_none() && !is_old && !is_timed(&sheet) => return Err(error),
            (Ok(plain), _) => plain,
            (Err(error), Ok(None)) | (_, Err(error)) => return Err(error),
            (Err(_), Ok(Some(dated))) => {
                let sheet = Sheet::parse(&dated.text)?;
                let (x, y) = columns.map_or_else(
                    || sheet.argument_and_value(false),
                    |(x, y)| Ok((sheet.column(x)?, sheet.column(y)?)),
                )?;
                if x != 0 {
                    return Err(Error::invalid(
                        "the table",
                        "its rows begin with dates; name their column as the argument",
                    ));
                }
                remarks.push(dated.remark);
                (sheet.numbers(0)?.into_iter().map(Dated::days).collect(), x, y, sheet)
            }
        };
        let values = sheet.numbers::<S>(y)?;
        let is_missing = |row: &usize| MISSING.contains(&sheet.cell(*row, y));
        let has_gaps =
            !is_old && text.lines().take_while(|line| line.starts_with('#')).any(|line| line.contains("NOAA"));
        let gaps = (0..values.len()).filter(|row| has_gaps && is_missing(row)).count();
        remarks
            .extend((gaps > 0).then(|| format!("{gaps} rows have NOAA's mark for a missing value, and are left out")));
        let mut rows = crate::order::rising(arguments.len(), &|a, b| arguments[a].partial_cmp(&arguments[b]));
        rows.retain(|row| !(has_gaps && is_missing(row)));
        rows.dedup_by(|&mut a, &mut b| (arguments[a], values[a]) == (arguments[b], values[b]));
        if let Some(pair) = rows.windows(2).find(|pair| arguments[pair[0]] == arguments[pair[1]]) {
            let problem = format!("{} stands twice, with different values; keep one row", arguments[pair[1]]);
            return Err(sheet.refuse(pair[1], x, problem));
        }
        Self::new(rows.iter().map(|&row| arguments[row]).collect(), rows.iter().map(|&row| values[row]).collect())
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
