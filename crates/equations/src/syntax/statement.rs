//! Statements. Keywords are known by their place, so they can serve as names too.

use methods::Direction;

use super::expression::Parser;
use super::lexer::{Lexer, Token};
use super::{Expression, Statement};
use crate::error::{Fault, Place};

pub(crate) fn parse_model(text: &str) -> Result<Vec<(Statement, Place)>, Fault> {
    let (mut parser, mut statements) = (Parser::new(Lexer::new(text, None)?), Vec::new());
    while !parser.is_done() {
        if *parser.peek(0) != Token::End {
            let place = parser.place();
            statements.push((parser.statement()?, place));
        }
        parser.end()?;
    }
    Ok(statements)
}

pub(crate) fn parse_expression(text: &str, setting: Option<u32>) -> Result<Expression, Fault> {
    let mut parser = Parser::new(Lexer::new(text, setting)?);
    let expression = parser.expression()?;
    while !parser.is_done() {
        parser.end()?;
    }
    Ok(expression)
}

impl Parser<'_> {
    fn end(&mut self) -> Result<(), Fault> {
        match self.peek(0) {
            Token::End => self.skip(1),
            Token::Sign(",") => {
                return Err(self
                    .place()
                    .fault("a comma cannot stand here; write decimals with a point, and part statements by `;`"));
            }
            _ => return Err(self.expected("an operator, such as *, or the end of the statement")),
        }
        Ok(())
    }

    fn is_word(&self, ahead: usize, word: &str) -> bool {
        matches!(self.peek(ahead), Token::Symbol(symbol) if symbol.primes == 0 && symbol.name == word)
    }

    fn take_words(&mut self, words: &[&str]) -> bool {
        let found = words.iter().enumerate().all(|(ahead, word)| self.is_word(ahead, word));
        self.skip(if found { words.len() } else { 0 });
        found
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T, Fault>) -> Result<Vec<T>, Fault> {
        let mut items = vec![item(self)?];
        while self.take(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn right_side(&mut self) -> Result<Expression, Fault> {
        self.expect("=")?;
        self.expression()
    }

    fn statement(&mut self) -> Result<Statement, Fault> {
        if matches!(self.peek(0), Token::Number(zero) if zero.parse() == Ok(0.0)) {
            self.skip(1);
            return Ok(Statement::Algebraic(self.right_side()?));
        }
        if *self.peek(1) != Token::Sign("=") {
            if self.take_words(&["when"]) {
                return self.event();
            } else if self.take_words(&["break", "at"]) {
                return Ok(Statement::Break(self.list(Self::expression)?));
            } else if self.take_words(&["hamiltonian"]) {
                self.expect("(")?;
                let pairs =
                    self.list(|parser| Ok((parser.symbol()?, parser.expect(":").and_then(|()| parser.symbol())?)))?;
                self.expect(")")?;
                return Ok(Statement::Hamiltonian { pairs, energy: self.right_side()? });
            }
        }
        if matches!(self.peek(1), Token::Symbol(_)) {
            if self.take_words(&["invariant"]) {
                return Ok(Statement::Invariant(self.symbol()?, self.right_side()?));
            } else if self.take_words(&["exact"]) {
                return Ok(Statement::Exact(self.symbol()?, self.right_side()?));
            } else if self.take_words(&["output"]) {
                return Ok(Statement::Output(self.list(Self::symbol)?));
            }
        }
        let symbol = self.symbol()?;
        if self.take("(") {
            let time = self.expression()?;
            self.expect(")")?;
            return Ok(Statement::Start { symbol, time, value: self.right_side()? });
        }
        if !self.take("=") {
            return Err(self.expected("`=` (the left side is one name, such as x' or x''; a remark starts with #)"));
        }
        if self.is_word(0, "table") && matches!(self.peek(2), Token::Text(_)) {
            return self.table(symbol.to_string());
        }
        Ok(Statement::Define(symbol, self.expression()?))
    }

    fn table(&mut self, name: String) -> Result<Statement, Fault> {
        let place = self.place();
        self.skip(1);
        self.expect("(")?;
        let texts = self.list(|parser| {
            let Token::Text(text) = parser.peek(0).clone() else {
                return Err(parser.expected("text in double quotes"));
            };
            parser.skip(1);
            Ok(text)
        })?;
        self.expect(")")?;
        match &texts[..] {
            [path] => Ok(Statement::Table { name, path: path.clone(), columns: None }),
            [path, x, y] => Ok(Statement::Table { name, path: path.clone(), columns: Some((x.clone(), y.clone())) }),
            _ => Err(place.fault("a table takes a file, or a file and the headings of two columns")),
        }
    }

    fn event(&mut self) -> Result<Statement, Fault> {
        self.transcript = Some(String::new());
        let sides = [self.expression()?, self.right_side()?];
        let name = self.transcript.take().unwrap_or_default();
        let directions = [("rising", Direction::Rising), ("falling", Direction::Falling)];
        let direction =
            directions.into_iter().find(|(word, _)| self.take_words(&[word])).map_or(Direction::Both, |found| found.1);
        let (mut actions, mut stop) = (Vec::new(), false);
        if self.take(":") {
            self.list(|parser| {
                let place = parser.place();
                if *parser.peek(1) != Token::Sign("=") && parser.take_words(&["stop"]) {
                    stop = true;
                } else {
                    actions.push((parser.symbol()?, place, parser.right_side()?));
                }
                Ok(())
            })?;
        }
        Ok(Statement::When { name, sides, direction, actions, stop })
    }
}
