//! Long work without the GIL: Python hears of its notes and its progress, and Ctrl-C stops it.

use std::fmt::Display;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use runs::{Note, Observer};

/// Python is asked for its signals this often.
const LOOK_INTERVAL: Duration = Duration::from_millis(50);
/// Work that need not be waited for is left to end by itself, this long after Ctrl-C.
const PATIENCE: Duration = Duration::from_millis(700);
/// That of a main thread, on which the command works.
const STACK_BYTES: usize = 8 << 20;

/// What a lock guards is sound here even after a panic.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What Python has not heard yet.
#[derive(Default)]
struct News {
    notes: Vec<Note>,
    progress: Option<(f64, String)>,
}

/// Shared by the work, and by the thread that has called for it.
#[derive(Clone, Default)]
pub struct Watch {
    pub interruption: Arc<AtomicBool>,
    /// The first exception: that of a signal, of the listener or of a user's function.
    exception: Arc<Mutex<Option<PyErr>>>,
    news: Arc<Mutex<News>>,
}

impl Observer for Watch {
    fn note(&mut self, note: &Note) {
        locked(&self.news).notes.push(note.clone());
    }

    fn progress(&mut self, share: f64, place: &dyn Display) {
        locked(&self.news).progress = Some((share, place.to_string()));
    }

    #[inline]
    fn is_interrupted(&self) -> bool {
        self.interruption.load(Relaxed)
    }
}

/// Follows work on the caller's own thread.
struct Inline<'a> {
    watch: Watch,
    listener: &'a Py<PyAny>,
    last_look: Instant,
}

impl Observer for Inline<'_> {
    fn note(&mut self, note: &Note) {
        self.watch.note(note);
    }

    fn progress(&mut self, share: f64, place: &dyn Display) {
        if self.last_look.elapsed() >= LOOK_INTERVAL {
            self.watch.progress(share, place);
            Python::attach(|py| self.watch.look(self.listener.bind(py)));
            self.last_look = Instant::now();
        }
    }

    #[inline]
    fn is_interrupted(&self) -> bool {
        self.watch.is_interrupted()
    }
}

/// What becomes of work that does not stop at Ctrl-C.
#[derive(Clone, Copy, PartialEq)]
pub enum Laggard {
    /// It has a state to keep, so only a second Ctrl-C leaves it.
    Awaited,
    Left,
}

impl Watch {
    /// Stops the work, which then raises this exception.
    pub fn fail(&self, exception: PyErr) {
        self.interruption.store(true, Relaxed);
        locked(&self.exception).get_or_insert(exception);
    }

    /// The exception that has stopped the work, if one has. The work may then go on.
    pub fn take_exception(&self) -> Option<PyErr> {
        let exception = locked(&self.exception).take();
        self.interruption.store(false, Relaxed);
        exception
    }

    /// Says whether Python has raised an exception.
    fn look(&self, listener: &Bound<PyAny>) -> bool {
        let News { notes, progress } = std::mem::take(&mut *locked(&self.news));
        let tell = || {
            listener.py().check_signals()?;
            for Note { is_warning, text, .. } in notes {
                listener.call_method1("note", (text, is_warning))?;
            }
            progress.map_or(Ok(()), |progress| listener.call_method1("progress", progress).map(drop))
        };
        tell().map_err(|exception| self.fail(exception)).is_err()
    }

    /// For work that needs no threads, which would take longer to wake than many a run. If it `calls_python`, it keeps
    /// the GIL.
    pub fn inline<T: Send>(
        &self,
        listener: &Bound<PyAny>,
        calls_python: bool,
        work: impl FnOnce(&mut dyn Observer) -> T + Send,
    ) -> T {
        let mut observer = Inline { watch: self.clone(), listener: listener.as_unbound(), last_look: Instant::now() };
        let outcome = if calls_python { work(&mut observer) } else { listener.py().detach(|| work(&mut observer)) };
        self.look(listener);
        outcome
    }

    /// For work on so many threads, or with 0 on all cores.
    ///
    /// # Errors
    /// The work has been left, or has panicked.
    pub fn on_threads<T: Send + 'static>(
        &self,
        listener: &Bound<PyAny>,
        threads: usize,
        laggard: Laggard,
        work: impl FnOnce(&mut Watch) -> T + Send + 'static,
    ) -> PyResult<T> {
        let (pool, (sender, receiver), mut watch) = (Pool::take(threads)?, mpsc::channel(), self.clone());
        pool.threads.spawn(move || _ = sender.send(work(&mut watch)));
        let (receiver, mut interrupted_at) = (Mutex::new(receiver), None::<Instant>);
        loop {
            let received = listener.py().detach(|| locked(&receiver).recv_timeout(LOOK_INTERVAL));
            let has_raised = self.look(listener);
            match (received, interrupted_at) {
                (Ok(outcome), _) => {
                    pool.put_back();
                    return Ok(outcome);
                }
                (Err(RecvTimeoutError::Disconnected), _) => break,
                (_, Some(at)) if has_raised || (laggard == Laggard::Left && at.elapsed() > PATIENCE) => break,
                _ => interrupted_at = interrupted_at.or(has_raised.then(Instant::now)),
            }
        }
        // The interruption stays, for the work to find.
        let exception = locked(&self.exception).take();
        Err(exception
            .unwrap_or_else(|| PyRuntimeError::new_err("Brouwer has met a fault of its own; please report it")))
    }
}

/// Rayon's global pool would hang in a forked process, which has none of its threads.
struct Pool {
    threads: ThreadPool,
    asked_for: usize,
    process: u32,
}

/// Only a thread with the GIL takes this lock, so it is never held across a fork.
static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

impl Pool {
    fn take(asked_for: usize) -> PyResult<Self> {
        let (mut idle, process) = (locked(&IDLE), std::process::id());
        // To drop those of the parent would signal to threads that are not there.
        idle.extract_if(.., |pool| pool.process != process).for_each(std::mem::forget);
        if let Some(at) = idle.iter().position(|pool| pool.asked_for == asked_for) {
            return Ok(idle.swap_remove(at));
        }
        idle.clear();
        // Without a handler, a panic would abort the process.
        let builder = ThreadPoolBuilder::new().num_threads(asked_for).stack_size(STACK_BYTES).panic_handler(drop);
        let threads = builder.build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
        Ok(Self { threads, asked_for, process })
    }

    fn put_back(self) {
        locked(&IDLE).push(self);
    }
}
