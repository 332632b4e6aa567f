//! Undoes the gzip that logrotate applies to older logs.

use std::io::{self, Write};

use flate2::write::MultiGzDecoder;

pub(super) const GZIP: &[u8] = b"\x1f\x8b";

/// Passes the bytes of a log on, unpacked if they are gzip's.
#[derive(Debug, Default)]
pub struct Unpacker(State);

#[derive(Debug, Default)]
enum State {
    #[default]
    AtStart,
    Plain,
    Gzip(Box<MultiGzDecoder<Vec<u8>>>),
}

impl Unpacker {
    /// The most bytes to push at once, since they may unpack to a thousand times as many.
    pub const MAX_CHUNK_BYTES: usize = 64 * 1024;

    /// What `bytes` hold.
    pub fn push(&mut self, bytes: &[u8]) -> io::Result<Vec<u8>> {
        match &mut self.0 {
            State::Gzip(decoder) => {
                decoder.write_all(bytes).and_then(|()| decoder.flush()).map_err(|cause| damaged(&cause))?;
                return Ok(std::mem::take(decoder.get_mut()));
            }
            State::AtStart if bytes.starts_with(GZIP) => {
                self.0 = State::Gzip(Box::new(MultiGzDecoder::new(Vec::new())));
                return self.push(bytes);
            }
            State::AtStart if is_compressed(bytes) => {
                return Err(io::Error::other("it is compressed, and not with gzip; unpack it first"));
            }
            State::AtStart if !bytes.is_empty() => self.0 = State::Plain,
            State::AtStart | State::Plain => {}
        }
        Ok(bytes.to_vec())
    }

    /// Whether the log has ended where it should.
    pub fn finish(&mut self) -> io::Result<()> {
        match &mut self.0 {
            State::Gzip(decoder) => decoder.try_finish().map_err(|cause| damaged(&cause)),
            State::AtStart | State::Plain => Ok(()),
        }
    }
}

fn damaged(cause: &io::Error) -> io::Error {
    io::Error::other(format!("its gzip data is damaged or cut short: {cause}"))
}

/// Rotated logs often are: with gzip, zstd, xz, bzip2 or zip.
pub(super) fn is_compressed(start: &[u8]) -> bool {
    [GZIP, b"\x28\xb5\x2f\xfd", b"\xfd7zXZ", b"BZh91AY", b"PK\x03\x04"]
        .iter()
        .any(|magic| start.starts_with(magic))
}
