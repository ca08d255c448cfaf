//! From text to tokens.

use super::Symbol;
use crate::error::{Fault, Place};

const MAX_BYTES: usize = 32 << 20;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Number(String),
    Symbol(Symbol),
    Text(String),
    Sign(&'static str),
    /// The end of a statement.
    End,
}

impl std::fmt::Display for Token {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(text) | Self::Text(text) => write!(f, "{text}"),
            Self::Symbol(symbol) => write!(f, "{symbol}"),
            Self::Sign(sign) => write!(f, "{sign}"),
            Self::End => Ok(()),
        }
    }
}

const SIGNS: [&str; 15] = ["**", "<=", ">=", "+", "-", "*", "/", "^", "(", ")", ",", ":", "=", "<", ">"];

/// Undoes what word processors and PDF files do to formulas.
fn plain(c: char) -> char {
    match c {
        '−' | '–' | '‐' | '‑' => '-',
        '×' | '·' | '⋅' => '*',
        '’' | '‘' | '′' => '\'',
        '“' | '”' => '"',
        other => other,
    }
}

/// The length of the number at the start, which may have a Fortran exponent.
fn number_length(chars: &[char]) -> usize {
    let run = |from: usize, dots: bool| {
        from + chars[from..].iter().take_while(|c| c.is_ascii_digit() || (dots && **c == '.')).count()
    };
    let mantissa = run(0, true);
    match chars[mantissa..] {
        ['e' | 'E' | 'd' | 'D', '0'..='9', ..] => run(mantissa + 1, false),
        ['e' | 'E' | 'd' | 'D', '+' | '-', '0'..='9', ..] => run(mantissa + 2, false),
        _ => mantissa,
    }
}

/// The token at the start of the rest of a line, and its length.
fn token(rest: &[char], place: Place) -> Result<(Token, usize), Fault> {
    let length_of =
        |holds: &dyn Fn(char) -> bool, from: usize| from + rest[from..].iter().take_while(|&&c| holds(c)).count();
    Ok(match rest {
        [';', ..] => (Token::End, 1),
        ['0'..='9', ..] | ['.', '0'..='9', ..] => {
            let length = number_length(rest);
            (Token::Number(rest[..length].iter().collect::<String>().replace(['d', 'D'], "e")), length)
        }
        ['"', ..] => match length_of(&|c| c != '"', 1) {
            end if end == rest.len() => {
                return Err(
                    place.fault("this quote is not closed; a second derivative is written with two apostrophes")
                );
            }
            end => (Token::Text(rest[1..end].iter().collect()), end + 1),
        },
        [first, ..] if first.is_alphabetic() || *first == '_' => {
            let end = length_of(&|c| c.is_alphabetic() || c.is_ascii_digit() || c == '_', 1);
            let marks = length_of(&|c| c == '\'' || c == '″', end);
            let primes = rest[end..marks].iter().map(|&mark| if mark == '″' { 2 } else { 1 }).sum();
            (Token::Symbol(Symbol { name: rest[..end].iter().collect(), primes }), marks)
        }
        _ => match SIGNS.into_iter().find(|sign| rest.iter().copied().take(sign.len()).eq(sign.chars())) {
            Some(sign) => (Token::Sign(if sign == "**" { "^" } else { sign }), sign.len()),
            None => {
                return Err(place.fault(format!(
                    "the character {:?} has no meaning here; remove it, or start a comment with #",
                    rest[0]
                )));
            }
        },
    })
}

/// A statement goes on past the end of a line inside brackets, or after an operator or a comma.
pub(super) fn tokens(text: &str, setting: Option<u32>) -> Result<Vec<(Token, Place)>, Fault> {
    let mut place = Place { setting, ..Place::START };
    if text.len() > MAX_BYTES {
        return Err(place.fault("the model is larger than the limit of 32 MiB"));
    }
    let (mut tokens, mut open) = (Vec::new(), Vec::new());
    for (line, text) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
        let (chars, mut at) = (text.chars().map(plain).collect::<Vec<char>>(), 0);
        while at < chars.len() && chars[at] != '#' {
            if chars[at].is_whitespace() {
                at += 1;
                continue;
            }
            place = Place { line, column: at as u32 + 1, setting };
            let (token, length) = token(&chars[at..], place)?;
            match (&token, open.last()) {
                (Token::Sign("("), _) => open.push(place),
                (Token::Sign(")"), _) => open.truncate(open.len().saturating_sub(1)),
                (Token::End | Token::Sign("="), Some(bracket)) => {
                    return Err(bracket.fault("this bracket is not closed before the statement ends"));
                }
                _ => {}
            }
            tokens.push((token, place));
            at += length;
        }
        place = Place { line, column: at as u32 + 1, setting };
        if open.is_empty() && !matches!(tokens.last(), Some((Token::Sign("+" | "-" | "*" | "/" | "^" | ","), _))) {
            tokens.push((Token::End, place));
        }
    }
    if let Some(bracket) = open.last() {
        return Err(bracket.fault("this bracket is not closed before the statement ends"));
    }
    tokens.push((Token::End, place));
    Ok(tokens)
}
