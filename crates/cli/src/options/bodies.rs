//! The options for problems of bodies.

use clap::Args;
use runs::BodySpec;

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Bodies")]
pub struct BodyOptions {
    /// Forces beside Newton's: eih, 1pn, gr-potential, oblateness, lunar, radiation, comet, migration, softening; newton
    /// drops the problem's own. Or a formula, such as 'potential = -1e-3/r^3', or a file with one. Repeatable
    #[arg(long, value_name = "A,B")]
    force: Vec<String>,
    /// Add the bodies of a file: Horizons, the small-body database, the Minor Planet Center, Mercury6, Swift or CSV;
    /// repeatable
    #[arg(long, value_name = "FILE")]
    add: Vec<String>,
    /// Start at this date (TDB) [default: the epoch of the added bodies, or else the problem's]
    #[arg(long, value_name = "DATE", allow_hyphen_values = true)]
    from: Option<String>,
    /// Take only these from a catalogue: names, numbers or ranges such as 1-100; of exoplanets, the star
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    select: Vec<String>,
    /// The columns of a file that has no heading, such as m,x,y,z,vx,vy,vz
    #[arg(long, value_name = "A,B", value_delimiter = ',', allow_hyphen_values = true)]
    columns: Vec<String>,
    /// Take only share K of N of the test particles, as one job of an array
    #[arg(long, value_name = "K/N")]
    part: Option<String>,
}

impl BodyOptions {
    pub fn spec(&self) -> BodySpec {
        // A formula has commas of its own.
        let forces =
            self.force.iter().flat_map(|text| text.splitn(if text.contains('=') { 1 } else { usize::MAX }, ','));
        let mut spec = BodySpec::default();
        (spec.forces, spec.add) = (forces.map(String::from).collect(), self.add.clone());
        (spec.from, spec.part) = (self.from.clone(), self.part.clone());
        (spec.select, spec.columns) = (self.select.clone(), self.columns.clone());
        spec
    }
}

#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Bodies")]
pub struct EncounterOptions {
    /// What happens to bodies that touch; they need a `radius`
    #[arg(long, value_name = "RULE", value_parser = ["stop", "merge", "bounce"])]
    collisions: Option<String>,
    /// Remove bodies at this distance from the barycentre
    #[arg(long, value_name = "R")]
    escape: Option<String>,
    /// List the close approaches within this distance, such as 0.05 or 4e5km
    #[arg(long, value_name = "D")]
    approaches: Option<String>,
}

impl EncounterOptions {
    pub fn add_to(&self, spec: &mut BodySpec) {
        (spec.collisions, spec.escape) = (self.collisions.clone(), self.escape.clone());
        spec.approaches.clone_from(&self.approaches);
    }
}
