//! The lines of a whole stream.

use std::io::{self, Read};

use super::Lines;
use super::unpacker::is_compressed;

const CHUNK: usize = 256 * 1024;

/// Reads a log to its end. [`LogReader::finish`] tells whether that was an error.
#[derive(Debug)]
pub struct LogReader<R> {
    input: Option<R>,
    buffer: Vec<u8>,
    lines: Lines,
    ready: std::vec::IntoIter<String>,
    is_at_start: bool,
    error: Option<io::Error>,
}

impl<R: Read> LogReader<R> {
    /// A reader at the start of `input`.
    pub fn new(input: R) -> Self {
        Self {
            input: Some(input),
            buffer: vec![0; CHUNK],
            lines: Lines::new(),
            ready: Vec::new().into_iter(),
            is_at_start: true,
            error: None,
        }
    }

    /// Why the lines ended, unless the log did.
    pub fn finish(self) -> io::Result<()> {
        self.error.map_or(Ok(()), Err)
    }
}

impl<R: Read> Iterator for LogReader<R> {
    type Item = String;

    fn next(&mut self) -> Option<String> {
        while self.ready.len() == 0 {
            match self.input.as_mut()?.read(&mut self.buffer) {
                Ok(0) => {
                    self.input = None;
                    return self.lines.finish();
                }
                Ok(_) if std::mem::take(&mut self.is_at_start) && is_compressed(&self.buffer) => {
                    (self.input, self.error) = (
                        None,
                        Some(io::Error::other("it is compressed; unpack it, or pipe it in from zcat")),
                    );
                }
                Ok(count) => self.ready = self.lines.push(&self.buffer[..count]).into_iter(),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => (self.input, self.error) = (None, Some(error)),
            }
        }
        self.ready.next()
    }
}
