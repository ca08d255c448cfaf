//! Statements. Keywords are known by their place, so they can serve as names too.

use super::lexer::Token;
use super::parser::Parser;
use super::{Expression, Item, Name, Statement, Target};
use crate::error::{Fault, Place};

impl Target {
    /// The name that an expression is; or else the expression.
    pub(super) fn of(mut expression: Expression) -> Result<Self, Expression> {
        let Some((Item::Symbol(reference), place)) = expression.last().cloned() else { return Err(expression) };
        expression.pop();
        expression.shrink_to_fit();
        Ok(Self { reference: (*reference).clone(), indices: expression, place })
    }
}

impl Parser<'_> {
    /// Those whose left side is a call are left as equations, for [`classify`](super::calls::classify).
    pub fn statements(mut self) -> Result<Vec<(Statement, Place)>, Fault> {
        let mut statements = Vec::new();
        while !self.is_done() {
            if *self.peek(0) != Token::End {
                statements.push(self.placed_statement()?);
            }
            self.end()?;
        }
        Ok(statements)
    }

    pub fn end(&mut self) -> Result<(), Fault> {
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

    pub fn right_side(&mut self) -> Result<Expression, Fault> {
        self.expect("=")?;
        self.expression()
    }

    /// A name, which may have `(t)` after it.
    pub fn target(&mut self) -> Result<Target, Fault> {
        let (not_a_name, mut written) = (self.expected("a name"), Expression::new());
        self.statement_start = Some(self.place());
        self.atom(&mut written)?;
        if let [.., (Item::Symbol(argument), _), (Item::Call(call), place)] = &written[..]
            && (call.arguments, argument.name.as_str()) == (1, "t")
        {
            let name = (self.symbol(call.callee.clone()), *place);
            written.splice(written.len() - 2.., [name]);
        }
        Target::of(written).map_err(|_| not_a_name)
    }

    fn placed_statement(&mut self) -> Result<(Statement, Place), Fault> {
        let place = self.place();
        self.statement_start = Some(place);
        let statement = self.keyword_statement()?.map_or_else(|| self.equation(), Ok)?;
        Ok((statement, place))
    }

    fn keyword_statement(&mut self) -> Result<Option<Statement>, Fault> {
        let is_before_name = matches!(self.peek(1), Token::Name { .. });
        Ok(Some(if self.is_sign(1, "=") || self.is_sign(1, "[") {
            return Ok(None);
        } else if self.take_words(&["when"]) {
            Statement::When(Box::new(self.event()?))
        } else if self.take_words(&["break", "at"]) {
            Statement::Break(self.list(Self::expression)?)
        } else if self.take_words(&["hamiltonian"]) {
            self.expect("(")?;
            let pairs =
                self.list(|parser| Ok([parser.target()?, parser.expect(":").and_then(|()| parser.target())?]))?;
            self.expect(")")?;
            Statement::Hamiltonian { pairs, energy: self.right_side()? }
        } else if is_before_name && self.take_words(&["invariant"]) {
            Statement::Invariant(self.target()?, self.right_side()?)
        } else if is_before_name && self.take_words(&["exact"]) {
            Statement::Exact(self.target()?, self.right_side()?)
        } else if is_before_name && self.take_words(&["output"]) {
            Statement::Output(self.list(Self::target)?)
        } else if is_before_name && self.take_words(&["for"]) {
            Statement::For(self.clauses()?, Box::new(self.nested(Self::placed_statement)?))
        } else {
            return Ok(None);
        }))
    }

    fn equation(&mut self) -> Result<Statement, Fault> {
        if matches!(self.peek(0), Token::Number(zero) if zero.parse() == Ok(0.0)) && self.is_sign(1, "=") {
            self.skip(1);
            return Ok(Statement::Equation { left: None, right: self.right_side()? });
        }
        let left = self.arithmetic()?;
        if !self.take("=") {
            return Err(self.expected("an operator or `=` (a remark starts with #)"));
        }
        match Target::of(left) {
            Ok(target) if self.word(0) == Some("table") && matches!(self.peek(2), Token::Text(_)) => {
                if target.reference.indices > 0 {
                    return Err(target.place.fault("the name of a table has no index"));
                }
                let name = format!("{}{}", target.reference.name, "'".repeat(target.reference.primes as usize));
                self.table(name.into())
            }
            Ok(target) => Ok(Statement::Define(target, self.expression()?)),
            Err(left) => Ok(Statement::Equation { left: Some(left), right: self.expression()? }),
        }
    }

    fn table(&mut self, name: Name) -> Result<Statement, Fault> {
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
}
