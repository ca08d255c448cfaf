//! Dates, in barycentric dynamical time (TDB). The calendar is Julian before 1582-10-15, as astronomers have it, and the
//! year before 1 is 0.

use fparith::{Real, Scalar};

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
/// The number of the day 1582-10-15, and of the modified Julian date 0.
const FIRST_GREGORIAN: i64 = 2_299_161;
pub(crate) const MODIFIED: f64 = 2_400_000.5;
pub(crate) const J2000: f64 = 2_451_545.0;
/// A number from this one on is taken for a Julian date, where it could be one. That is in the year -1975.
pub(crate) const LEAST_JULIAN_DATE: f64 = 1e6;
const FORMS: &str = "write 2030-01-01, 2030-01-01T12:00 or JD2462502.5";

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Day {
    pub year: i64,
    pub month: i64,
    pub day: i64,
}

impl Day {
    /// The Julian date of its noon.
    fn number(self) -> i64 {
        // From March on, so that the leap day is the last.
        let (year, month) = if self.month > 2 { (self.year, self.month - 3) } else { (self.year - 1, self.month + 9) };
        let julian = self.day + (153 * month + 2) / 5 + 365 * year + year.div_euclid(4) + 1_721_117;
        let is_gregorian = self >= Self { year: 1582, month: 10, day: 15 };
        if is_gregorian { julian - year.div_euclid(100) + year.div_euclid(400) + 2 } else { julian }
    }

    fn of_number(number: i64) -> Self {
        let centuries = if number >= FIRST_GREGORIAN { (4 * (number - 1_721_120) + 3) / 146_097 } else { 0 };
        let skipped = if number >= FIRST_GREGORIAN { centuries - centuries / 4 - 2 } else { 0 };
        let days = number + skipped - 1_721_118;
        let year = (4 * days + 3).div_euclid(1461);
        let of_year = days - (1461 * year).div_euclid(4);
        let month = (5 * of_year + 2) / 153;
        let day = of_year - (153 * month + 2) / 5 + 1;
        if month < 10 { Self { year, month: month + 3, day } } else { Self { year: year + 1, month: month - 9, day } }
    }

    /// The Julian date of its beginning, if there is such a day.
    pub fn midnight(self) -> Option<f64> {
        let is_plausible =
            self.year.abs() < 1_000_000_000 && (1..=12).contains(&self.month) && (1..=31).contains(&self.day);
        (is_plausible && Self::of_number(self.number()) == self).then(|| self.number() as f64 - 0.5)
    }
}

/// Whether a word begins like the English name of one.
pub(crate) fn is_month(word: &str) -> bool {
    word.get(..3).is_some_and(|start| MONTHS.iter().any(|month| month.eq_ignore_ascii_case(start)))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the text is meant as a date, be it one that [`julian_date`] reads or not. `1/1/2030` is no quotient.
pub fn looks_like_date(text: &str) -> bool {
    let text = text.trim().to_lowercase();
    let is_number = |rest: &str| rest.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '-');
    let day = text.trim_start_matches('-').split([' ', ':']).next().unwrap_or("");
    let in_three_parts = |mark: char| {
        let parts: Vec<&str> = day.splitn(3, mark).collect();
        let [first, month, last] = parts[..] else { return false };
        let last = last.split(['t', '.']).next().unwrap_or("");
        let has_year = [[first, last], [last, first]].iter().any(|[year, day]| year.len() >= 4 && day.len() <= 2);
        let is_month = MONTHS.contains(&month) || (is_digits(month) && month.len() <= 2);
        let is_padded = mark == '-' && [month.len(), last.len()] == [2, 2];
        is_digits(first) && is_digits(last) && is_month && (has_year || is_padded)
    };
    let is_month = day.split_once('-').is_some_and(|(year, month)| {
        is_digits(year) && year.len() == 4 && is_digits(month) && month.len() == 2 && month.starts_with('0')
    });
    ["jd", "mjd"].iter().any(|prefix| text.strip_prefix(prefix).is_some_and(is_number))
        || text.starts_with("j2000")
        || is_month
        || ['-', '/', '.'].into_iter().any(in_three_parts)
}

/// Reads `2030-01-01`, `2030-Jan-01`, `2030-01-01.25`, `2030-01-01T12:00:30.5`, `JD2462502.5`, `MJD62502` or `J2000`.
///
/// # Errors
/// What is wrong with the text, and what would be right.
pub fn julian_date<W: Scalar>(text: &str) -> Result<W, String> {
    let lower = text.trim().to_lowercase();
    if ["z", "utc", "ut"].iter().any(|scale| lower.ends_with(scale)) {
        return Err("dates are in TDB, which since 2017 is 69.18 s ahead of UTC; leave the time scale out".into());
    }
    let plain = lower.trim_end_matches("tdb").trim_end_matches("tt").trim_end();
    let number = |text: &str| W::from_decimal(text.trim()).ok();
    let date = match (plain.strip_prefix("jd"), plain.strip_prefix("mjd")) {
        (Some(date), _) => number(date),
        (_, Some(modified)) => number(modified).map(|date| date + MODIFIED),
        _ if matches!(plain, "j2000" | "j2000.0") => Some(W::of(J2000)),
        _ => calendar_date(plain),
    };
    date.ok_or_else(|| format!("it is no date; {FORMS}"))
}

fn calendar_date<W: Scalar>(text: &str) -> Option<W> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let [year, month, rest] = text.splitn(3, '-').collect::<Vec<_>>()[..] else { return None };
    let (day, clock) = rest.split_once(['t', ' ']).unwrap_or((rest, ""));
    let (day, fraction) = day.split_once('.').unwrap_or((day, "0"));
    let whole = |text: &str| text.parse::<i64>().ok().filter(|_| is_digits(text));
    let month = MONTHS.iter().position(|name| *name == month).map(|n| n as i64 + 1).or(whole(month))?;
    let midnight = Day {
        year: sign * whole(year).filter(|_| year.len() > 2 || sign < 0)?,
        month,
        day: whole(day).filter(|_| day.len() <= 2)?,
    }
    .midnight()?;
    let mut parts = clock.trim().split(':').filter(|part| !part.is_empty());
    let mut seconds = W::from_decimal(&format!("0.{fraction}")).ok().filter(|_| is_digits(fraction))? * 86400.0;
    for ((size, limit), part) in [(3600.0, 24.0), (60.0, 60.0), (1.0, 60.0)].into_iter().zip(&mut parts) {
        let is_plain = part.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        seconds += W::from_decimal(part).ok().filter(|&value| is_plain && value < W::of(limit))? * size;
    }
    parts.next().is_none().then(|| seconds / 86400.0 + midnight)
}

/// As `2030-01-01T12:00:00`, with milliseconds if there are any. `None` beyond a billion years.
pub fn date_text<W: Scalar>(julian_date: W) -> Option<String> {
    const DAY: i64 = 86_400_000;
    let number = Some(julian_date.to_f64().round()).filter(|number| number.abs() < 3e11)?;
    let milliseconds = Real::round((julian_date - number + 0.5) * DAY as f64).to_f64() as i64;
    let Day { year, month, day } = Day::of_number(number as i64 + milliseconds.div_euclid(DAY));
    let (seconds, rest) = (milliseconds.rem_euclid(DAY) / 1000, milliseconds.rem_euclid(1000));
    let (sign, fraction) =
        (if year < 0 { "-" } else { "" }, if rest > 0 { format!(".{rest:03}") } else { String::new() });
    let clock = format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    Some(format!("{sign}{:04}-{month:02}-{day:02}T{clock}{fraction}", year.abs()))
}

/// The same for messages, without a time of 0.
pub(crate) fn short_date<W: Scalar>(julian_date: W) -> String {
    date_text(julian_date).map_or(format!("JD{julian_date}"), |text| text.trim_end_matches("T00:00:00").into())
}
