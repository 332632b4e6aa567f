//! Follows a file by its name, through rotation and truncation.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::unpacker::GZIP;
use super::{Lines, Unpacker};
use crate::text::encoding_of;

const BYTES_PER_POLL: u64 = 4 * 1024 * 1024;
/// How many of the bytes last read are compared with the file, to notice that it was rewritten.
const REMEMBERED: usize = 1024;

/// Why a log cannot be followed.
#[derive(Debug, thiserror::Error)]
pub enum LogError {
    /// The path names a folder.
    #[error("the log {} is a folder; name a file in it", .0.display())]
    Folder(PathBuf),
    /// The path names a pipe, a socket or a device.
    #[error("the log {} is not a regular file; redirect the output to one", .0.display())]
    NotAFile(PathBuf),
    /// Neither the file nor its folder exists.
    #[error("the folder of the log {} does not exist", .0.display())]
    NoFolder(PathBuf),
    /// The system refuses to read it.
    #[error("cannot read the log {}: {cause}", path.display())]
    Unreadable {
        /// The log.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

/// Reads the lines that are added to a log.
#[derive(Debug)]
pub struct LogFollower {
    path: PathBuf,
    current: Option<OpenLog>,
    /// The file that was rotated away. A server writes on to it until it is told to reopen its log.
    rotated: Option<OpenLog>,
}

impl LogFollower {
    /// Starts at the end of the file. A file that does not exist yet is read once it appears.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, LogError> {
        let path = path.as_ref().to_owned();
        let current = match fs::metadata(&path) {
            Ok(metadata) if metadata.is_dir() => return Err(LogError::Folder(path)),
            Ok(metadata) if !metadata.is_file() => return Err(LogError::NotAFile(path)),
            Ok(_) => OpenLog::at_end(&path).map(Some),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                if !path.parent().is_some_and(|folder| folder.as_os_str().is_empty() || folder.is_dir()) {
                    return Err(LogError::NoFolder(path));
                }
                Ok(None)
            }
            Err(error) => Err(error),
        };
        match current {
            Ok(current) => Ok(Self { path, current, rotated: None }),
            Err(cause) => Err(LogError::Unreadable { path, cause }),
        }
    }

    /// The same from the start of the file.
    pub fn from_start(path: impl AsRef<Path>) -> Result<Self, LogError> {
        Ok(Self { current: None, ..Self::open(path)? })
    }

    /// The path that is followed.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the file has existed at any poll so far. If not, its name may be mistyped.
    pub fn has_appeared(&self) -> bool {
        self.current.is_some()
    }

    /// The lines completed since the last poll, up to 4 MiB a file. What cannot be read now, as in the
    /// middle of a rotation, is left for a later poll.
    pub fn poll(&mut self) -> Vec<String> {
        let mut lines = Vec::new();
        let mut is_drained = true;
        for log in [&mut self.rotated, &mut self.current].into_iter().flatten() {
            is_drained &= !log.read(&mut lines).unwrap_or(false);
        }
        if is_drained && let Some(mut successor) = self.successor() {
            lines.extend(self.current.as_mut().and_then(|log| log.lines.finish()));
            let _ = successor.read(&mut lines);
            self.rotated = self.current.replace(successor);
        }
        lines
    }

    /// The file that now has the name, if it is not the one being read.
    fn successor(&self) -> Option<OpenLog> {
        let named = fs::metadata(&self.path).ok().filter(Metadata::is_file)?;
        let open = self.current.as_ref().and_then(|log| log.file.metadata().ok());
        if open.is_some_and(|open| is_same_file(&open, &named)) {
            return None;
        }
        OpenLog::at_start(&self.path).ok()
    }
}

#[cfg(unix)]
fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

#[cfg(not(unix))]
fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    one.created().ok() == other.created().ok()
}

#[derive(Debug)]
struct OpenLog {
    file: File,
    position: u64,
    /// The bytes just before `position`.
    last_read: Vec<u8>,
    /// Only for a file in gzip.
    unpacker: Option<Unpacker>,
    lines: Lines,
}

impl OpenLog {
    fn at_start(path: &Path) -> io::Result<Self> {
        Ok(Self {
            file: File::open(path)?,
            position: 0,
            last_read: Vec::new(),
            unpacker: None,
            lines: Lines::new(),
        })
    }

    fn at_end(path: &Path) -> io::Result<Self> {
        let mut log = Self::at_start(path)?;
        let length = log.file.metadata()?.len();
        if length > 0 {
            let remembered = length.min(REMEMBERED as u64);
            let start = log.bytes_at(0, remembered)?;
            if start.starts_with(GZIP) {
                log.unpacker = Some(Unpacker::default());
            } else {
                log.lines = Lines::in_encoding(encoding_of(&start));
            }
            log.last_read = log.bytes_at(length - remembered, remembered)?;
            log.position = length;
        }
        Ok(log)
    }

    /// Adds the new lines to `lines`, and tells whether there may be more.
    fn read(&mut self, lines: &mut Vec<String>) -> io::Result<bool> {
        let remembered = self.last_read.len() as u64;
        if self.bytes_at(self.position - remembered, remembered)? != self.last_read {
            lines.extend(self.lines.finish());
            self.position = 0;
            self.last_read.clear();
        }
        if self.position == 0 {
            self.unpacker = (self.bytes_at(0, GZIP.len() as u64)? == GZIP).then(Unpacker::default);
        }
        let most = if self.unpacker.is_some() { Unpacker::MAX_CHUNK_BYTES as u64 } else { BYTES_PER_POLL };
        let bytes = self.bytes_at(self.position, most)?;
        self.position += bytes.len() as u64;
        self.last_read.extend_from_slice(&bytes[bytes.len().saturating_sub(REMEMBERED)..]);
        self.last_read.drain(..self.last_read.len().saturating_sub(REMEMBERED));
        let unpacked = self.unpacker.as_mut().map(|unpacker| unpacker.push(&bytes)).transpose()?;
        lines.extend(self.lines.push(unpacked.as_ref().unwrap_or(&bytes)));
        Ok(bytes.len() as u64 == most)
    }

    fn bytes_at(&mut self, position: u64, most: u64) -> io::Result<Vec<u8>> {
        self.file.seek(SeekFrom::Start(position))?;
        let mut bytes = Vec::new();
        (&self.file).take(most).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}
