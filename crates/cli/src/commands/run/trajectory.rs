//! The trajectory as CSV.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use analysis::Drift;
use fparith::Scalar;
use methods::Sample;
use problems::Problem;

use super::Options;
use crate::console::csv_text;
use crate::failure::{Failure, Result};
use crate::paths::is_standard_output;

/// A checkpoint knows its output file by the length and by the checksum of so many bytes at the end.
const TAIL: u64 = 4096;

/// How much of a file is written.
#[derive(Clone, Copy, PartialEq)]
pub struct Extent {
    pub bytes: u64,
    pub checksum: u32,
}

fn extent(path: &Path, bytes: u64) -> io::Result<Extent> {
    let (mut file, mut tail) = (File::open(path)?, vec![0; bytes.min(TAIL) as usize]);
    file.seek(SeekFrom::Start(bytes - tail.len() as u64))?;
    file.read_exact(&mut tail)?;
    Ok(Extent { bytes, checksum: crc32fast::hash(&tail) })
}

/// The components in the order that people expect: body by body, or each position with its velocity.
pub fn display_order(names: &[String]) -> Vec<usize> {
    let mut first_seen = std::collections::HashMap::new();
    let group = |k: usize| names[k].rsplit_once('.').map_or(names[k].trim_end_matches('\''), |(body, _)| body);
    let mut order: Vec<(usize, usize)> =
        (0..names.len()).map(|k| (*first_seen.entry(group(k)).or_insert(k), k)).collect();
    order.sort_unstable();
    order.into_iter().map(|(_, k)| k).collect()
}

pub struct TrajectoryFile<'a, S: Scalar> {
    path: PathBuf,
    writer: BufWriter<Box<dyn Write>>,
    problem: &'a Problem<S>,
    order: Vec<usize>,
    elements: bool,
    drift: Option<Drift<S>>,
}

impl<'a, S: Scalar> TrajectoryFile<'a, S> {
    /// Starts a file, or goes on from the `written` part of one and drops what lies beyond it.
    pub fn open(path: &Path, written: Option<Extent>, problem: &'a Problem<S>, options: &Options) -> Result<Self> {
        let cannot = |error: io::Error| Failure::input(format!("cannot write {}: {error}", path.display()));
        let sink: Box<dyn Write> = match written {
            _ if is_standard_output(path) => Box::new(io::stdout()),
            Some(written) if extent(path, written.bytes).ok() != Some(written) => {
                return Err(Failure::input(format!(
                    "{} is missing or not as the run left it; restore it, or write the rest elsewhere with --output",
                    path.display()
                )));
            }
            Some(written) => Box::new(
                OpenOptions::new()
                    .append(true)
                    .open(path)
                    .and_then(|file| file.set_len(written.bytes).map(|()| file))
                    .map_err(cannot)?,
            ),
            None => Box::new(File::create(path).map_err(cannot)?),
        };
        let names = problem.system.names();
        let drift = options.invariants.then(|| Drift::new(problem));
        let mut file = Self {
            path: path.into(),
            writer: BufWriter::with_capacity(1 << 16, sink),
            problem,
            order: display_order(&names),
            elements: options.elements,
            drift,
        };
        if written.is_none() {
            let header = file.header(&names, options.roundoff || options.verify);
            writeln!(file.writer, "{}", header.iter().map(|name| csv_text(name)).collect::<Vec<_>>().join(","))
                .map_err(|error| file.failure(error))?;
        }
        Ok(file)
    }

    fn header(&self, names: &[String], roundoff: bool) -> Vec<String> {
        let mut header = vec!["t".to_string()];
        header.extend(self.order.iter().map(|&k| names[k].clone()));
        header.extend(self.problem.quantities.iter().map(|quantity| quantity.name().into()));
        for (_, name) in self.orbiting() {
            header.extend(["a", "e", "i", "node", "peri", "mean_anomaly"].map(|element| format!("{name}.{element}")));
        }
        header.extend(
            self.drift.iter().flat_map(Drift::errors).map(|error| format!("{}_error", error.name.replace(' ', "_"))),
        );
        header.extend(roundoff.then(|| "roundoff_estimate".into()));
        header
    }

    /// The bodies whose elements are written: all but the heaviest.
    fn orbiting(&self) -> impl Iterator<Item = (usize, &'a str)> + use<'a, S> {
        let bodies = self.problem.bodies.as_ref().filter(|_| self.elements).map_or(&[][..], |bodies| bodies.bodies());
        let heaviest = (0..bodies.len()).fold(0, |best, k| if bodies[k].gm > bodies[best].gm { k } else { best });
        bodies.iter().enumerate().filter(move |(k, _)| *k != heaviest).map(|(k, body)| (k, body.name.as_str()))
    }

    fn failure(&self, error: io::Error) -> Failure {
        Failure::writing(self.path.display(), error)
    }

    pub fn write(&mut self, sample: &Sample<S>) -> Result {
        let mut line = sample.t.to_decimal();
        let mut put = |text: String| line.extend([",", &text]);
        self.order.iter().for_each(|&k| put(sample.y[k].to_decimal()));
        self.problem.quantities.iter().for_each(|quantity| put(quantity.evaluate(sample.t, &sample.y).to_decimal()));
        if let Some(bodies) = self.problem.bodies.as_ref().filter(|_| self.elements) {
            let (orbits, degrees) = (bodies.elements(&sample.y), |angle: S| angle / S::pi() * 180.0);
            for (k, _) in self.orbiting() {
                let values = orbits[k].map(|o| {
                    [
                        o.semi_major_axis(),
                        o.eccentricity,
                        degrees(o.inclination),
                        degrees(o.node),
                        degrees(o.argument),
                        degrees(o.mean_anomaly()),
                    ]
                });
                values.map_or(Default::default(), |values| values.map(S::to_decimal)).into_iter().for_each(&mut put);
            }
        }
        if let Some(drift) = &mut self.drift {
            drift.record(sample);
            drift.errors().iter().for_each(|error| put(format!("{:.6e}", error.last)));
        }
        super::roundoff_of(sample).into_iter().for_each(|estimate| put(format!("{estimate:.3e}")));
        writeln!(self.writer, "{line}").map_err(|error| self.failure(error))
    }

    pub fn flush(&mut self) -> Result {
        self.writer.flush().map_err(|error| self.failure(error))
    }

    /// Puts all rows so far on the disk, so that a checkpoint can rely on them. `None` if this is no regular file.
    pub fn secure(&mut self) -> Result<Option<(PathBuf, Extent)>> {
        self.flush()?;
        if is_standard_output(&self.path) || !self.path.is_file() {
            return Ok(None);
        }
        let secure = || {
            let file = OpenOptions::new().append(true).open(&self.path)?;
            file.sync_data()?;
            Ok(Some((self.path.canonicalize()?, extent(&self.path, file.metadata()?.len())?)))
        };
        secure().map_err(|error| self.failure(error))
    }
}
