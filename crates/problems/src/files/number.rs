//! Numbers as people and spreadsheets write them.

use fparith::Scalar;

use crate::Error;

/// The text in the syntax of `Scalar::from_decimal`, except that a comma stays.
pub(super) fn normalize(cell: &str) -> String {
    let mut plain: String = cell
        .trim_start_matches('\'')
        .chars()
        .map(|c| match c {
            '−' | '–' | '‐' | '‑' | '－' => '-',
            'D' | 'd' => 'e',
            other => other,
        })
        .collect();
    // Fortran drops the letter from exponents of three digits.
    let tail = plain.len().saturating_sub(4);
    if plain.is_ascii()
        && tail > 2
        && plain[..tail].contains('.')
        && !plain.contains(['e', 'E'])
        && plain[tail..].starts_with(['-', '+'])
    {
        plain.insert(tail, 'e');
    }
    plain
}

pub(super) fn is_number(cell: &str) -> bool {
    let plain = normalize(cell).replacen(',', ".", 1);
    plain.contains(|c: char| c.is_ascii_digit()) && plain.parse::<f64>().is_ok()
}

/// Whether the one mark in a number could as well separate thousands, as in `1,234`.
pub(super) fn could_be_grouped(cell: &str, mark: char) -> bool {
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let plain = normalize(cell);
    plain.trim_start_matches(['-', '+']).split_once(mark).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3 && digits(whole) && digits(rest)
    })
}

/// A number, in a file that has no decimal commas.
pub(super) fn number<S: Scalar>(text: &str, line: usize, what: &str) -> Result<S, Error> {
    S::from_decimal(&normalize(text.trim())).map_err(|_| {
        let shown: String = text.trim().chars().take(40).collect();
        refuse_line(line, format!("{what} is `{shown}`; it must be a finite number"))
    })
}

pub(super) fn refuse_line(line: usize, problem: impl Into<String>) -> Error {
    Error::Cell { line, column: None, problem: problem.into() }
}
