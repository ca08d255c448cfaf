//! The parser's view of the tokens. Its rules are in the files beside this one.

use std::collections::VecDeque;
use std::hash::Hash;
use std::sync::Arc;

use hashbrown::HashSet;

use super::lexer::{Lexer, Token};
use super::{Call, Item, Name, Reference, Wording};
use crate::error::{Fault, Place};
use crate::functions::Builtin;

const MAX_NESTING: u32 = 200;

/// The tokens that the parser looks at before it takes one.
const LOOKAHEAD: usize = 8;

pub(super) struct Parser<'a> {
    lexer: Lexer<'a>,
    /// Fewer only at the end of the text.
    ahead: VecDeque<(Token, Place)>,
    /// While there is one, it gets the tokens that are taken.
    transcript: Option<Wording>,
    depth: u32,
    pub own_names: &'a HashSet<Name>,
    /// Where the statement starts.
    pub statement_start: Option<Place>,
    /// Each name and number is kept once, however often it is written.
    texts: HashSet<Arc<String>>,
    references: HashSet<Arc<Reference>>,
    calls: HashSet<Arc<Call>>,
}

fn shared<T: Eq + Hash>(known: &mut HashSet<Arc<T>>, value: T) -> Arc<T> {
    known.get(&value).cloned().unwrap_or_else(|| {
        let value = Arc::new(value);
        known.insert(value.clone());
        value
    })
}

impl<'a> Parser<'a> {
    pub fn new(lexer: Lexer<'a>, own_names: &'a HashSet<Name>) -> Self {
        let mut parser = Self {
            lexer,
            ahead: VecDeque::new(),
            transcript: None,
            depth: 0,
            own_names,
            statement_start: None,
            texts: HashSet::new(),
            references: HashSet::new(),
            calls: HashSet::new(),
        };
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

    /// Takes up to [`LOOKAHEAD`] tokens.
    pub fn skip(&mut self, count: usize) {
        for (token, _) in (0..count).map_while(|_| self.ahead.pop_front()) {
            self.transcript.iter_mut().for_each(|transcript| transcript.push(token.to_string()));
        }
        while self.ahead.len() < LOOKAHEAD {
            let Some(token) = self.lexer.next_token() else { break };
            self.ahead.push_back((token, self.lexer.place()));
        }
    }

    /// What a rule gives, with the text that it has read.
    pub fn worded<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<(T, Wording), Fault> {
        self.transcript = Some(Wording::new());
        let result = rule(self)?;
        Ok((result, self.transcript.take().unwrap_or_default()))
    }

    /// For every rule that can come back to itself.
    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let problem = format!("the expression is nested deeper than the limit of {MAX_NESTING}; name its parts");
            return Err(self.place().fault(problem));
        }
        let result = rule(self);
        self.depth -= 1;
        result
    }

    pub fn expected(&self, what: &str) -> Fault {
        self.place().fault(match self.peek(0) {
            Token::End => format!("the statement ends where {what} should come"),
            found => format!("`{:.40}` stands where {what} should come", found.to_string()),
        })
    }

    #[inline]
    pub fn is_sign(&self, ahead: usize, sign: &str) -> bool {
        matches!(self.peek(ahead), Token::Sign(found) if *found == sign)
    }

    #[inline]
    pub fn take(&mut self, sign: &str) -> bool {
        let found = self.is_sign(0, sign);
        if found {
            self.skip(1);
        }
        found
    }

    pub fn expect(&mut self, sign: &str) -> Result<(), Fault> {
        if self.take(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    /// A name with no primes.
    pub fn word(&self, ahead: usize) -> Option<&str> {
        if let Token::Name { name, primes: 0 } = self.peek(ahead) { Some(name) } else { None }
    }

    pub fn take_words(&mut self, words: &[&str]) -> bool {
        let found = words.iter().enumerate().all(|(ahead, &word)| self.word(ahead) == Some(word));
        if found {
            self.skip(words.len());
        }
        found
    }

    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T, Fault>) -> Result<Vec<T>, Fault> {
        let mut items = vec![item(self)?];
        while self.take(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn text(&mut self, text: String) -> Arc<String> {
        shared(&mut self.texts, text)
    }

    pub fn symbol(&mut self, reference: Reference) -> Item {
        Item::Symbol(shared(&mut self.references, reference))
    }

    pub fn call(&mut self, callee: Reference, arguments: usize) -> Item {
        let builtin = Builtin::named(&callee.name).filter(|_| callee.is_plain());
        Item::Call(shared(&mut self.calls, Call { callee, arguments, builtin }))
    }
}
