//! Derivatives written as fractions: `dy/dt`, `d2y/dt2`, `d^2y/dt^2`, `d(y)/dt` and `d/dt(y)`.

use super::lexer::Token;
use super::parser::Parser;
use super::{Expression, Reference};
use crate::error::{Fault, Place};

/// An order, and the tokens that spell it.
struct Order {
    order: u32,
    tokens: usize,
}

impl Parser<'_> {
    /// A power with a whole number for its exponent.
    fn exponent(&self, ahead: usize) -> Option<Order> {
        match (self.peek(ahead), self.peek(ahead + 1)) {
            (Token::Superscript(text), _) => Some(Order { order: text.parse().ok()?, tokens: 1 }),
            (Token::Sign("^"), Token::Number(text)) => Some(Order { order: text.parse().ok()?, tokens: 2 }),
            _ => None,
        }
    }

    /// `/dt`, `/dt2` or `/dt^2` after a `numerator` at `place`; unless the model has made that a quotient.
    fn denominator(&self, ahead: usize, numerator: &str, place: Place) -> Option<Order> {
        let name = self.word(ahead + 1).filter(|_| self.is_sign(ahead, "/"))?;
        let digits = name.strip_prefix("dt")?;
        let is_own = |name: &str| self.own_names.contains(&name.to_string());
        if is_own(name) && is_own(numerator) && self.statement_start != Some(place) {
            None
        } else if digits.is_empty() && matches!(self.peek(ahead + 2), Token::Sign("^") | Token::Superscript(_)) {
            self.exponent(ahead + 2).map(|Order { order, tokens }| Order { order, tokens: tokens + 2 })
        } else {
            Some(Order { order: if digits.is_empty() { 1 } else { digits.parse().ok()? }, tokens: 2 })
        }
    }

    /// Makes a derivative of the `reference` just read, if it is the numerator of one.
    pub fn fraction(&mut self, reference: &mut Reference, place: Place) {
        let Some(rest) = reference.name.strip_prefix('d') else { return };
        let Some(Order { order, tokens }) = self.denominator(0, &reference.name, place) else { return };
        let name = if order == 1 { Some(rest) } else { rest.strip_prefix(&order.to_string()) };
        if let Some(name) = name.filter(|name| name.starts_with(|c: char| c.is_alphabetic() || c == '_')) {
            self.skip(tokens);
            (reference.name, reference.primes) = (self.text(name.into()), reference.primes.saturating_add(order));
        }
    }

    /// Takes the `/dt` after a call of `d`.
    pub fn bracketed_fraction(&mut self, callee: &Reference, place: Place) -> bool {
        let is_d = *callee.name == "d" && callee.is_plain();
        let found = self.denominator(0, "d", place).filter(|found| is_d && found.order == 1);
        found.map(|found| self.skip(found.tokens)).is_some()
    }

    /// Reads a derivative whose `d` stands by itself, and says whether there is one.
    pub fn derivative_operator(&mut self, out: &mut Expression) -> Result<bool, Fault> {
        if self.word(0) != Some("d") {
            return Ok(false);
        }
        let (place, above) = (self.place(), self.exponent(1).unwrap_or(Order { order: 1, tokens: 0 }));
        let after = 1 + above.tokens;
        if above.tokens > 0 && self.word(after).is_some() && matches!(self.peek(after + 1), Token::Sign("/" | "[")) {
            self.skip(after);
            let reference = self.reference(out)?;
            let below = self.denominator(0, "", place).filter(|below| below.order == above.order);
            self.skip(below.ok_or_else(|| self.expected(&format!("`/dt^{}`", above.order)))?.tokens);
            out.push((self.symbol(reference), place));
        } else {
            let below = self.denominator(after, "d", place).filter(|below| below.order == above.order);
            let Some(end) = below.map(|below| after + below.tokens) else { return Ok(false) };
            let has_bracket = self.is_sign(end, "(");
            if !(has_bracket || matches!(self.peek(end), Token::Name { .. })) {
                return Ok(false);
            }
            self.skip(end);
            self.nested(|parser| parser.atom(out))?;
            if !has_bracket && matches!(self.peek(0), Token::Sign("*" | "/" | "^") | Token::Superscript(_)) {
                return Err(place.fault("it is not clear how far this derivative reaches; write d/dt(...)"));
            }
        }
        self.differentiate(above.order, place, out).map(|()| true)
    }
}
