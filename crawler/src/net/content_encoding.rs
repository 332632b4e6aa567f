//! Undoing a body's `Content-Encoding`, as leniently as Chromium does.
//!
//! It takes names in any case, `x-gzip`, several encodings in a row, `deflate` without its zlib wrapper, and a
//! stream whose checksum is wrong or missing. Source: `net/filter/` of Chromium.

use std::io::{self, Read};

use flate2::bufread::{DeflateDecoder, GzDecoder};
use http::{HeaderMap, header};

pub(super) const ACCEPTED: &str = "gzip, deflate, br, zstd";

/// Each layer may grow to the body's limit, so their number bounds the work.
const MAX_LAYERS: usize = 4;
/// RFC 9659 allows a window of 8 MiB.
const MAX_ZSTD_WINDOW_LOG: u32 = 23;
const BROTLI_BUFFER_BYTES: usize = 8 << 10;

#[derive(Debug, Clone, Copy)]
pub(super) enum ContentEncoding {
    Gzip,
    Deflate,
    Brotli,
    Zstd,
}

impl ContentEncoding {
    /// The encodings of a body, the outermost first. With an unknown one among them, it stays as it is.
    pub fn layers(headers: &HeaderMap) -> Vec<Self> {
        let lines = headers.get_all(header::CONTENT_ENCODING).iter().filter_map(|line| line.to_str().ok());
        let names = lines.flat_map(|line| line.split(',')).map(str::trim).filter(|name| !name.is_empty());
        let layers: Option<Vec<_>> = names.rev().map(Self::named).collect();
        layers.filter(|layers| layers.len() <= MAX_LAYERS).unwrap_or_default()
    }

    fn named(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().as_str() {
            "gzip" | "x-gzip" => Some(Self::Gzip),
            "deflate" => Some(Self::Deflate),
            "br" => Some(Self::Brotli),
            "zstd" => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Adds up to `max_bytes` to `decoded`. What came before an error is kept.
    pub fn decode(self, encoded: &[u8], max_bytes: usize, decoded: &mut Vec<u8>) -> io::Result<()> {
        if encoded.is_empty() {
            return Ok(());
        }
        match self.reader(encoded)?.take(max_bytes as u64).read_to_end(decoded) {
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(error),
            _ => Ok(()),
        }
    }

    fn reader<'a>(self, encoded: &'a [u8]) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::Gzip => {
                let after_header = GzDecoder::new(encoded);
                if after_header.header().is_none() {
                    return Err(io::Error::other("invalid gzip header"));
                }
                Box::new(DeflateDecoder::new(after_header.into_inner()))
            }
            Self::Deflate => Box::new(DeflateDecoder::new(without_zlib_header(encoded))),
            Self::Brotli => Box::new(brotli::Decompressor::new(encoded, BROTLI_BUFFER_BYTES)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(encoded)?;
                decoder.window_log_max(MAX_ZSTD_WINDOW_LOG)?;
                Box::new(decoder)
            }
        })
    }
}

/// RFC 1950: the header names the method 8, and is a multiple of 31.
fn without_zlib_header(encoded: &[u8]) -> &[u8] {
    match encoded {
        [method, flags, rest @ ..]
            if method & 0x0f == 8 && u16::from_be_bytes([*method, *flags]).is_multiple_of(31) =>
        {
            rest
        }
        _ => encoded,
    }
}
