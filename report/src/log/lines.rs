//! Chunks of bytes in, whole lines out.

use std::fmt;

use encoding_rs::{Decoder, Encoding};

use crate::text::encoding_of;

/// Splits a stream of UTF-8 or UTF-16 into lines, which end at LF, CRLF or CR. Invalid bytes become U+FFFD.
#[derive(Default)]
pub struct Lines {
    decoder: Option<Decoder>,
    /// The first bytes, while they are too few to tell the encoding.
    start: Vec<u8>,
    unfinished: String,
    follows_return: bool,
}

impl Lines {
    /// The bytes kept of one line. A whole stack trace in one JSON line fits.
    pub const MAX_LINE_BYTES: usize = 256 * 1024;
    /// The first release's name for [`Self::MAX_LINE_BYTES`].
    pub const LONGEST: usize = Self::MAX_LINE_BYTES;

    /// A decoder for a stream that is read from its start.
    pub fn new() -> Self {
        Self::default()
    }

    /// A decoder for a stream that is joined midway.
    pub(super) fn in_encoding(encoding: &'static Encoding) -> Self {
        Self { decoder: Some(encoding.new_decoder_with_bom_removal()), ..Self::default() }
    }

    /// The lines that `bytes` complete, without their line ends.
    pub fn push(&mut self, bytes: &[u8]) -> Vec<String> {
        self.decode(bytes, false)
    }

    /// Ends the stream, and returns its last line if that had no line end.
    pub fn finish(&mut self) -> Option<String> {
        self.decode(&[], true);
        let last = std::mem::take(&mut self.unfinished);
        *self = Self::default();
        Some(last).filter(|line| !line.is_empty())
    }

    fn decode(&mut self, bytes: &[u8], is_last: bool) -> Vec<String> {
        let Some(decoder) = &mut self.decoder else {
            self.start.extend_from_slice(bytes);
            if self.start.len() < 2 && !is_last {
                return Vec::new();
            }
            let start = std::mem::take(&mut self.start);
            *self = Self::in_encoding(encoding_of(&start));
            return self.decode(&start, is_last);
        };
        let mut text = String::with_capacity(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
        let _ = decoder.decode_to_string(bytes, &mut text, is_last);
        let mut lines = Vec::new();
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', text.as_bytes()) {
            self.append(&text[start..end]);
            // The line has ended at the first of a run of returns.
            if !self.follows_return {
                lines.push(std::mem::take(&mut self.unfinished));
            }
            (self.follows_return, start) = (text.as_bytes()[end] == b'\r', end + 1);
        }
        self.append(&text[start..]);
        lines
    }

    fn append(&mut self, mut piece: &str) {
        self.follows_return &= piece.is_empty();
        if self.unfinished.is_empty() {
            // A writer that keeps its position through a truncation leaves a run of zeros.
            piece = piece.trim_start_matches(['\0', '\u{feff}']);
        }
        let room = Self::MAX_LINE_BYTES - self.unfinished.len();
        self.unfinished.push_str(&piece[..piece.floor_char_boundary(room)]);
    }
}

impl fmt::Debug for Lines {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Lines").field("unfinished", &self.unfinished).finish_non_exhaustive()
    }
}
