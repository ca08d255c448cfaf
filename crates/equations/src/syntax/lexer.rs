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

/// Gives the tokens of a text one at a time: all of them together would take fifty times its memory.
///
/// A statement goes on past the end of a line inside brackets, or after an operator or a comma.
pub(super) struct Lexer<'a> {
    lines: std::str::Lines<'a>,
    /// The current line, and how much of it has been read; `None` between lines.
    chars: Vec<char>,
    at: Option<usize>,
    line: u32,
    /// Of the last token or end of a line.
    place: Place,
    open_brackets: Vec<Place>,
    expects_more: bool,
}

impl<'a> Lexer<'a> {
    /// It reads the text once ahead, since a bracket that is not closed explains more than what the parser would meet.
    pub fn new(text: &'a str, setting: Option<u32>) -> Result<Self, Fault> {
        let start = || Self {
            lines: text.trim_start_matches('\u{feff}').lines(),
            chars: Vec::new(),
            at: None,
            line: 0,
            place: Place::start_of(setting),
            open_brackets: Vec::new(),
            expects_more: false,
        };
        let mut ahead = start();
        if text.len() > MAX_BYTES {
            return Err(ahead.place.fault("the model is larger than the limit of 32 MiB"));
        }
        while ahead.read()?.is_some() {}
        ahead.open_brackets.last().map_or(Ok(start()), |&bracket| Err(unclosed(bracket)))
    }

    /// The place of the last token, or after the last one the end of the text.
    pub fn place(&self) -> Place {
        self.place
    }

    pub fn next_token(&mut self) -> Option<Token> {
        self.read().ok().flatten()
    }

    fn read(&mut self) -> Result<Option<Token>, Fault> {
        loop {
            let Some(from) = self.at.or_else(|| self.next_line()) else { return Ok(None) };
            let at = from + self.chars[from..].iter().take_while(|c| c.is_whitespace()).count();
            (self.place.line, self.place.column) = (self.line, at as u32 + 1);
            if self.chars.get(at).is_some_and(|&c| c != '#') {
                let (token, length) = token(&self.chars[at..], self.place)?;
                self.at = Some(at + length);
                return self.follow(token).map(Some);
            }
            self.at = None;
            if self.open_brackets.is_empty() && !self.expects_more {
                return Ok(Some(Token::End));
            }
        }
    }

    fn next_line(&mut self) -> Option<usize> {
        let line = self.lines.next()?;
        self.chars.clear();
        self.chars.extend(line.chars().map(plain));
        self.line += 1;
        Some(0)
    }

    /// Keeps track of what makes a statement go on.
    fn follow(&mut self, token: Token) -> Result<Token, Fault> {
        match (&token, self.open_brackets.last()) {
            (Token::Sign("("), _) => self.open_brackets.push(self.place),
            (Token::Sign(")"), _) => drop(self.open_brackets.pop()),
            (Token::End | Token::Sign("="), Some(&bracket)) => return Err(unclosed(bracket)),
            _ => {}
        }
        self.expects_more = matches!(token, Token::Sign("+" | "-" | "*" | "/" | "^" | ","));
        Ok(token)
    }
}

fn unclosed(bracket: Place) -> Fault {
    bracket.fault("this bracket is not closed before the statement ends")
}
