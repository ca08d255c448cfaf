//! The bodies of the solar system that the problems have, so that a file's own version of one is recognised.

use fparith::Scalar;

/// DE440 on J2000: the Sun, the planets with the Moon and Pluto, and sixteen asteroids from the three largest on.
pub(crate) const DE440: &str = include_str!("../../data/de440_2000.csv");

/// A body's number in JPL's scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Id(pub i64);

const FIRST_ASTEROID: i64 = 2_000_000;

/// Name, number, and radius in km: the mean one of the IAU's report of 2015, but for the Sun and the Earth that of DE440.
const BODIES: [(&str, i64, f64); 28] = [
    ("Sun", 10, 696_000.0),
    ("Mercury", 1, 2439.4),
    ("Venus", 2, 6051.8),
    ("EarthMoon", 3, 6378.1366),
    ("Earth", 399, 6378.1366),
    ("Moon", 301, 1737.4),
    ("Mars", 4, 3389.5),
    ("Jupiter", 5, 69_911.0),
    ("Saturn", 6, 58_232.0),
    ("Uranus", 7, 25_362.0),
    ("Neptune", 8, 24_622.0),
    ("Pluto", 9, 1188.3),
    ("Ceres", FIRST_ASTEROID + 1, 470.0),
    ("Pallas", FIRST_ASTEROID + 2, 0.0),
    ("Juno", FIRST_ASTEROID + 3, 0.0),
    ("Vesta", FIRST_ASTEROID + 4, 0.0),
    ("Iris", FIRST_ASTEROID + 7, 0.0),
    ("Hygiea", FIRST_ASTEROID + 10, 0.0),
    ("Eunomia", FIRST_ASTEROID + 15, 0.0),
    ("Psyche", FIRST_ASTEROID + 16, 0.0),
    ("Euphrosyne", FIRST_ASTEROID + 31, 0.0),
    ("Europa", FIRST_ASTEROID + 52, 0.0),
    ("Cybele", FIRST_ASTEROID + 65, 0.0),
    ("Sylvia", FIRST_ASTEROID + 87, 0.0),
    ("Thisbe", FIRST_ASTEROID + 88, 0.0),
    ("Camilla", FIRST_ASTEROID + 107, 0.0),
    ("Davida", FIRST_ASTEROID + 511, 0.0),
    ("Interamnia", FIRST_ASTEROID + 704, 0.0),
];

impl Id {
    pub const BARYCENTER: Self = Self(0);
    pub const EARTH_AND_MOON: Self = Self(3);
    pub const SUN: Self = Self(10);
    pub const MOON: Self = Self(301);
    pub const EARTH: Self = Self(399);

    pub fn of_asteroid(number: i64) -> Self {
        const PLUTO: i64 = 134_340;
        if number == PLUTO { Self(9) } else { Self(FIRST_ASTEROID.saturating_add(number)) }
    }

    /// From an SPK-ID of seven digits or eight, if it is that of a numbered asteroid.
    pub fn of_asteroid_spk(spk: i64) -> Option<Self> {
        match spk {
            2_000_001..3_000_000 => Some(Self::of_asteroid(spk - FIRST_ASTEROID)),
            20_000_001..30_000_000 => Some(Self::of_asteroid(spk - 10 * FIRST_ASTEROID)),
            _ => None,
        }
    }

    pub fn of_name(name: &str) -> Option<Self> {
        BODIES.iter().find(|body| body.0.eq_ignore_ascii_case(name)).map(|body| Self(body.1))
    }

    /// The planet's system, for its centre. The Earth stands apart, since the problems have its Moon.
    pub fn as_in_problems(self) -> Self {
        if (199..=999).contains(&self.0) && self.0 % 100 == 99 && self != Self::EARTH {
            Self(self.0 / 100)
        } else {
            self
        }
    }

    /// Whether it is a planet that its moons swing round by some kilometres or more.
    pub fn is_off_its_barycenter(self) -> bool {
        self.0 >= 599 && self != self.as_in_problems()
    }

    /// The planet's system, for a moon.
    pub fn system_of_moon(self) -> Option<Self> {
        ((301..999).contains(&self.0) && self.0 % 100 != 99).then_some(Self(self.0 / 100))
    }

    fn entry(self) -> Option<&'static (&'static str, i64, f64)> {
        BODIES.iter().find(|body| body.1 == self.as_in_problems().0)
    }

    pub fn name(self) -> Option<&'static str> {
        self.entry().map(|body| body.0)
    }

    /// In km.
    pub fn radius(self) -> Option<f64> {
        self.entry().map(|body| body.2).filter(|&radius| radius > 0.0)
    }

    /// That of DE440, in au and days; for a planet with moons, that of its system.
    pub fn gm<S: Scalar>(self) -> Option<S> {
        if self == Self::EARTH_AND_MOON {
            return Some(Self::EARTH.gm::<S>()? + Self::MOON.gm::<S>()?);
        }
        let name = self.name()?;
        let row = DE440.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(','))?;
        S::from_decimal(row.split(',').next()?).ok()
    }
}
