//! Expressions, by recursive descent: from the operators that bind least to those that bind most.

use std::sync::Arc;

use super::lexer::Token;
use super::parser::Parser;
use super::{Clause, Comparison, Expression, Fold, Item, Reference};
use crate::error::{Fault, Place};
use crate::operations::{Binary, Unary};

/// The highest order of a derivative.
const MAX_PRIMES: u32 = 100;

const COMPARISONS: [(&str, Comparison); 6] = [
    ("<", Comparison::Less),
    ("<=", Comparison::AtMost),
    (">", Comparison::Greater),
    (">=", Comparison::AtLeast),
    ("==", Comparison::Equal),
    ("!=", Comparison::Unequal),
];
const FOLDS: [(&str, Binary); 3] = [("sum", Binary::Add), ("min", Binary::Min), ("max", Binary::Max)];

type Rule<'a> = fn(&mut Parser<'a>, &mut Expression) -> Result<(), Fault>;

impl<'a> Parser<'a> {
    pub fn expression(&mut self) -> Result<Expression, Fault> {
        self.by(Self::either)
    }

    /// One with no comparison or logic outside brackets.
    pub fn arithmetic(&mut self) -> Result<Expression, Fault> {
        self.by(Self::sum)
    }

    /// One with no `or` outside brackets.
    pub fn conjunction(&mut self) -> Result<Expression, Fault> {
        self.by(Self::both)
    }

    fn by(&mut self, rule: Rule<'a>) -> Result<Expression, Fault> {
        let mut out = Vec::new();
        rule(self, &mut out)?;
        out.shrink_to_fit();
        Ok(out)
    }

    /// The rest of an expression that begins with the arithmetic in `out`.
    pub fn finish_condition(&mut self, out: &mut Expression) -> Result<(), Fault> {
        self.comparisons(out)?;
        self.connect("and", Self::negation, out)?;
        self.connect("or", Self::both, out)
    }

    fn either(&mut self, out: &mut Expression) -> Result<(), Fault> {
        self.both(out)?;
        self.connect("or", Self::both, out)
    }

    fn both(&mut self, out: &mut Expression) -> Result<(), Fault> {
        self.negation(out)?;
        self.connect("and", Self::negation, out)
    }

    /// They are choices, so that `i > 1 and x[i-1] > 0` never reads `x[0]`.
    fn connect(&mut self, word: &str, operand: Rule<'a>, out: &mut Expression) -> Result<(), Fault> {
        loop {
            let place = self.place();
            if !self.take_words(&[word]) {
                return Ok(());
            }
            let mut second = self.by(operand)?;
            second.extend([(Item::Not, place), (Item::Not, place)]);
            let mut settled = |truth: &str| vec![(Item::Number(self.text(truth.into())), place)];
            let choices = if word == "and" { [second, settled("0")] } else { [settled("1"), second] };
            out.push((Item::Choose(Arc::new(choices)), place));
        }
    }

    pub fn is_at_not(&self) -> bool {
        self.word(0) == Some("not")
            && matches!(self.peek(1), Token::Number(_) | Token::Name { .. } | Token::Sign("(" | "√"))
            && !self.own_names.contains(&"not".to_string())
    }

    fn negation(&mut self, out: &mut Expression) -> Result<(), Fault> {
        if self.is_at_not() {
            let place = self.place();
            self.skip(1);
            self.nested(|parser| parser.negation(out))?;
            out.push((Item::Not, place));
            return Ok(());
        }
        self.sum(out)?;
        self.comparisons(out)
    }

    fn comparisons(&mut self, out: &mut Expression) -> Result<(), Fault> {
        let (place, mut chain) = (self.place(), Vec::new());
        while let Some((_, comparison)) = COMPARISONS.into_iter().find(|(sign, _)| self.take(sign)) {
            chain.push(comparison);
            self.sum(out)?;
        }
        out.extend((!chain.is_empty()).then(|| (Item::Compare(Arc::new(chain)), place)));
        Ok(())
    }

    fn sum(&mut self, out: &mut Expression) -> Result<(), Fault> {
        self.chain([("+", Binary::Add), ("-", Binary::Subtract)], Self::product, out)
    }

    fn product(&mut self, out: &mut Expression) -> Result<(), Fault> {
        self.chain([("*", Binary::Multiply), ("/", Binary::Divide)], Self::signed, out)
    }

    fn chain(&mut self, operators: [(&str, Binary); 2], operand: Rule<'a>, out: &mut Expression) -> Result<(), Fault> {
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
        self.nested(|parser| {
            let (place, prefixes) =
                (parser.place(), [("-", Some(Unary::Negate)), ("+", None), ("√", Some(Unary::Sqrt))]);
            let Some((_, operation)) = prefixes.into_iter().find(|(sign, _)| parser.take(sign)) else {
                return parser.power(out);
            };
            parser.signed(out)?;
            out.extend(operation.map(|operation| (Item::Unary(operation), place)));
            Ok(())
        })
    }

    fn power(&mut self, out: &mut Expression) -> Result<(), Fault> {
        self.atom(out)?;
        let place = self.place();
        if self.take("°") {
            out.push((Item::Degrees, place));
        } else if self.take("^") {
            self.signed(out)?;
            out.push((Item::Binary(Binary::Power), place));
        } else if let Token::Superscript(exponent) = self.peek(0).clone() {
            self.skip(1);
            out.extend([(Item::Number(self.text(exponent)), place), (Item::Binary(Binary::Power), place)]);
        }
        Ok(())
    }

    pub fn atom(&mut self, out: &mut Expression) -> Result<(), Fault> {
        let place = self.place();
        match self.peek(0) {
            Token::Number(text) => {
                let number = Item::Number(self.text(text.clone()));
                self.skip(1);
                out.push((number, place));
                Ok(())
            }
            Token::Name { .. } => self.named(out),
            Token::Sign("(") => {
                self.skip(1);
                self.either(out)?;
                self.expect(")")?;
                let primes = self.primes();
                self.differentiate(primes, place, out)
            }
            Token::Sign("[") => Err(place.fault(
                "square brackets hold an index, as in x[1]; group with round ones, and give each element of a list a \
                 definition of its own",
            )),
            _ => Err(self.expected("a number, a name or a bracket")),
        }
    }

    /// Those after a bracket.
    fn primes(&mut self) -> u32 {
        let Token::Primes(primes) = *self.peek(0) else { return 0 };
        self.skip(1);
        primes
    }

    /// All that begins with a name.
    fn named(&mut self, out: &mut Expression) -> Result<(), Fault> {
        let place = self.place();
        if self.is_sign(1, "(")
            && self.is_at_range(2)
            && let Some((_, operation)) = FOLDS.into_iter().find(|(name, _)| self.word(0) == Some(name))
        {
            self.skip(2);
            let (clauses, term) = (self.clauses()?, self.expression()?);
            out.push((Item::Fold(Arc::new(Fold { operation, clauses, term })), place));
            return self.expect(")");
        } else if self.derivative_operator(out)? {
            return Ok(());
        }
        let mut reference = self.reference(out)?;
        self.fraction(&mut reference, place);
        check_order(reference.primes, place)?;
        if !self.take("(") {
            out.push((self.symbol(reference), place));
            return Ok(());
        }
        let mut arguments = self.list(Self::expression)?;
        self.expect(")")?;
        if reference.is_plain() && *reference.name == "if" && arguments.len() == 3 {
            let choices = [arguments.remove(1), arguments.remove(1)];
            out.extend(arguments.remove(0).into_iter().chain([(Item::Choose(Arc::new(choices)), place)]));
            return Ok(());
        }
        let count = arguments.len();
        out.extend(arguments.into_iter().flatten());
        if count == 1 && self.bracketed_fraction(&reference, place) {
            return self.differentiate(1, place, out);
        }
        self.fraction(&mut reference, place);
        out.push((self.call(reference, count), place));
        let primes = self.primes();
        self.differentiate(primes, place, out)
    }

    /// A name with its indices, which go to `out`, and its primes.
    pub fn reference(&mut self, out: &mut Expression) -> Result<Reference, Fault> {
        let Token::Name { name, mut primes } = self.peek(0).clone() else { return Err(self.expected("a name")) };
        self.skip(1);
        let mut indices = 0;
        while self.take("[") {
            indices += self.list(|parser| parser.either(out))?.len();
            self.expect("]")?;
            primes += self.primes();
        }
        Ok(Reference { name: self.text(name), indices, primes })
    }

    /// Takes so many derivatives of the last operand. That of a name is the name with primes, as a left side needs it.
    pub fn differentiate(&mut self, order: u32, place: Place, out: &mut Expression) -> Result<(), Fault> {
        check_order(order, place)?;
        match out.last_mut() {
            Some((Item::Symbol(reference), _)) if order > 0 => {
                let reference = Reference { primes: reference.primes + order, ..Reference::clone(reference) };
                check_order(reference.primes, place)?;
                out.pop();
                out.push((self.symbol(reference), place));
            }
            _ => out.extend((0..order).map(|_| (Item::TimeDerivative, place))),
        }
        Ok(())
    }

    pub fn is_at_range(&self, ahead: usize) -> bool {
        self.word(ahead).is_some() && self.word(ahead + 1) == Some("in")
    }

    /// The head of a loop, with its colon.
    pub fn clauses(&mut self) -> Result<Vec<Clause>, Fault> {
        const MAX_CLAUSES: usize = 32;
        let mut clauses = Vec::new();
        while clauses.is_empty() || self.take(",") {
            let place = self.place();
            let index = self.word(0).filter(|_| self.is_at_range(0)).map(String::from);
            let index = index.ok_or_else(|| self.expected("a range, such as i in 1..N,"))?;
            if ["t", "pi"].contains(&index.as_str()) {
                return Err(place.fault(format!("`{index}` is reserved; choose another name")));
            } else if clauses.len() >= MAX_CLAUSES {
                return Err(
                    place.fault(format!("the loop has more than the limit of {MAX_CLAUSES} ranges and conditions"))
                );
            }
            self.skip(2);
            let first = self.arithmetic()?;
            self.expect("..")?;
            clauses.push(Clause::Range { index: self.text(index), bounds: [first, self.arithmetic()?], place });
            if self.take_words(&["if"]) {
                clauses.push(Clause::Only(self.expression()?));
            }
        }
        self.expect(":")?;
        Ok(clauses)
    }
}

fn check_order(order: u32, place: Place) -> Result<(), Fault> {
    if order <= MAX_PRIMES {
        return Ok(());
    }
    Err(place.fault(format!("the order of this derivative is above the limit of {MAX_PRIMES}")))
}
