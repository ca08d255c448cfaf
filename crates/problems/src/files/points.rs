//! The points of a table, from whichever kind of file holds them.

use fparith::Scalar;

use super::number::{is_number, refuse_line};
use super::records::{self, Dated, Record};
use super::sheet::{ARGUMENTS, Sheet};
use crate::Error;
use crate::sky::looks_like_date;

/// What stands for a missing value in the files of NOAA.
const MISSING: [&str; 6] = ["-1", "-0.99", "-9.99", "-99.99", "-999", "-999.99"];

/// The headings of the argument and of the value, if the user has named them.
type Named<'a> = Option<(&'a str, &'a str)>;

/// With their arguments rising.
pub(crate) struct Points<S> {
    pub arguments: Vec<S>,
    pub values: Vec<S>,
    /// What the file leaves open, and what of that puts a result in doubt.
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
}

/// Two columns of a sheet, of which the first has been read.
struct Pair<S> {
    sheet: Sheet,
    argument: usize,
    value: usize,
    arguments: Vec<S>,
}

fn choose(sheet: &Sheet, named: Named, as_first_release: bool) -> Result<(usize, usize), Error> {
    named.map_or_else(|| sheet.argument_and_value(as_first_release), |(x, y)| Ok((sheet.column(x)?, sheet.column(y)?)))
}

impl<S: Scalar> Pair<S> {
    fn of_numbers(text: &str, named: Named, as_first_release: bool) -> Result<Self, Error> {
        let sheet = Sheet::parse(text)?;
        let (argument, value) = choose(&sheet, named, as_first_release)?;
        Ok(Self { arguments: sheet.numbers(argument)?, sheet, argument, value })
    }

    fn of_dates(dated: &Dated, named: Named) -> Result<Self, Error> {
        let sheet = Sheet::parse(&dated.text)?;
        let (argument, value) = choose(&sheet, named, false)?;
        // A column whose first cell is empty or wrong may still be the one that is meant.
        let has_numbers = |column: &usize| (0..sheet.len()).any(|row| is_number(sheet.cell(row, *column)));
        if argument != 0 {
            return Err(Error::invalid("the table", "its rows begin with dates; name their column as the argument"));
        } else if named.is_none() && (1..sheet.headings().len()).filter(has_numbers).count() > 1 {
            let problem = format!("it has the columns {}; name the two to use", sheet.headings().join(", "));
            return Err(Error::invalid("the table", problem));
        }
        Ok(Self { arguments: sheet.numbers(0)?.into_iter().map(Dated::days).collect(), sheet, argument, value })
    }

    /// For columns that the user has not named: a warning if dates stand beside them, which may have been meant. It
    /// refuses the pieces of a date, which have passed for columns.
    fn doubt(&self, text: &str) -> Result<Option<String>, Error> {
        let (sheet, line) = (&self.sheet, self.sheet.line(0));
        let names_a_month = text.lines().nth(line.saturating_sub(1)).is_some_and(records::names_a_month);
        if names_a_month && sheet.is_numeric(0) {
            return Err(refuse_line(line, records::NAMED_MONTH));
        }
        let [argument, value] = [self.argument, self.value].map(|column| &sheet.headings()[column]);
        let has_dates = names_a_month || (!sheet.is_numeric(0) && looks_like_date(sheet.cell(0, 0)));
        Ok((has_dates && !ARGUMENTS.contains(&argument.to_lowercase().as_str())).then(|| {
            format!("its dates are not used: it is read as `{value}` against `{argument}`; name the two columns to use")
        }))
    }

    fn sorted(self, has_marks: bool) -> Result<Points<S>, Error> {
        let Self { sheet, argument, value, arguments } = self;
        let values = sheet.numbers::<S>(value)?;
        let mut rows = crate::order::rising(arguments.len(), &|a, b| arguments[a].partial_cmp(&arguments[b]));
        rows.retain(|&row| !(has_marks && MISSING.contains(&sheet.cell(row, value))));
        let gaps = arguments.len() - rows.len();
        rows.dedup_by(|&mut a, &mut b| (arguments[a], values[a]) == (arguments[b], values[b]));
        if let Some(pair) = rows.windows(2).find(|pair| arguments[pair[0]] == arguments[pair[1]]) {
            let problem = format!("{} stands twice, with different values; keep one row", arguments[pair[1]]);
            return Err(sheet.refuse(pair[1], argument, problem));
        }
        let remark = (gaps > 0).then(|| format!("{gaps} rows have NOAA's mark for a missing value, and are left out"));
        Ok(Points {
            arguments: rows.iter().map(|&row| arguments[row]).collect(),
            values: rows.iter().map(|&row| values[row]).collect(),
            remarks: remark.into_iter().collect(),
            warnings: Vec::new(),
        })
    }
}

impl<S: Scalar> Points<S> {
    /// Two columns of numbers are the table, whatever else the file has. The first release knew nothing else.
    pub fn read(text: &str, named: Named, as_first_release: bool) -> Result<Self, Error> {
        if as_first_release {
            return Pair::of_numbers(text, named, true)?.sorted(false);
        }
        let has_marks = text.lines().take_while(|line| line.starts_with('#')).any(|line| line.contains("NOAA"));
        match records::read(text, named.map(|(_, value)| value)) {
            Ok(Some(Record { times, values, remark })) => {
                return Ok(Self { arguments: times, values, remarks: vec![remark], warnings: Vec::new() });
            }
            // The names may be those of its columns, and not of a channel.
            Err(error) => {
                let pair = named.and_then(|_| Pair::of_numbers(text, named, false).ok());
                return pair.ok_or(error)?.sorted(has_marks);
            }
            Ok(None) => {}
        }
        match Pair::of_numbers(text, named, false) {
            Ok(pair) => {
                let warning = if named.is_none() { pair.doubt(text)? } else { None };
                Ok(Self { warnings: warning.into_iter().collect(), ..pair.sorted(has_marks)? })
            }
            Err(error) => {
                let dated = Dated::new(text)?.ok_or(error)?;
                let mut points = Pair::of_dates(&dated, named)?.sorted(has_marks)?;
                points.remarks.insert(0, dated.remark);
                Ok(points)
            }
        }
    }
}
