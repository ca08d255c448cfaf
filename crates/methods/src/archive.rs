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

pub(crate) struct Archive<'a, S> {
    snapshot: &'a mut Snapshot<S>,
    loading: bool,
    cursor: usize,
    fits: bool,
}

impl<'a, S: Scalar> Archive<'a, S> {
    /// Overwrites the snapshot, reusing its buffers.
    pub fn save(snapshot: &'a mut Snapshot<S>, visit: impl FnOnce(&mut Self)) {
        let mut archive = Self { snapshot, loading: false, cursor: 0, fits: true };
        visit(&mut archive);
        archive.snapshot.truncate(archive.cursor);
    }

    /// False if the snapshot has other fields than the visitor.
    pub fn load(snapshot: &'a mut Snapshot<S>, visit: impl FnOnce(&mut Self)) -> bool {
        let mut archive = Self { snapshot, loading: true, cursor: 0, fits: true };
        visit(&mut archive);
        archive.fits && archive.cursor == archive.snapshot.len()
    }

    pub fn is_loading(&self) -> bool {
        self.loading
    }

    /// Whether it is loading a snapshot that ends here, as an older one does before the fields that came later.
    pub fn has_ended(&self) -> bool {
        self.loading && self.cursor == self.snapshot.len()
    }

    /// Refuses what has been loaded unless it is `sound`.
    pub fn require(&mut self, sound: bool) {
        self.fits &= sound;
    }

    fn next(&mut self, name: &'static str, reals: usize, words: usize) -> Option<&mut Field<S>> {
        let at = self.cursor;
        self.cursor += 1;
        if self.loading {
            let fits =
                |field: &&mut Field<S>| (&*field.name, field.reals.len(), field.words.len()) == (name, reals, words);
            let field = self.snapshot.get_mut(at).filter(fits);
            self.fits &= field.is_some();
            return field;
        }
        if at == self.snapshot.len() {
            self.snapshot.push(Field { name: name.into(), reals: Vec::new(), words: Vec::new() });
        }
        let field = &mut self.snapshot[at];
        field.name = name.into();
        field.reals.resize(reals, S::zero());
        field.words.resize(words, 0);
        Some(field)
    }

    pub fn reals(&mut self, name: &'static str, values: &mut [S]) {
        let loading = self.loading;
        match self.next(name, values.len(), 0) {
            Some(field) if loading => values.copy_from_slice(&field.reals),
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
        let len =
            if loading { self.snapshot.get(self.cursor).map_or(0, |field| field.words.len()) } else { values.len() };
        match self.next(name, 0, len) {
            Some(field) if loading => values.clone_from(&field.words),
            Some(field) => field.words.clone_from(values),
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
