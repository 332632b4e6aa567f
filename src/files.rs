//! Reading the files that users write, and writing files so that no reader sees half of one.

use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

const LARGEST_INPUT: u64 = 64 << 20;

/// The text of a file, however its editor encoded it.
pub fn read_text(path: &Path) -> Result<String> {
    let read = || {
        let mut bytes = Vec::new();
        fs::File::open(path)?.take(LARGEST_INPUT + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= LARGEST_INPUT, "it is larger than {} MiB", LARGEST_INPUT >> 20);
        Ok(stumble_report::text::decode(&bytes)?)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// Fails if [`write`] would, and leaves the file as it is.
pub fn check_writable(path: &Path) -> Result<()> {
    let check = || {
        let names_folder = path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator);
        ensure!(!names_folder, "it is a folder");
        if !is_stream(path) {
            draft_beside(&followed(path))?;
        }
        Ok(())
    };
    check().with_context(|| format!("cannot write {}", path.display()))
}

/// Replaces the file in one step.
pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    let write = || {
        if is_stream(path) {
            return fs::write(path, &content);
        }
        let path = followed(path);
        let mut draft = draft_beside(&path)?;
        draft.write_all(content.as_ref())?;
        draft.persist(path)?;
        Ok(())
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}

/// A device or a pipe, which is written to and never replaced.
fn is_stream(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

fn followed(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Opened here for the usual permissions, and for errors without the draft's random name.
    tempfile::Builder::new().make_in(folder, |draft| fs::File::create_new(draft))
}
