//! One run at a time for each checkpoint.
//!
//! The checkpoint itself is replaced at every save, so the lock is on a hidden file beside it. The system frees it
//! when the process ends, however that happens.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use same_file::Handle;

use super::paths::{hidden_beside, shown};
use crate::{Error, Result};

pub(super) struct Lock {
    path: PathBuf,
    /// `None` where the file cannot be made. The checkpoint cannot be written there either, which is then reported.
    handle: Option<Handle>,
}

impl Lock {
    /// For the resolved path of a checkpoint.
    pub fn take(checkpoint: &Path) -> Result<Self> {
        let path = hidden_beside(checkpoint, "lock");
        loop {
            let opened = File::options().create(true).truncate(false).write(true).open(&path);
            let Ok(handle) = opened.and_then(Handle::from_file) else { return Ok(Self { path, handle: None }) };
            match handle.as_file().try_lock() {
                Err(TryLockError::WouldBlock) => return Err(Error::InUse(shown(checkpoint).into())),
                // The last holder has removed this file since we opened it, so that its lock would keep nobody out.
                Ok(()) if !path.exists() || Handle::from_path(&path).is_ok_and(|now| now != handle) => {}
                // Some cluster file systems have no locks, and runs must work there too.
                Ok(()) | Err(TryLockError::Error(_)) => return Ok(Self { path, handle: Some(handle) }),
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // While it is still held. A file that is left behind does no harm.
        if self.handle.is_some() {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}
