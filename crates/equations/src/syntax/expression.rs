//! Expressions, by recursive descent.

use super::lexer::Token;
use super::{Expression, Item, Symbol};
use crate::error::{Fault, Place};
use crate::graph::{BINARY_FUNCTIONS, Binary, UNARY_FUNCTIONS, Unary};

const MAX_NESTING: u32 = 200;

pub(super) struct Parser {
    /// The last is always `End`.
    pub tokens: Vec<(Token, Place)>,
    pub at: usize,
    depth: u32,
}

impl Parser {
    pub fn new(tokens: Vec<(Token, Place)>) -> Self {
        Self { tokens, at: 0, depth: 0 }
    }

    pub fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.at + ahead).min(self.tokens.len() - 1)].0
    }

    pub fn place(&self) -> Place {
        self.tokens[self.at.min(self.tokens.len() - 1)].1
    }

    pub fn expected(&self, what: &str) -> Fault {
        self.place().fault(match self.peek(0) {
            Token::End => format!("the statement ends where {what} should come"),
            found => format!("`{found:.40}` stands where {what} should come"),
        })
    }

    pub fn take(&mut self, sign: &str) -> bool {
        let found = matches!(self.peek(0), Token::Sign(found) if *found == sign);
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, sign: &str) -> Result<(), Fault> {
        if self.take(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    pub fn symbol(&mut self) -> Result<Symbol, Fault> {
        let Token::Symbol(symbol) = self.peek(0).clone() else { return Err(self.expected("a name")) };
        self.at += 1;
        Ok(symbol)
    }

    pub fn expression(&mut self) -> Result<Expression, Fault> {
        let mut out = Vec::new();
        self.sum(&mut out)?;
        Ok(out)
    }

    fn sum(&mut self, out: &mut Expression) -> Result<(), Fault> {
        self.chain([("+", Binary::Add), ("-", Binary::Subtract)], Self::product, out)
    }

    fn product(&mut self, out: &mut Expression) -> Result<(), Fault> {
        self.chain([("*", Binary::Multiply), ("/", Binary::Divide)], Self::signed, out)
    }

    fn chain(
        &mut self,
        operators: [(&str, Binary); 2],
        operand: fn(&mut Self, &mut Expression) -> Result<(), Fault>,
        out: &mut Expression,
    ) -> Result<(), Fault> {
        operand(self, out)?;
        loop {
            let place = self.place();
            let Some((_, operator)) = operators.into_iter().find(|(sign, _)| self.take(sign)) else { return Ok(()) };
            operand(self, out)?;
            out.push((Item::Binary(operator), place));
        }
    }

    /// A power binds tighter than the sign before it, and its exponent may have a sign.
    fn signed(&mut self, out: &mut Expression) -> Result<(), Fault> {
        let place = self.place();
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(
                place.fault(format!("the expression is nested deeper than the limit of {MAX_NESTING}; name its parts"))
            );
        }
        if self.take("-") {
            self.signed(out)?;
            out.push((Item::Unary(Unary::Negate), place));
        } else if self.take("+") {
            self.signed(out)?;
        } else {
            self.atom(out)?;
            let place = self.place();
            if self.take("^") {
                self.signed(out)?;
                out.push((Item::Binary(Binary::Power), place));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self, out: &mut Expression) -> Result<(), Fault> {
        let (place, token) = (self.place(), self.peek(0).clone());
        if !matches!(token, Token::Number(_) | Token::Symbol(_) | Token::Sign("(")) {
            return Err(self.expected("a number, a name or a bracket"));
        }
        self.at += 1;
        let item = match token {
            Token::Number(text) => Item::Number(text),
            Token::Symbol(symbol) if self.take("(") => self.call(&symbol.to_string(), out)?,
            Token::Symbol(symbol) => Item::Symbol(symbol),
            _ => return self.sum(out).and_then(|()| self.expect(")")),
        };
        out.push((item, place));
        Ok(())
    }

    fn call(&mut self, name: &str, out: &mut Expression) -> Result<Item, Fault> {
        let (place, mut item) = (self.place(), Item::Call(name.into()));
        self.sum(out)?;
        let mut more = 0;
        if name == "if" {
            let comparison = ["<", ">", ">=", "<="]
                .into_iter()
                .position(|sign| self.take(sign))
                .ok_or_else(|| self.expected("<, >, <= or >="))?;
            self.sum(out)?;
            (item, more) = (Item::If { swap_sides: comparison % 2 == 1, swap_results: comparison >= 2 }, 2);
        } else if let Some(&(_, function)) = BINARY_FUNCTIONS.iter().find(|function| function.0 == name) {
            (item, more) = (Item::Binary(function), 1);
        } else if let Some(&(_, function)) = UNARY_FUNCTIONS.iter().find(|function| function.0 == name) {
            item = Item::Unary(function);
        }
        for _ in 0..more {
            self.expect(",")?;
            self.sum(out)?;
        }
        // The arguments of an unknown function are read, so that the error can be about its name.
        while matches!(item, Item::Call(_)) && self.take(",") {
            self.sum(out)?;
            out.push((Item::Call(format!("{name} with several arguments")), place));
        }
        self.expect(")")?;
        Ok(item)
    }
}
