//! Units of length, time, mass and angle.

use fparith::{Real, Scalar};

use crate::Error;

/// Powers of length, time, mass and angle.
pub(crate) type Dimension = [i32; 4];
pub(crate) const NUMBER: Dimension = [0; 4];
pub(crate) const LENGTH: Dimension = [1, 0, 0, 0];
pub(crate) const TIME: Dimension = [0, 1, 0, 0];
pub(crate) const MASS: Dimension = [0, 0, 1, 0];
pub(crate) const ANGLE: Dimension = [0, 0, 0, 1];
pub(crate) const SPEED: Dimension = [1, -1, 0, 0];
/// That of `G m`.
pub(crate) const STRENGTH: Dimension = [3, -2, 0, 0];

const BASES: [(&str, Dimension); 11] = [
    ("au", LENGTH),
    ("km kilometer kilometre", LENGTH),
    ("m meter metre", LENGTH),
    ("d day", TIME),
    ("yr y year", TIME),
    ("s sec second", TIME),
    ("h hr hour", TIME),
    ("msun msol m☉ sun solar solarmass solarmasse", MASS),
    ("kg", MASS),
    ("deg degree °", ANGLE),
    ("rad radian", ANGLE),
];

/// Gauss's gravitational constant, in au, days and solar masses.
pub(crate) fn gauss<W: Scalar>() -> W {
    W::of(1720209895.0) / 1e11
}

/// The size of a base unit: lengths in metres, times in seconds, masses as `G m` in those, angles in radians.
fn size<W: Scalar>(base: usize) -> W {
    match base {
        0 => W::of(149597870700.0),
        1 => W::of(1000.0),
        3 => W::of(86400.0),
        4 => W::of(86400.0 * 365.25),
        6 => W::of(3600.0),
        7 => gauss::<W>().powi(2) * size::<W>(0).powi(3) / size::<W>(3).powi(2),
        // CODATA 2018.
        8 => W::of(667430.0) / 1e16,
        9 => W::pi() / 180.0,
        _ => W::one(),
    }
}

/// A product of powers of `au`, `km`, `m`; `day`, `yr` (Julian), `h`, `s`; `msun`, `kg`; `deg` and `rad`.
///
/// The solar mass is such that `G` is the square of Gauss's constant 0.01720209895 in au and days.
///
/// ```
/// use problems::Unit;
/// let speed = Unit::parse("au/day")?.convert(1.0, Unit::parse("km/s")?)?;
/// assert!((speed - 1731.4568368f64).abs() < 1e-6);
/// # Ok::<(), problems::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Unit([i32; BASES.len()]);

impl Unit {
    pub(crate) const AU: Self = Self::base(0);
    pub(crate) const KM: Self = Self::base(1);
    pub(crate) const DAY: Self = Self::base(3);
    pub(crate) const YEAR: Self = Self::base(4);
    pub(crate) const SECOND: Self = Self::base(5);
    pub(crate) const DEGREE: Self = Self::base(9);
    pub(crate) const RADIAN: Self = Self::base(10);

    const fn base(index: usize) -> Self {
        let mut powers = [0; BASES.len()];
        powers[index] = 1;
        Self(powers)
    }

    /// Reads text such as `km/s`, `au^3/day^2` or `m3 s-2`.
    ///
    /// # Errors
    /// It names an unknown unit.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let refuse = || {
            Error::invalid(
                format!("the unit `{text}`"),
                "it is unknown; use au, km, m; day, yr, h, s; msun, kg; deg, rad",
            )
        };
        let plain = text
            .to_lowercase()
            .replace("**", "^")
            .replace('²', "2")
            .replace('³', "3")
            .replace("solar mass", "msun")
            .replace("m_sun", "msun");
        let mut unit = Self::default();
        for (n, part) in plain.replace("msunes", "msun").split('/').enumerate() {
            for factor in part.split([' ', '*', '·']).filter(|factor| !factor.is_empty()) {
                let name = factor.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-' || c == '^');
                let power = match factor[name.len()..].trim_start_matches('^') {
                    "" => 1,
                    digits => i32::from(digits.parse::<i8>().map_err(|_| refuse())?),
                };
                let is_named =
                    |known: &str| name == known || (known.len() > 1 && name.strip_suffix('s') == Some(known));
                let base = BASES.iter().position(|base| base.0.split(' ').any(is_named)).ok_or_else(refuse)?;
                unit.0[base] = unit.0[base].saturating_add(if n == 0 { power } else { -power }).clamp(-100, 100);
            }
        }
        Ok(unit)
    }

    /// A value in this unit, expressed in another.
    ///
    /// # Errors
    /// The two measure different things.
    pub fn convert<S: Scalar>(self, value: S, to: Self) -> Result<S, Error> {
        if self.dimension() != to.dimension() {
            return Err(Error::invalid(format!("the unit {self}"), format!("it cannot be converted to {to}")));
        }
        Ok(self.times(to, -1).scale(value))
    }

    /// `value` times this unit's size.
    pub(crate) fn scale<S: Scalar>(self, value: S) -> S {
        let part = |sign: i32| {
            (0..BASES.len()).fold(S::Wide::one(), |product, base| {
                product * size::<S::Wide>(base).powi((sign * self.0[base]).max(0))
            })
        };
        if self == Self::default() { value } else { S::of(S::Wide::of(value) * part(1) / part(-1)) }
    }

    pub(crate) fn times(self, other: Self, power: i32) -> Self {
        Self(std::array::from_fn(|base| self.0[base] + power * other.0[base]))
    }

    pub(crate) fn dimension(self) -> Dimension {
        std::array::from_fn(|axis| BASES.iter().zip(self.0).map(|(base, power)| base.1[axis] * power).sum())
    }

    /// The base unit of a dimension that this unit is made with.
    pub(crate) fn factor(self, dimension: Dimension) -> Option<Self> {
        (0..BASES.len()).find(|&base| self.0[base] != 0 && BASES[base].1 == dimension).map(Self::base)
    }
}

impl std::fmt::Display for Unit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let factor = |(base, power): (&(&str, Dimension), i32)| {
            let name = base.0.split(' ').next().unwrap_or("");
            (power != 0).then(|| if power == 1 { name.to_string() } else { format!("{name}^{power}") })
        };
        f.write_str(&BASES.iter().zip(self.0).filter_map(factor).collect::<Vec<_>>().join(" "))
    }
}
