//! The functions that the language knows by name.

use crate::error::Place;
use crate::graph::{Graph, Id, Node};
use crate::operations::{Binary, Stair, Unary};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Builtin {
    Unary(Unary),
    Binary(Binary),
    /// Of two or more arguments.
    Several(Binary),
    Mod,
    Heaviside,
    /// The parser takes those with three arguments.
    If,
}

impl Builtin {
    pub fn all() -> impl Iterator<Item = Self> {
        let binary = [Binary::Atan2, Binary::Power].map(Self::Binary);
        let several = [Binary::Min, Binary::Max, Binary::Hypot].map(Self::Several);
        Unary::functions().map(Self::Unary).chain(binary).chain(several).chain([Self::Mod, Self::Heaviside, Self::If])
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|function| function.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Unary(operation) => operation.name(),
            Self::Binary(operation) | Self::Several(operation) => operation.name(),
            Self::Mod => "mod",
            Self::Heaviside => "heaviside",
            Self::If => "if",
        }
    }

    /// Whether a model may give its name to a function or table of its own. Those that came after the first release
    /// must yield, or they would break such models.
    pub fn yields(self) -> bool {
        matches!(
            self,
            Self::Unary(Unary::Special(_) | Unary::Stair(_))
                | Self::Binary(Binary::Power)
                | Self::Several(Binary::Hypot)
                | Self::Mod
                | Self::Heaviside
        )
    }

    /// Its value; or else, in words, what it takes.
    pub fn call(self, graph: &mut Graph, arguments: &[Id], place: Place) -> Result<Id, &'static str> {
        let mut add = |node: Node| graph.add(node, place);
        match (self, arguments) {
            (Self::Unary(operation), &[x]) => Ok(add(Node::Unary(operation, x))),
            (Self::Binary(operation), &[a, b]) => Ok(add(Node::Binary(operation, [a, b]))),
            (Self::Several(operation), &[first, ref others @ ..]) if !others.is_empty() => {
                Ok(others.iter().fold(first, |all, &next| add(Node::Binary(operation, [all, next]))))
            }
            (Self::Mod, &[x, period]) => {
                let quotient = add(Node::Binary(Binary::Divide, [x, period]));
                let count = add(Node::Unary(Unary::Stair(Stair::Periods), quotient));
                let whole_periods = add(Node::Binary(Binary::Multiply, [period, count]));
                Ok(add(Node::Binary(Binary::Subtract, [x, whole_periods])))
            }
            (Self::Heaviside, &[x]) => {
                let [zero, one] = [0, 1].map(|number| add(Node::Whole(number)));
                Ok(add(Node::IfLess([x, zero, zero, one])))
            }
            (Self::Unary(_) | Self::Heaviside, _) => Err("one argument"),
            (Self::Binary(_) | Self::Mod, _) => Err("two arguments"),
            (Self::Several(_), _) => Err("two or more arguments"),
            (Self::If, _) => Err("a condition and two values"),
        }
    }
}

/// The two arguments of a node that is a `mod`.
pub(crate) fn arguments_of_mod(graph: &Graph, id: Id) -> Option<[Id; 2]> {
    let &Node::Binary(Binary::Subtract, [x, whole_periods]) = graph.node(id) else { return None };
    let &Node::Binary(Binary::Multiply, [period, count]) = graph.node(whole_periods) else { return None };
    matches!(graph.node(count), Node::Unary(Unary::Stair(Stair::Periods), _)).then_some([x, period])
}

/// How the language spells what is called so elsewhere.
pub(crate) fn spelling(name: &str) -> Option<&'static str> {
    Some(match name {
        "arcsin" => "asin(x)",
        "arccos" => "acos(x)",
        "arctan" => "atan(x)",
        "arctan2" => "atan2(y, x)",
        "arcsinh" | "arsinh" => "asinh(x)",
        "arccosh" | "arcosh" => "acosh(x)",
        "arctanh" | "artanh" => "atanh(x)",
        "sec" => "1/cos(x)",
        "csc" => "1/sin(x)",
        "cot" => "1/tan(x)",
        "sech" => "1/cosh(x)",
        "coth" => "1/tanh(x)",
        "erfc" => "1 - erf(x)",
        "lg" => "log10(x)",
        "sgn" | "signum" => "sign(x)",
        "fabs" => "abs(x)",
        "power" => "x^y",
        "fmod" | "rem" => "mod(x, period)",
        "step" | "heav" | "H" | "UnitStep" => "heaviside(x)",
        "ifelse" | "where" | "piecewise" => "if(condition, x, y)",
        "minimum" => "min(x, y)",
        "maximum" => "max(x, y)",
        "clip" | "clamp" => "min(max(x, low), high)",
        "norm" => "hypot(x, y, z)",
        "sum" => "sum(i in 1..N: x[i])",
        "diff" | "der" | "D" => "x' or dx/dt",
        "delta" | "dirac" => "an event, such as `when t = 1: x = x + 1`",
        _ => return None,
    })
}
