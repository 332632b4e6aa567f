//! The temporary folder that holds a copy.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempDir;

const PREFIX: &str = "stumble-scratch-";
/// Locked for as long as the folder is in use.
const LOCK: &str = ".stumble-lock";

#[derive(Debug)]
pub struct Folder {
    folder: TempDir,
    _lock: File,
}

impl Folder {
    /// Also removes the folders of runs that were killed.
    pub fn create() -> Result<Self> {
        let parent = resolved(&std::env::temp_dir());
        remove_abandoned(&parent);
        let create = || -> Result<Self> {
            // It holds the developer's secrets.
            let private = fs::Permissions::from_mode(0o700);
            let folder = tempfile::Builder::new().prefix(PREFIX).permissions(private).tempdir_in(&parent)?;
            // Locked before it has its name, so that no other run takes the folder for abandoned.
            let lock = tempfile::NamedTempFile::new_in(folder.path())?;
            lock.as_file().lock()?;
            Ok(Self { _lock: lock.persist(folder.path().join(LOCK))?, folder })
        };
        create()
            .with_context(|| format!("cannot create a folder in {}; TMPDIR names another", parent.display()))
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Where the copy of an absolute path is.
    pub fn in_copy(&self, real: &Path) -> PathBuf {
        self.path().join(real.strip_prefix("/").unwrap_or(real))
    }
}

fn remove_abandoned(parent: &Path) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let is_ours = entry.file_name().to_string_lossy().starts_with(PREFIX)
            && entry.file_type().is_ok_and(|kind| kind.is_dir());
        if is_ours && File::open(entry.path().join(LOCK)).is_ok_and(|lock| lock.try_lock().is_ok()) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

/// The absolute path without links, `.` or `..`, also where its end does not exist.
pub fn resolved(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    for part in std::path::absolute(path).as_deref().unwrap_or(path).components() {
        if part == Component::ParentDir {
            resolved.pop();
        } else {
            resolved.push(part);
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
    }
    resolved
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_folder_that_no_run_holds_is_removed() {
        let parent = tempfile::tempdir().unwrap();
        let folders =
            ["stumble-scratch-held", "stumble-scratch-left", "other"].map(|name| parent.path().join(name));
        for folder in &folders {
            fs::create_dir(folder).unwrap();
            fs::write(folder.join(LOCK), "").unwrap();
        }
        let held = File::open(folders[0].join(LOCK)).unwrap();
        held.lock().unwrap();
        remove_abandoned(parent.path());
        assert_eq!(folders.map(|folder| folder.exists()), [true, false, true]);
    }
}
