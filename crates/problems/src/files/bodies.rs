//! Bodies files. Their format is in `docs/files.md`.

use fparith::Scalar;

use super::Sheet;
use super::number::is_number;
use crate::celestial::{MAX_BODIES, arrange, origin};
use crate::settings::Parameters;
use crate::units::{ANGLE, Dimension, LENGTH, MASS, TIME};
use crate::{Body, Elements, Error, Problem, Settings, Unit};

const PARAMETERS: [(&str, &str); 6] =
    [("G", ""), ("length", ""), ("time", ""), ("mass", ""), ("frame", "file"), ("coordinates", "jacobi")];

const SPEED: Dimension = [1, -1, 0, 0];
/// Each known column: its names, the first of which is the one in use here, and what it measures.
const COLUMNS: [(&str, Dimension); 17] = [
    ("name body object", [0; 4]),
    ("gm mu", [3, -2, 0, 0]),
    ("mass m", MASS),
    ("x", LENGTH),
    ("y", LENGTH),
    ("z", LENGTH),
    ("vx", SPEED),
    ("vy", SPEED),
    ("vz", SPEED),
    ("a semimajoraxis", LENGTH),
    ("q", LENGTH),
    ("e ecc eccentricity", [0; 4]),
    ("i inc incl inclination", ANGLE),
    ("node raan om", ANGLE),
    ("peri argp w", ANGLE),
    ("meananomaly ma", ANGLE),
    ("trueanomaly ta f nu", ANGLE),
];

/// The known column that a heading names, and the unit in its brackets or after its underscore.
fn recognize(heading: &str) -> Option<(usize, Option<&str>)> {
    let known = |name: &str| {
        let plain: String = name.to_lowercase().chars().filter(|c| !" _-".contains(*c)).collect();
        COLUMNS.iter().position(|column| column.0.split(' ').any(|known| known == plain))
    };
    match heading.split_once(['[', '(']) {
        Some((name, unit)) => Some((known(name)?, Some(unit.trim_end_matches([']', ')'])))),
        None => known(heading).map(|column| (column, None)).or_else(|| {
            let (name, unit) = heading.split_once('_')?;
            Unit::parse(unit).ok().and(Some((known(name)?, Some(unit))))
        }),
    }
}

fn index(name: &str) -> usize {
    COLUMNS.iter().position(|column| column.0.split(' ').next() == Some(name)).unwrap_or(0)
}

struct Reader<S> {
    sheet: Sheet,
    /// For each known column, where it stands and its unit.
    columns: [Option<(usize, Option<Unit>)>; COLUMNS.len()],
    length: Unit,
    time: Unit,
    /// What turns the column of masses into `G m`, if there is no column of those.
    gravity: S,
}

/// `M` beside another column of masses is the mean anomaly, and `Omega` beside `omega` the node.
fn disambiguate(headings: &[String]) -> Vec<String> {
    let stem = |heading: &str| heading.split(['[', '(']).next().unwrap_or("").trim().to_string();
    let has = |names: &[&str]| {
        headings.iter().any(|heading| {
            names.contains(&stem(heading).as_str())
                || names.contains(&stem(heading).to_lowercase().as_str()) && stem(heading).len() > 1
        })
    };
    let both_omegas = ["Omega", "omega"].iter().all(|name| headings.iter().any(|heading| stem(heading) == *name));
    let rename = |heading: &String| match stem(heading).as_str() {
        "M" if has(&["gm", "mass", "m", "mu"]) => heading.replacen('M', "ma", 1),
        "Omega" if both_omegas => heading.replacen("Omega", "node", 1),
        "omega" if both_omegas => heading.replacen("omega", "peri", 1),
        _ => heading.clone(),
    };
    headings.iter().map(rename).collect()
}

impl<S: Scalar> Reader<S> {
    /// Finds the columns, and returns the first row of bodies and the headings that it does not know.
    fn locate(&mut self) -> Result<(usize, Vec<String>), Error> {
        let (sheet, mut ignored) = (&self.sheet, Vec::new());
        let width = sheet.headings().len();
        let has_unit_row = sheet.len() > 1 && (0..width).all(|n| !is_number(sheet.cell(0, n)));
        for (n, heading) in disambiguate(sheet.headings()).iter().enumerate() {
            let refuse = |problem: String| Error::invalid(format!("the column `{}`", sheet.headings()[n]), problem);
            let Some((column, unit)) = recognize(heading) else {
                ignored.extend((!heading.is_empty()).then(|| heading.clone()));
                continue;
            };
            let below = has_unit_row
                .then(|| sheet.cell(0, n).trim_matches(['[', ']', '(', ')']))
                .filter(|unit| !unit.is_empty());
            let unit = unit
                .or(below)
                .filter(|_| COLUMNS[column].1 != [0; 4])
                .map(Unit::parse)
                .transpose()
                .map_err(|error| refuse(error.to_string()))?;
            if unit.is_some_and(|unit| unit.dimension() != COLUMNS[column].1) {
                return Err(refuse("its unit measures something else; correct it".into()));
            }
            if self.columns[column].replace((n, unit)).is_some() {
                return Err(refuse("it stands twice, perhaps under another name; keep one".into()));
            }
        }
        let needs = [("x", "y"), ("x", "vx"), ("x", "vy"), ("z", "vz"), ("vz", "z")];
        if let Some((present, missing)) =
            needs.into_iter().find(|(present, missing)| self.has(present) && !self.has(missing))
        {
            return Err(Error::invalid(
                format!("the column `{missing}`"),
                format!("it is missing, though there is `{present}`; add it"),
            ));
        }
        if !self.has("x") && ignored.iter().any(|heading| heading.to_lowercase().starts_with("omega")) {
            return Err(Error::invalid("the column `omega`", "it could be either angle; call it `node` or `peri`"));
        }
        Ok((usize::from(has_unit_row), ignored))
    }

    fn has(&self, name: &str) -> bool {
        self.columns[index(name)].is_some()
    }

    /// Settles the units of the run, and says whether that of time is known.
    fn choose_units(&mut self, parameters: &Parameters) -> Result<bool, Error> {
        let asked = |name: &str, dimension| match parameters.text(name) {
            "" => Ok(None),
            text => Unit::parse(text)
                .ok()
                .filter(|unit| unit.dimension() == dimension)
                .map(Some)
                .ok_or_else(|| parameters.refuse(name, &format!("a unit of {name}"))),
        };
        let stated = |dimension| {
            ["x", "a", "q", "vx", "gm"].iter().find_map(|name| self.columns[index(name)]?.1?.factor(dimension))
        };
        let (length, time) = (asked("length", LENGTH)?.or(stated(LENGTH)), asked("time", TIME)?.or(stated(TIME)));
        (self.length, self.time) = (length.unwrap_or(Unit::AU), time.unwrap_or(Unit::DAY));
        if self.length != Unit::AU && time.is_none() {
            return Err(Error::invalid(
                "the unit of time",
                "it is not stated; write it in a heading, as `vx [km/s]`, or set `time`",
            ));
        }
        let mass = self.columns[index("mass")].and_then(|column| column.1).or(asked("mass", MASS)?);
        let has_gravity = !parameters.text("G").is_empty();
        match (self.has("gm"), has_gravity, mass) {
            (true, true, _) => {
                return Err(Error::invalid("the parameter G", "the column `gm` includes it; leave it out"));
            }
            (true, ..) => {}
            (false, true, _) => self.gravity = parameters.positive("G")?,
            (false, false, Some(mass)) => {
                self.gravity = mass.times(self.length, -3).times(self.time, 2).scale(S::one())
            }
            (false, false, None) => {
                return Err(Error::invalid(
                    "the column `mass`",
                    "it needs the constant of gravity; set G, or state a unit, as `mass [msun]` or `mass [kg]`",
                ));
            }
        }
        Ok(!has_gravity || time.is_some() || (self.gravity.to_f64() / 2.959e-4 - 1.0).abs() < 0.01)
    }

    fn describe_units(&self, parameters: &Parameters, are_known: bool) -> String {
        let is_stated = |name: &&str| self.columns[index(name)].is_some_and(|(_, unit)| unit.is_some());
        let is_given = ["x", "a", "q", "vx", "gm"].iter().any(is_stated)
            || ["length", "time"].iter().any(|name| !parameters.text(name).is_empty());
        let named = format!("lengths in {}, times in {}", self.length, self.time);
        match (are_known, is_given) {
            (false, _) => format!("those of the file, with G = {}", parameters.text("G")),
            (true, true) => named,
            (true, false) => {
                format!("{named} (assumed: the file names none; --set length=km --set time=s names others)")
            }
        }
    }

    fn is_filled(&self, row: usize, name: &str) -> bool {
        self.columns[index(name)].is_some_and(|(n, _)| !self.sheet.cell(row, n).is_empty())
    }

    /// A cell in the units of the run, or in radians; 0 if there is no such column.
    fn value(&self, row: usize, name: &str) -> Result<S, Error> {
        let Some((n, unit)) = self.columns[index(name)] else { return Ok(S::zero()) };
        let (value, dimension) = (self.sheet.number(row, n)?, COLUMNS[index(name)].1);
        match unit {
            _ if dimension == ANGLE => unit.unwrap_or(Unit::DEGREE).convert(value, Unit::RADIAN),
            Some(unit) if dimension != MASS => {
                unit.convert(value, Unit::default().times(self.length, dimension[0]).times(self.time, dimension[1]))
            }
            _ => Ok(value),
        }
    }

    fn refuse(&self, row: usize, name: &str, problem: String) -> Error {
        self.sheet.refuse(row, self.columns[index(name)].map_or(usize::MAX, |column| column.0), problem)
    }

    /// `center` is the first body, unless this is it.
    fn body(&self, row: usize, number: usize, center: Option<&Body<S>>) -> Result<Body<S>, Error> {
        let value = |name| self.value(row, name);
        let weight = if self.has("gm") { "gm" } else { "mass" };
        let gm = value(weight)? * self.gravity;
        if gm < S::zero() {
            return Err(self.refuse(row, weight, "it is negative; give 0 for a massless body".into()));
        }
        let name = self.columns[0]
            .map(|(n, _)| {
                self.sheet.cell(row, n).split_whitespace().collect::<Vec<_>>().join(" ").replace(char::is_control, "")
            })
            .filter(|name| !name.is_empty());
        let name = name.unwrap_or_else(|| format!("body{number}"));
        let size = ["a", "q"].into_iter().find(|size| self.is_filled(row, size));
        let has_orbits = self.has("a") || self.has("q");
        match (center, size) {
            _ if self.is_filled(row, "x") || !has_orbits => Ok(Body::new(
                name,
                gm,
                [value("x")?, value("y")?, value("z")?],
                [value("vx")?, value("vy")?, value("vz")?],
            )),
            (None, Some(size)) if value(size)? != S::zero() => Err(self.refuse(
                row,
                size,
                "orbits are round the first body, which has none itself; put the central body first".into(),
            )),
            (None, _) => Ok(Body::new(name, gm, [S::zero(); 3], [S::zero(); 3])),
            (Some(center), size) => {
                let size = size.unwrap_or(if self.has("a") { "a" } else { "q" });
                let (e, angles) = (value("e")?, [value("i")?, value("node")?, value("peri")?]);
                let pericenter = if size == "a" { value("a")? * (S::one() - e) } else { value("q")? };
                let elements =
                    if self.has("trueanomaly") && (self.is_filled(row, "trueanomaly") || !self.has("meananomaly")) {
                        Elements::new(pericenter, e, angles, value("trueanomaly")?)
                    } else {
                        Elements::with_mean_anomaly(pericenter, e, angles, value("meananomaly")?)
                    };
                let state = elements.and_then(|elements| elements.to_state(center.gm + gm));
                let (q, v) = state.map_err(|error| self.refuse(row, size, error.to_string()))?;
                Ok(Body::new(
                    name,
                    gm,
                    [0, 1, 2].map(|k| center.position[k] + q[k]),
                    [0, 1, 2].map(|k| center.velocity[k] + v[k]),
                ))
            }
        }
    }
}

impl<S: Scalar> Problem<S> {
    /// The problem in a bodies file, starting at t = 0.
    ///
    /// The parameters are `G`; the units `length`, `time` and `mass`; `frame` (`file` or `barycentric`); and
    /// `coordinates` (`jacobi` or `heliocentric`) for methods that follow Kepler orbits.
    ///
    /// ```
    /// use problems::{Problem, Settings};
    /// let text = "name; mass [msun]; a; e\nSun; 1\nComet; 0; 17,8; 0,967";
    /// let comet = Problem::<f64>::from_bodies(text, &Settings::new())?;
    /// assert!((comet.y0[3] - 17.8 * 0.033).abs() < 1e-12);
    /// # Ok::<(), problems::Error>(())
    /// ```
    ///
    /// # Errors
    /// The text is no bodies file or is ambiguous, a parameter is wrong, or two bodies coincide.
    pub fn from_bodies(text: &str, settings: &Settings) -> Result<Self, Error> {
        let mut settings = settings.values().fold(Settings::new(), |copy, (name, value)| copy.with(name, value));
        let parameters = Parameters::new(&mut settings, &PARAMETERS)?;
        let is_heading = |cells: &[String]| {
            let known: Vec<usize> = cells.iter().filter_map(|cell| Some(recognize(cell)?.0)).collect();
            [&["gm", "mass"][..], &["x", "a", "q"]]
                .iter()
                .all(|any| any.iter().any(|name| known.contains(&index(name))))
                && 2 * known.len() > cells.len().min(6)
        };
        let no_heading =
            || Error::invalid("the bodies file", "it has no heading; start it with a line like name,gm,x,y,z,vx,vy,vz");
        let sheet = Sheet::below_heading(text, is_heading).ok_or_else(no_heading)??;
        let mut reader =
            Reader { sheet, columns: [None; COLUMNS.len()], length: Unit::AU, time: Unit::DAY, gravity: S::one() };
        let (first, ignored) = reader.locate()?;
        let knows_time = reader.choose_units(&parameters)?;
        if reader.sheet.len() > MAX_BODIES + first {
            return Err(Error::invalid(
                "the bodies file",
                format!("it has more than the limit of {MAX_BODIES} bodies"),
            ));
        }
        let mut bodies = Vec::new();
        for row in first..reader.sheet.len() {
            bodies.push(reader.body(row, bodies.len() + 1, bodies.first())?);
        }
        let mut problem = arrange(bodies, &parameters)?;
        (problem.length_unit, problem.time_unit) =
            (knows_time.then_some(reader.length), knows_time.then_some(reader.time));
        problem.units = Some(reader.describe_units(&parameters, knows_time));
        problem.axes = Some(format!("those of the file, from {}", origin(&parameters)));
        problem
            .remarks
            .extend((!ignored.is_empty()).then(|| format!("these columns are not used: {}", ignored.join(", "))));
        Ok(problem)
    }
}
