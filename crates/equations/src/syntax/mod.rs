//! From text to statements.

mod calls;
mod event;
mod expression;
mod fraction;
mod lexer;
mod parser;
mod statement;
mod tree;

use std::sync::Arc;

use hashbrown::HashSet;

use crate::error::{Fault, Place};
use lexer::Lexer;
use parser::Parser;
pub(crate) use tree::*;

/// A model's text, parsed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Document {
    pub statements: Vec<(Statement, Place)>,
    /// The names that it defines, if they matter to the parser: `dy/dt` is a quotient where both are among them, and
    /// `not` is a name where it is.
    own_names: Arc<HashSet<Name>>,
}

impl Document {
    pub fn parse(text: &str) -> Result<Self, Fault> {
        let mut document = Self::default();
        document.read(text)?;
        let defined = || document.statements.iter().flat_map(|(statement, _)| statement.defined_names());
        if defined().any(|name| name.starts_with("dt") || **name == "not") {
            document = Self { statements: Vec::new(), own_names: Arc::new(defined().cloned().collect()) };
            document.read(text)?;
        }
        calls::classify(&mut document.statements)?;
        Ok(document)
    }

    fn read(&mut self, text: &str) -> Result<(), Fault> {
        self.statements = Parser::new(Lexer::new(text, None)?, &self.own_names).statements()?;
        Ok(())
    }

    /// An expression by itself, or the value of the setting with this index.
    pub fn expression(&self, text: &str, setting: Option<u32>) -> Result<Expression, Fault> {
        let mut parser = Parser::new(Lexer::new(text, setting)?, &self.own_names);
        let expression = parser.expression()?;
        while !parser.is_done() {
            parser.end()?;
        }
        Ok(expression)
    }
}
