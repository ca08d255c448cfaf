//! A random model: a few unrelated blocks, each with a known solution, in wild units.

use fparith::{Real, Scalar};

use super::blocks::{BLOCKS, Block};
use super::draw::{Draw, Exact, Number};

/// The right value of a component at the end.
pub(super) struct Answer {
    pub name: String,
    pub value: Exact,
    /// The amplitude of one that oscillates, or that may end on zero; otherwise 0.
    pub amplitude: f64,
}

/// A model with its answers. Blocks write their equations without units: in the time `s`, and in the unknowns that
/// [`Model::unknown`] names.
pub(super) struct Model {
    pub draw: Draw,
    pub lines: Vec<String>,
    pub answers: Vec<Answer>,
    pub events: u64,
    pub kinds: Vec<&'static str>,
    /// The end in the time `s`, and the unit of that.
    pub end: Number,
    time_unit: Number,
    has_units: bool,
    unknowns: usize,
}

/// An unknown in the text, and its value without a unit, as which it prints.
pub(super) struct Unknown {
    name: String,
    unit: Number,
}

impl std::fmt::Display for Unknown {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "({}/{})", self.name, self.unit)
    }
}

impl Unknown {
    /// Its derivative by `s`.
    pub fn rate(&self) -> String {
        format!("({}'*T/{})", self.name, self.unit)
    }

    /// An action that gives it a value.
    pub fn becomes(&self, value: impl std::fmt::Display) -> String {
        format!("{} = {}*({value})", self.name, self.unit)
    }

    /// An action that multiplies its derivative.
    pub fn rate_times(&self, factor: impl std::fmt::Display) -> String {
        format!("{0}' = {factor}*{0}'", self.name)
    }
}

impl Model {
    pub fn new(seed: u64) -> Self {
        let mut draw = Draw(seed.wrapping_mul(0xd134_2543_de82_ef95));
        let (has_units, is_conservative) = (draw.chance(0.6), draw.chance(0.3));
        let time_unit = if has_units { draw.between(1e-9, 1e9) } else { Number::near(1.0) };
        let (lines, end) = (vec![format!("T = {time_unit}; s = t/T")], draw.between(2.0, 60.0));
        let (answers, kinds) = (Vec::new(), Vec::new());
        let mut model = Self { draw, lines, answers, events: 0, kinds, end, time_unit, has_units, unknowns: 0 };
        let blocks: Vec<&Block> = BLOCKS.iter().filter(|block| block.is_conservative || !is_conservative).collect();
        for _ in 0..=model.draw.below(3) {
            let block = blocks[model.draw.below(blocks.len())];
            model.kinds.push(block.kind);
            (block.write)(&mut model);
        }
        model
    }

    pub fn until(&self) -> String {
        format!("{}*{}", self.end, self.time_unit)
    }

    /// A time well inside the run.
    pub fn moment(&mut self) -> Number {
        let end = self.end.value.to_f64();
        self.draw.between(0.2 * end, 0.8 * end)
    }

    pub fn unknown(&mut self) -> Unknown {
        self.unknowns += 1;
        let unit = if self.has_units { self.draw.between(1e-20, 1e20) } else { Number::near(1.0) };
        Unknown { name: format!("x{}", self.unknowns), unit }
    }

    pub fn first_order(&mut self, Unknown { name, unit }: &Unknown, slope: &str, start: impl std::fmt::Display) {
        self.lines.push(format!("{name}' = {unit}/T*({slope}); {name}(0) = {unit}*({start})"));
    }

    pub fn second_order(
        &mut self,
        Unknown { name, unit }: &Unknown,
        force: &str,
        [start, speed]: [&dyn std::fmt::Display; 2],
    ) {
        self.lines.push(format!(
            "{name}'' = {unit}/T^2*({force}); {name}(0) = {unit}*({start}); {name}'(0) = {unit}/T*({speed})"
        ));
    }

    pub fn algebraic(&mut self, Unknown { name, unit }: &Unknown, residual: &str, start: impl std::fmt::Display) {
        self.lines.push(format!("0 = {residual}; {name}(0) = {unit}*({start})"));
    }

    pub fn ends_at(&mut self, Unknown { name, unit }: &Unknown, value: Exact, amplitude: impl Scalar) {
        let amplitude = (unit.value * Exact::of(amplitude)).to_f64();
        self.answers.push(Answer { name: name.clone(), value: unit.value * value, amplitude });
    }
}
