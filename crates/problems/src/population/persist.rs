//! A population in a checkpoint, as one note of words. Each field is listed once, for saving and for loading; one that is
//! added goes at the end.

use std::sync::Arc;

use fparith::{Compensated, Scalar};
use methods::insight::{self, Parked};
use methods::{Checkpoint, Error, Statistics};

use super::Population;
use super::group::Group;
use super::motion::Piece;
use super::particle::Fate;
use crate::celestial::vector::Vector;

const KEY: &str = "population";

struct Words<'a> {
    written: String,
    /// `None` while it writes.
    unread: Option<std::str::Split<'a, char>>,
    is_sound: bool,
}

impl Words<'_> {
    fn word<T>(&mut self, value: &mut T, encode: impl Fn(&T) -> String, decode: impl Fn(&str) -> Option<T>) {
        match self.unread.as_mut().map(|unread| unread.next().and_then(decode)) {
            None => self.written.extend([&encode(value), " "]),
            Some(Some(read)) => *value = read,
            Some(None) => self.is_sound = false,
        }
    }

    fn real<S: Scalar>(&mut self, value: &mut S) {
        self.word(value, |value| value.encode(), S::decode);
    }

    fn reals<S: Scalar>(&mut self, values: &mut [S]) {
        values.iter_mut().for_each(|value| self.real(value));
    }

    fn count<T: ToString + std::str::FromStr>(&mut self, value: &mut T) {
        self.word(value, T::to_string, |word| word.parse().ok());
    }

    /// A body's number, of so many.
    fn body(&mut self, body: &mut usize, count: usize) {
        self.word(body, usize::to_string, |word| word.parse().ok().filter(|&body| body < count));
    }

    /// A list of any length.
    fn list<T: Clone>(&mut self, items: &mut Vec<T>, blank: T, mut each: impl FnMut(&mut Self, &mut T)) {
        let mut len = items.len();
        self.count(&mut len);
        items.truncate(len);
        for n in 0..len {
            if !self.is_sound {
                return;
            } else if n == items.len() {
                items.push(blank.clone());
            }
            each(self, &mut items[n]);
        }
    }

    fn parked<S: Scalar>(&mut self, parked: &mut Parked<S>) {
        self.list(&mut parked.reals, S::zero(), Self::real);
        self.list(&mut parked.words, 0, Self::count);
    }

    fn work(&mut self, work: &mut Statistics) {
        let Statistics { steps, rejected, evaluations, iterations, fixed_points, jacobians, factorizations, .. } = work;
        [steps, rejected, evaluations, iterations, fixed_points, jacobians, factorizations]
            .into_iter()
            .for_each(|count| self.count(count));
        self.real(&mut work.largest_error);
    }

    fn piece<S: Scalar>(&mut self, piece: &mut Piece<S>, bodies: usize) {
        let vector = |words: &mut Self, vector: &mut Vector<S>| words.reals(vector);
        [&mut piece.start.value, &mut piece.start.error, &mut piece.length]
            .into_iter()
            .for_each(|value| self.real(value));
        self.real(&mut piece.step);
        self.list(&mut piece.origins, [S::zero(); 3], vector);
        self.list(&mut piece.terms, [S::zero(); 3], vector);
        self.list(&mut piece.ends, 0, Self::count);
        self.is_sound &= [piece.origins.len(), piece.ends.len()] == [2 * bodies; 2]
            && piece.ends.is_sorted()
            && piece.ends.last() == Some(&piece.terms.len());
    }

    fn fate<S: Scalar>(&mut self, fate: &mut Fate<S>) {
        let mut kind = match fate {
            Fate::Waiting(..) => 0,
            Fate::Moving(_) => 1,
            Fate::Gone => 2,
        };
        self.count(&mut kind);
        if self.unread.is_some() {
            *fate = match kind {
                0 => Fate::Waiting(S::zero(), [[S::zero(); 6]; 2]),
                1 => Fate::Moving(Parked::default()),
                _ => Fate::Gone,
            };
        }
        match fate {
            Fate::Waiting(t, state) => {
                self.real(t);
                self.reals(state.as_flattened_mut());
            }
            Fate::Moving(parked) => self.parked(parked),
            Fate::Gone => {}
        }
    }
}

/// All that is needed to form a group again.
#[derive(Clone)]
struct StoredGroup<S> {
    members: Vec<usize>,
    start: Vec<S>,
    parked: Parked<S>,
}

/// What is stored in another form than it has in use.
struct Stored<S> {
    /// `G m` and radius.
    sizes: Vec<[S; 2]>,
    groups: Vec<StoredGroup<S>>,
    pieces: Vec<Piece<S>>,
}

fn misfit() -> Error {
    Error::Checkpoint("has other bodies than this run; set the run up as it was".into())
}

impl<S: Scalar> Population<S> {
    /// Whether a checkpoint is that of a population, and not of one integrator.
    pub fn has_written(checkpoint: &Checkpoint) -> bool {
        checkpoint.note(KEY).is_some()
    }

    /// All evolving state.
    #[inline(never)]
    pub fn checkpoint(&mut self) -> Checkpoint {
        let (mut words, mut stored) = (Words { written: String::new(), unread: None, is_sound: true }, self.stored());
        self.persist(&mut stored, &mut words);
        let mut checkpoint = Checkpoint::default();
        checkpoint.set_note(KEY, words.written.trim_end());
        checkpoint
    }

    /// Puts a population that was set up in the same way into the saved state.
    ///
    /// # Errors
    /// The checkpoint is of another.
    #[inline(never)]
    pub fn restored(mut self, checkpoint: &Checkpoint) -> Result<Self, Error> {
        let unread = Some(checkpoint.note(KEY).ok_or_else(misfit)?.split(' '));
        let (mut words, mut stored) = (Words { written: String::new(), unread, is_sound: true }, self.stored());
        self.persist(&mut stored, &mut words);
        if !words.is_sound || words.unread.is_some_and(|mut unread| unread.next().is_some()) {
            return Err(misfit());
        }
        let mut bodies = self.roster.bodies().to_vec();
        for (body, [gm, radius]) in bodies.iter_mut().zip(stored.sizes) {
            body.gm = gm;
            if radius != body.value("radius") {
                body.set("radius", radius);
            }
        }
        self.roster = self.roster.with_bodies(bodies);
        let mut groups =
            stored.groups.into_iter().map(|group| self.formed_again(group)).collect::<Result<Vec<_>, _>>()?.into_iter();
        (self.lead, self.flocks) = (groups.next().ok_or_else(misfit)?, groups.collect());
        self.motion.0 = stored.pieces.into_iter().map(Arc::new).collect();
        self.workers = Default::default();
        Ok(self)
    }

    fn formed_again(&self, StoredGroup { members, start, parked }: StoredGroup<S>) -> Result<Group<S>, Error> {
        if members.is_empty() || start.len() != 6 * members.len() {
            return Err(misfit());
        }
        let system = self.roster.subset(&members);
        let from = insight::sample(self.t0, start);
        let places: Vec<usize> = (0..members.len()).collect();
        let mut group = Group::new(&self.setup, &system, members, &places, &from)?;
        insight::unpark(&mut group.run, &parked)?;
        Ok(Group { parked, ..group })
    }

    fn stored(&self) -> Stored<S> {
        let group = |group: &Group<S>| StoredGroup {
            members: group.members.clone(),
            start: group.system.start(),
            parked: group.parked.clone(),
        };
        Stored {
            sizes: self.roster.bodies().iter().map(|body| [body.gm, body.value("radius")]).collect(),
            groups: std::iter::once(&self.lead).chain(&self.flocks).map(group).collect(),
            pieces: self.motion.0.iter().map(|piece| Piece::clone(piece)).collect(),
        }
    }

    fn persist(&mut self, stored: &mut Stored<S>, words: &mut Words) {
        let (count, pace, now) = (self.is_gone.len(), &mut self.pace, &mut self.now);
        [&mut now.t, &mut pace.since, &mut pace.length, &mut pace.shortest_step]
            .into_iter()
            .for_each(|value| words.real(value));
        words.real(&mut pace.steps_before);
        words.count(&mut self.has_started);
        [&mut now.y, &mut now.compensation, &mut now.roundoff].into_iter().for_each(|values| words.reals(values));
        words.list(&mut self.earlier_roundoff, S::zero(), Words::real);
        let work = &mut self.work;
        [&mut work.lead, &mut work.particles, &mut work.retired_lead, &mut work.retired_particles]
            .into_iter()
            .for_each(|work| words.work(work));

        words.reals(stored.sizes.as_flattened_mut());
        self.is_gone.iter_mut().chain(&mut self.is_touched).for_each(|flag| words.count(flag));
        self.taken.iter_mut().for_each(|taken| words.reals(taken));
        words.list(&mut self.setup.passing, [0; 2], |words, pair| {
            pair.iter_mut().for_each(|body| words.body(body, count))
        });

        let blank = StoredGroup { members: Vec::new(), start: Vec::new(), parked: Parked::default() };
        words.list(&mut stored.groups, blank, |words, group| {
            words.list(&mut group.members, 0, |words, body| words.body(body, count));
            words.list(&mut group.start, S::zero(), Words::real);
            words.parked(&mut group.parked);
        });
        words.list(&mut self.particles, (0, Fate::Gone), |words, (body, fate)| {
            words.body(body, count);
            words.fate(fate);
        });
        let (start, in_lead) =
            (Compensated::new(S::zero()), stored.groups.first().map_or(0, |lead| lead.members.len()));
        let blank =
            Piece { start, length: S::zero(), step: 0.0, origins: Vec::new(), terms: Vec::new(), ends: Vec::new() };
        words.list(&mut stored.pieces, blank, |words, piece| words.piece(piece, in_lead));
    }
}
