//! Reading the files that users write, and writing files so that no reader sees half of one.

use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

const MAX_INPUT_BYTES: u64 = 64 << 20;

/// A file that cannot be read or written. Its source says why.
#[derive(Debug, thiserror::Error)]
#[error("cannot {verb} {}", path.display())]
pub struct FileError {
    verb: &'static str,
    path: PathBuf,
    source: io::Error,
}

/// The text of a file, however its editor encoded it.
pub fn read_text(path: &Path) -> Result<String, FileError> {
    attempt("read", path, || {
        let mut bytes = Vec::new();
        fs::File::open(path)?.take(MAX_INPUT_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_INPUT_BYTES {
            return Err(io::Error::other(format!("it is larger than {} MiB", MAX_INPUT_BYTES >> 20)));
        }
        crate::text::decode(&bytes).map_err(io::Error::other)
    })
}

/// Fails if [`write()`] would, and leaves the file as it is.
pub fn check_writable(path: &Path) -> Result<(), FileError> {
    attempt("write", path, || {
        if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(io::Error::other("it is a folder"));
        }
        if !is_stream(path) {
            draft_beside(&followed(path))?;
        }
        Ok(())
    })
}

/// Replaces the file in one step.
pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<(), FileError> {
    attempt("write", path, || {
        if is_stream(path) {
            return fs::write(path, &content);
        }
        let path = followed(path);
        let mut draft = draft_beside(&path)?;
        draft.write_all(content.as_ref())?;
        draft.persist(path)?;
        Ok(())
    })
}

fn attempt<T>(verb: &'static str, path: &Path, work: impl FnOnce() -> io::Result<T>) -> Result<T, FileError> {
    work().map_err(|source| FileError { verb, path: path.to_owned(), source })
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
