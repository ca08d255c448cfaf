//! From text to tokens.

use crate::error::{Fault, Place};

const MAX_BYTES: usize = 32 << 20;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Number(String),
    Name {
        name: String,
        primes: u32,
    },
    /// After a bracket.
    Primes(u32),
    /// An exponent in raised digits, as plain ones.
    Superscript(String),
    Text(String),
    Sign(&'static str),
    /// The end of a statement.
    End,
}

impl std::fmt::Display for Token {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(text) | Self::Text(text) => write!(f, "{text}"),
            Self::Name { name, primes } => write!(f, "{name}{}", Self::Primes(*primes)),
            Self::Primes(primes) => write!(f, "{}", "'".repeat(*primes as usize)),
            Self::Superscript(exponent) => write!(f, "^{exponent}"),
            Self::Sign(sign) => write!(f, "{sign}"),
            Self::End => Ok(()),
        }
    }
}

/// Those of one character.
#[rustfmt::skip]
const SIGNS: [(char, &str); 19] = [
    ('=', "="), ('+', "+"), ('-', "-"), ('*', "*"), ('/', "/"), ('^', "^"), ('(', "("), (')', ")"), ('[', "["), (']', "]"),
    (',', ","), (':', ":"), ('<', "<"), ('>', ">"), ('√', "√"), ('°', "°"), ('≤', "<="), ('≥', ">="), ('≠', "!="),
];
const RAISED: [(char, char); 11] = [
    ('⁰', '0'),
    ('¹', '1'),
    ('²', '2'),
    ('³', '3'),
    ('⁴', '4'),
    ('⁵', '5'),
    ('⁶', '6'),
    ('⁷', '7'),
    ('⁸', '8'),
    ('⁹', '9'),
    ('⁻', '-'),
];

/// Undoes what word processors and PDF files do to formulas.
fn plain(c: char) -> char {
    match c {
        '−' | '–' | '‐' | '‑' => '-',
        '×' | '·' | '⋅' => '*',
        '÷' | '∕' => '/',
        '’' | '‘' | '′' => '\'',
        '“' | '”' => '"',
        other => other,
    }
}

/// The length of the number at the start, which may have a Fortran exponent.
fn number_length(chars: &[char]) -> usize {
    // Two dots make a range.
    let is_point = |at: usize| chars[at] == '.' && chars.get(at + 1) != Some(&'.');
    let run = |from: usize, dots: bool| {
        from + (from..chars.len()).take_while(|&at| chars[at].is_ascii_digit() || (dots && is_point(at))).count()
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
            let digits = rest[..length].iter().map(|&c| if matches!(c, 'd' | 'D') { 'e' } else { c });
            (Token::Number(digits.collect()), length)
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
            let end = length_of(&|c| c.is_alphabetic() || c.is_ascii_digit() || matches!(c, '_' | '₀'..='₉'), 1);
            let marks = length_of(&is_prime, end);
            (Token::Name { name: rest[..end].iter().collect(), primes: count_primes(&rest[end..marks]) }, marks)
        }
        [first, ..] if is_prime(*first) => {
            let marks = length_of(&is_prime, 0);
            (Token::Primes(count_primes(&rest[..marks])), marks)
        }
        [first, ..] if lowered(*first).is_some() => {
            let exponent: String = rest.iter().map_while(|&c| lowered(c)).collect();
            let length = exponent.len();
            (Token::Superscript(exponent), length)
        }
        _ => {
            let (sign, length) = sign(rest).ok_or_else(|| place.fault(foreign(rest[0])))?;
            (Token::Sign(sign), length)
        }
    })
}

/// The sign at the start, in its plain spelling, and its length.
fn sign(rest: &[char]) -> Option<(&'static str, usize)> {
    let of_two = match rest {
        ['*', '*', ..] => "^",
        ['<', '=', ..] => "<=",
        ['>', '=', ..] => ">=",
        ['=', '=', ..] => "==",
        ['!', '=', ..] => "!=",
        ['.', '.', ..] => "..",
        _ => return SIGNS.iter().find(|(c, _)| *c == rest[0]).map(|&(_, sign)| (sign, 1)),
    };
    Some((of_two, 2))
}

fn is_prime(c: char) -> bool {
    matches!(c, '\'' | '″' | '‴')
}

fn count_primes(marks: &[char]) -> u32 {
    marks
        .iter()
        .map(|&mark| match mark {
            '‴' => 3,
            '″' => 2,
            _ => 1,
        })
        .sum()
}

fn lowered(c: char) -> Option<char> {
    RAISED.into_iter().find(|&(raised, _)| raised == c).map(|(_, plain)| plain)
}

/// What to say of a character that the language does not have.
fn foreign(c: char) -> String {
    let remedy = match c {
        '%' => "a remainder is mod(a, b), 5% is 0.05, and a remark starts with #",
        '&' | '∧' => "write `and`",
        '|' => "write abs(x), or `or`",
        '∨' => "write `or`",
        '!' | '¬' | '~' => "write `not`, or != for unequal",
        '?' => "write if(condition, x, y)",
        '{' | '}' => "group with round brackets",
        '∂' => "write the derivative in time as x' or dx/dt, and one in space as a difference on a grid",
        '∑' => "write sum(i in 1..N: x[i])",
        '∛' => "write cbrt(x)",
        '½' | '⅓' | '⅔' | '¼' | '¾' => "write a fraction as (1/2)",
        '.' => "a name has no point in it, and * and ^ have none before them",
        _ => "write what it stands for with names, numbers and + - * / ^, or start a remark with #",
    };
    format!("the character {c:?} has no meaning here; {remedy}")
}

/// Gives the tokens of a text one at a time: all of them together would take fifty times its memory.
///
/// A statement goes on past the end of a line inside brackets, or after an operator, a comma or a colon.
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
            (Token::Sign("(" | "["), _) => self.open_brackets.push(self.place),
            (Token::Sign(")" | "]"), _) => drop(self.open_brackets.pop()),
            (Token::End, Some(&bracket)) => return Err(unclosed(bracket)),
            (Token::Sign("="), Some(&bracket)) if bracket.line == self.place.line => {
                return Err(bracket.fault(
                    "this bracket is not closed before the `=`; inside one, compare with == and count with i in 1..N",
                ));
            }
            (Token::Sign("="), Some(&bracket)) => return Err(unclosed(bracket)),
            _ => {}
        }
        self.expects_more = matches!(token, Token::Sign("+" | "-" | "*" | "/" | "^" | "," | ":"));
        Ok(token)
    }
}

fn unclosed(bracket: Place) -> Fault {
    bracket.fault("this bracket is not closed before the statement ends")
}
