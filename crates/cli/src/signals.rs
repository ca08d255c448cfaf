//! Signals that ask the process to end.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::failure::ExitStatus;

/// A shell reports a process that a signal has ended by this plus the signal's number.
const STATUS_BASE: i32 = 128;

/// Holds the number of the last signal; 0 if there was none.
pub struct Signals(Arc<AtomicUsize>);

impl Signals {
    /// From now on the first Ctrl-C or SIGTERM is only noted, and the second ends the process at once. A hang-up is
    /// only noted, since a closing terminal sends several.
    pub fn catch() -> Self {
        let (caught, armed) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicBool::new(false)));
        // Where a handler cannot be set, the signal ends the process, and the last checkpoint stands.
        for signal in [SIGINT, SIGTERM] {
            let _ = flag::register_conditional_shutdown(signal, STATUS_BASE + signal, armed.clone());
            let _ = flag::register(signal, armed.clone());
            let _ = flag::register_usize(signal, caught.clone(), signal as usize);
        }
        #[cfg(unix)]
        if !ignores_hang_up() {
            let _ =
                flag::register_usize(signal_hook::consts::SIGHUP, caught.clone(), signal_hook::consts::SIGHUP as usize);
        }
        Self(caught)
    }

    /// The exit status that goes with the signal, if one has come.
    #[inline]
    pub fn status(&self) -> Option<ExitStatus> {
        let signal = self.0.load(Ordering::Relaxed) as i32;
        (signal != 0).then_some((STATUS_BASE + signal) as ExitStatus)
    }
}

/// Whether the process was started by `nohup` or the like, whose wish a handler would undo.
#[cfg(unix)]
fn ignores_hang_up() -> bool {
    let from_linux = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        Some(u128::from_str_radix(ignored.trim(), 16).ok()? >> (signal_hook::consts::SIGHUP - 1) & 1 == 1)
    };
    // Elsewhere: a child inherits what is ignored, and only then survives its own hang-up.
    let from_child = || std::process::Command::new("/bin/sh").args(["-c", "kill -HUP $$"]).status();
    from_linux().unwrap_or_else(|| from_child().map_or(true, |status| status.success()))
}
