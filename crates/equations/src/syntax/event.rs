//! The statement `when`.

use methods::Direction;

use super::parser::Parser;
use super::{Action, Expression, Item, Trigger, When, Wording};
use crate::error::Fault;

impl Parser<'_> {
    /// What comes after the word.
    pub fn event(&mut self) -> Result<When, Fault> {
        let starts_with_not = self.is_at_not();
        let (left, wording) = self.worded(if starts_with_not { Self::expression } else { Self::arithmetic })?;
        let mut event = match !starts_with_not && self.take("=") {
            true => self.equality(left, wording)?,
            false => self.becoming(left, wording)?,
        };
        if self.take(":") {
            self.list(|parser| parser.action(&mut event))?;
        }
        Ok(event)
    }

    fn equality(&mut self, left: Expression, before: Wording) -> Result<When, Fault> {
        let mut values = self.list(|parser| parser.worded(Self::arithmetic))?;
        let (period, of_period) =
            self.worded(|parser| parser.take_words(&["every"]).then(|| parser.arithmetic()).transpose())?;
        let early = self.direction();
        let (guard, of_guard) =
            self.worded(|parser| parser.take_words(&["and"]).then(|| parser.conjunction()).transpose())?;
        let direction = early.or_else(|| self.direction()).unwrap_or(Direction::Both);
        if self.word(0) == Some("or") {
            return Err(self.place().fault("an equation cannot be joined by `or`; write a `when` for each"));
        }
        for (_, wording) in &mut values {
            *wording = [&before[..], &["=".into()], wording, &of_period, &of_guard].concat();
        }
        let trigger = Trigger::Equality { left, values, period, direction };
        Ok(When { trigger, guard, actions: Vec::new(), stops: false })
    }

    fn direction(&mut self) -> Option<Direction> {
        let directions = [("rising", Direction::Rising), ("falling", Direction::Falling)];
        directions.into_iter().find(|(word, _)| self.take_words(&[word])).map(|(_, direction)| direction)
    }

    fn becoming(&mut self, mut condition: Expression, mut wording: Wording) -> Result<When, Fault> {
        wording.extend(self.worded(|parser| parser.finish_condition(&mut condition))?.1);
        if self.is_sign(0, "=") {
            return Err(self.place().fault("an equation must come first, as in `when y = 0 and x > 0`"));
        } else if matches!(self.word(0), Some("rising" | "falling")) {
            return Err(self.place().fault("an inequality has its direction already; remove this word"));
        } else if !matches!(
            condition.last(),
            Some((Item::Compare(_) | Item::Not | Item::Choose(_) | Item::Symbol(_) | Item::Call(_), _))
        ) {
            return Err(self.expected("`=` or a comparison"));
        }
        Ok(When { trigger: Trigger::Becoming(condition, wording), guard: None, actions: Vec::new(), stops: false })
    }

    fn action(&mut self, event: &mut When) -> Result<(), Fault> {
        if !(self.is_sign(1, "=") || self.is_sign(1, "[")) && self.take_words(&["stop"]) {
            event.stops = true;
            return Ok(());
        }
        let clauses = if self.word(1).is_some() && self.take_words(&["for"]) { self.clauses()? } else { Vec::new() };
        event.actions.push(Action { clauses, target: self.target()?, value: self.right_side()? });
        Ok(())
    }
}
