//! All evolving state as one value. Each part lists its fields once, for saving and for loading.

use fparith::{Compensated, LANES, Lanes, Scalar};

use crate::Statistics;

#[derive(Clone)]
pub(crate) struct Field<S> {
    pub name: std::borrow::Cow<'static, str>,
    pub reals: Vec<S>,
    pub words: Vec<u64>,
}

pub(crate) type Snapshot<S> = Vec<Field<S>>;

/// The same without the names of the fields, in a small part of the memory.
#[derive(Clone, Debug)]
pub struct Parked<S> {
    /// The numbers of all fields, one after another.
    pub reals: Vec<S>,
    /// Their counts, flags and bit patterns.
    pub words: Vec<u64>,
}

impl<S> Default for Parked<S> {
    fn default() -> Self {
        Self { reals: Vec::new(), words: Vec::new() }
    }
}

/// The fields, and how many of them have been visited.
enum Store<'a, S> {
    Named { snapshot: &'a mut Snapshot<S>, fields: usize },
    Flat { parked: &'a mut Parked<S>, reals: usize, words: usize },
}

/// The place of one field.
struct Slot<'a, S> {
    reals: &'a mut [S],
    words: &'a mut [u64],
}

pub(crate) struct Archive<'a, S> {
    store: Store<'a, S>,
    loading: bool,
    fits: bool,
}

impl<'a, S: Scalar> Archive<'a, S> {
    /// Overwrites the snapshot, reusing its buffers.
    pub fn save(snapshot: &'a mut Snapshot<S>, visit: impl FnOnce(&mut Self)) {
        let mut archive = Self { store: Store::Named { snapshot, fields: 0 }, loading: false, fits: true };
        visit(&mut archive);
        if let Store::Named { snapshot, fields } = archive.store {
            snapshot.truncate(fields);
        }
    }

    /// False if the snapshot has other fields than the visitor.
    pub fn load(snapshot: &'a mut Snapshot<S>, visit: impl FnOnce(&mut Self)) -> bool {
        let mut archive = Self { store: Store::Named { snapshot, fields: 0 }, loading: true, fits: true };
        visit(&mut archive);
        archive.fits && archive.has_ended()
    }

    /// Saves to a `parked` that is empty, or loads from any; and says whether that has fitted.
    pub fn flat(parked: &'a mut Parked<S>, loading: bool, visit: impl FnOnce(&mut Self)) -> bool {
        let mut archive = Self { store: Store::Flat { parked, reals: 0, words: 0 }, loading, fits: true };
        visit(&mut archive);
        archive.fits && archive.has_ended() == loading
    }

    pub fn is_loading(&self) -> bool {
        self.loading
    }

    /// Whether it is loading a snapshot that ends here, as an older one does before the fields that came later.
    pub fn has_ended(&self) -> bool {
        self.loading
            && match &self.store {
                Store::Named { snapshot, fields } => *fields == snapshot.len(),
                Store::Flat { parked, reals, words } => (*reals, *words) == (parked.reals.len(), parked.words.len()),
            }
    }

    /// Refuses what has been loaded unless it is `sound`.
    pub fn require(&mut self, sound: bool) {
        self.fits &= sound;
    }

    fn next(&mut self, name: &'static str, reals: usize, words: usize) -> Option<Slot<'_, S>> {
        let slot = match &mut self.store {
            Store::Named { snapshot, fields } => {
                let at = std::mem::replace(fields, *fields + 1);
                if !self.loading {
                    if at == snapshot.len() {
                        snapshot.push(Field { name: name.into(), reals: Vec::new(), words: Vec::new() });
                    }
                    snapshot[at].name = name.into();
                    snapshot[at].reals.resize(reals, S::zero());
                    snapshot[at].words.resize(words, 0);
                }
                let fits = |field: &&mut Field<S>| {
                    (&*field.name, field.reals.len(), field.words.len()) == (name, reals, words)
                };
                snapshot.get_mut(at).filter(fits).map(|field| Slot { reals: &mut field.reals, words: &mut field.words })
            }
            Store::Flat { parked, reals: reals_before, words: words_before } => {
                let (reals, words) =
                    (*reals_before..*reals_before + reals, *words_before..words_before.saturating_add(words));
                (*reals_before, *words_before) = (reals.end, words.end);
                if !self.loading {
                    parked.reals.resize(reals.end, S::zero());
                    parked.words.resize(words.end, 0);
                }
                parked.reals.get_mut(reals).zip(parked.words.get_mut(words)).map(|(reals, words)| Slot { reals, words })
            }
        };
        self.fits &= slot.is_some();
        slot
    }

    pub fn reals(&mut self, name: &'static str, values: &mut [S]) {
        let loading = self.loading;
        match self.next(name, values.len(), 0) {
            Some(field) if loading => values.copy_from_slice(field.reals),
            Some(field) => field.reals.copy_from_slice(values),
            None => {}
        }
    }

    pub fn lanes(&mut self, name: &'static str, values: &mut [Lanes<S>]) {
        let loading = self.loading;
        let Some(field) = self.next(name, values.len() * LANES, 0) else { return };
        for (value, stored) in values.iter_mut().zip(field.reals.chunks_exact_mut(LANES)) {
            if loading {
                *value = Lanes::from_fn(|i| stored[i]);
            } else {
                (0..LANES).for_each(|i| stored[i] = value.lane(i));
            }
        }
    }

    pub fn real(&mut self, name: &'static str, value: &mut S) {
        self.reals(name, std::slice::from_mut(value));
    }

    /// Several numbers as one field.
    pub fn group<const N: usize>(&mut self, name: &'static str, members: [&mut S; N]) {
        let mut values = members.each_ref().map(|member| **member);
        self.reals(name, &mut values);
        members.into_iter().zip(values).for_each(|(member, value)| *member = value);
    }

    pub fn time(&mut self, name: &'static str, time: &mut Compensated<S>) {
        self.group(name, [&mut time.value, &mut time.error]);
    }

    pub fn count(&mut self, name: &'static str, value: &mut u64) {
        let loading = self.loading;
        match self.next(name, 0, 1) {
            Some(field) if loading => *value = field.words[0],
            Some(field) => field.words[0] = *value,
            None => {}
        }
    }

    pub fn float(&mut self, name: &'static str, value: &mut f64) {
        let mut bits = value.to_bits();
        self.count(name, &mut bits);
        *value = f64::from_bits(bits);
    }

    /// A list of any length.
    pub fn counts(&mut self, name: &'static str, values: &mut Vec<u64>) {
        let loading = self.loading;
        let mut len = values.len() as u64;
        match &self.store {
            Store::Named { snapshot, fields } if loading => {
                len = snapshot.get(*fields).map_or(0, |field| field.words.len() as u64)
            }
            Store::Named { .. } => {}
            Store::Flat { .. } => self.count(name, &mut len),
        }
        match self.next(name, 0, len as usize) {
            Some(field) if loading => *values = field.words.to_vec(),
            Some(field) => field.words.copy_from_slice(values),
            None => {}
        }
    }

    pub fn floats(&mut self, name: &'static str, values: &mut Vec<f64>) {
        let mut bits = values.iter().map(|value| value.to_bits()).collect();
        self.counts(name, &mut bits);
        *values = bits.into_iter().map(f64::from_bits).collect();
    }

    pub fn flag(&mut self, name: &'static str, value: &mut bool) {
        let mut word = u64::from(*value);
        self.count(name, &mut word);
        *value = word != 0;
    }

    pub fn statistics(&mut self, work: &mut Statistics) {
        self.count("steps", &mut work.steps);
        self.count("rejected", &mut work.rejected);
        self.count("evaluations", &mut work.evaluations);
        self.count("iterations", &mut work.iterations);
        self.count("fixed_points", &mut work.fixed_points);
        self.count("jacobians", &mut work.jacobians);
        self.count("factorizations", &mut work.factorizations);
        self.float("largest_error", &mut work.largest_error);
    }
}
