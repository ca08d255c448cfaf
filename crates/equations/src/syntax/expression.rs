//! Expressions, by recursive descent.

use std::collections::{HashSet, VecDeque};
use std::hash::Hash;
use std::sync::Arc;

use super::lexer::{Lexer, Token};
use super::{Expression, Item, Symbol};
use crate::error::{Fault, Place};
use crate::graph::{BINARY_FUNCTIONS, Binary, UNARY_FUNCTIONS, Unary};

const MAX_NESTING: u32 = 200;

/// The tokens that the parser looks at before it takes one.
const LOOKAHEAD: usize = 3;

pub(super) struct Parser<'a> {
    lexer: Lexer<'a>,
    /// Fewer only at the end of the text.
    ahead: VecDeque<(Token, Place)>,
    /// While there is one, it gets the tokens that are taken.
    pub transcript: Option<String>,
    depth: u32,
    /// Each name and number is kept once, however often it is written.
    symbols: HashSet<Arc<Symbol>>,
    texts: HashSet<Arc<String>>,
}

fn shared<T: Eq + Hash>(known: &mut HashSet<Arc<T>>, value: T) -> Arc<T> {
    known.get(&value).cloned().unwrap_or_else(|| {
        let value = Arc::new(value);
        known.insert(value.clone());
        value
    })
}

impl<'a> Parser<'a> {
    pub fn new(lexer: Lexer<'a>) -> Self {
        let (symbols, texts) = (HashSet::new(), HashSet::new());
        let mut parser = Self { lexer, ahead: VecDeque::new(), transcript: None, depth: 0, symbols, texts };
        parser.skip(0);
        parser
    }

    pub fn is_done(&self) -> bool {
        self.ahead.is_empty()
    }

    pub fn peek(&self, ahead: usize) -> &Token {
        self.ahead.get(ahead).map_or(&Token::End, |(token, _)| token)
    }

    pub fn place(&self) -> Place {
        self.ahead.front().map_or(self.lexer.place(), |&(_, place)| place)
    }

    /// Takes up to three tokens.
    pub fn skip(&mut self, count: usize) {
        for (token, _) in self.ahead.drain(..count.min(self.ahead.len())) {
            if let Some(transcript) = &mut self.transcript {
                *transcript += &if token == Token::Sign("=") { " = ".into() } else { token.to_string() };
            }
        }
        while self.ahead.len() < LOOKAHEAD {
            let Some(token) = self.lexer.next_token() else { break };
            self.ahead.push_back((token, self.lexer.place()));
        }
    }

    pub fn expected(&self, what: &str) -> Fault {
        self.place().fault(match self.peek(0) {
            Token::End => format!("the statement ends where {what} should come"),
            found => format!("`{found:.40}` stands where {what} should come"),
        })
    }

    pub fn take(&mut self, sign: &str) -> bool {
        let found = matches!(self.peek(0), Token::Sign(found) if *found == sign);
        self.skip(usize::from(found));
        found
    }

    pub fn expect(&mut self, sign: &str) -> Result<(), Fault> {
        if self.take(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    pub fn symbol(&mut self) -> Result<Symbol, Fault> {
        let Token::Symbol(symbol) = self.peek(0).clone() else { return Err(self.expected("a name")) };
        self.skip(1);
        Ok(symbol)
    }

    pub fn expression(&mut self) -> Result<Expression, Fault> {
        let mut out = Vec::new();
        self.sum(&mut out)?;
        out.shrink_to_fit();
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
        self.skip(1);
        let item = match token {
            Token::Number(text) => Item::Number(shared(&mut self.texts, text)),
            Token::Symbol(symbol) if self.take("(") => self.call(&symbol.to_string(), out)?,
            Token::Symbol(symbol) => Item::Symbol(shared(&mut self.symbols, symbol)),
            _ => return self.sum(out).and_then(|()| self.expect(")")),
        };
        out.push((item, place));
        Ok(())
    }

    fn call(&mut self, name: &str, out: &mut Expression) -> Result<Item, Fault> {
        let (place, mut item) = (self.place(), Item::Call(shared(&mut self.texts, name.into())));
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
            out.push((Item::Call(shared(&mut self.texts, format!("{name} with several arguments"))), place));
        }
        self.expect(")")?;
        Ok(item)
    }
}
