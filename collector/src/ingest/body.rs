//! Decompression as a stream, so that a limit holds before the memory is spent.

use std::io::{self, Read};

use axum::http::{HeaderMap, header};
use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use super::refusal::Refusal;

/// Attachments are passed over without being kept, so this bounds time, not memory.
const MAX_DECOMPRESSED_BYTES: usize = 100 * 1024 * 1024;
/// A window of 8 MiB, the most that HTTP allows zstd.
const ZSTD_WINDOW_BITS: u32 = 23;
/// The first byte of Brotli's extension for windows of up to 1 GiB, which is not part of `br`.
const BROTLI_LARGE_WINDOW: u8 = 0x11;

#[derive(Debug, Clone, Copy)]
pub(super) enum Encoding {
    Unstated,
    Gzip,
    Deflate,
    Brotli,
    Zstd,
}

impl Encoding {
    pub(super) fn of(headers: &HeaderMap) -> Result<Self, Refusal> {
        let Some(name) = headers.get(header::CONTENT_ENCODING) else { return Ok(Self::Unstated) };
        match name.as_bytes().trim_ascii().to_ascii_lowercase().as_slice() {
            b"" | b"identity" | b"utf-8" => Ok(Self::Unstated),
            b"gzip" | b"x-gzip" => Ok(Self::Gzip),
            b"deflate" => Ok(Self::Deflate),
            b"br" => Ok(Self::Brotli),
            b"zstd" => Ok(Self::Zstd),
            _ => Err(Refusal::UnknownEncoding),
        }
    }
}

pub(super) fn decompress(sent: &[u8], encoding: Encoding) -> Result<impl Read, Refusal> {
    let plain: Box<dyn Read> = match encoding {
        Encoding::Unstated if !sent.starts_with(b"\x1f\x8b") => Box::new(sent),
        Encoding::Unstated | Encoding::Gzip => Box::new(MultiGzDecoder::new(sent)),
        Encoding::Deflate if has_zlib_header(sent) => Box::new(ZlibDecoder::new(sent)),
        Encoding::Deflate => Box::new(DeflateDecoder::new(sent)),
        Encoding::Brotli if sent.first() == Some(&BROTLI_LARGE_WINDOW) => {
            return Err(Refusal::too_large("the body's Brotli window", 16 << 20));
        }
        Encoding::Brotli => Box::new(brotli::Decompressor::new(sent, 4096)),
        Encoding::Zstd => {
            let mut decoder = zstd::Decoder::with_buffer(sent)?;
            decoder.window_log_max(ZSTD_WINDOW_BITS)?;
            Box::new(decoder)
        }
    };
    Ok(Limited { plain, length: 0 })
}

pub(super) fn has_zlib_header(bytes: &[u8]) -> bool {
    matches!(*bytes, [method, flags, ..] if method & 0x8f == 8 && u16::from_be_bytes([method, flags]) % 31 == 0)
}

/// All that is left of `input`, which a refusal calls `what`.
pub(super) fn whole(input: impl Read, what: &str, limit: usize) -> Result<Vec<u8>, Refusal> {
    let mut bytes = Vec::new();
    input.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit { Err(Refusal::too_large(what, limit)) } else { Ok(bytes) }
}

struct Limited<R> {
    plain: R,
    length: usize,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.plain.read(buffer)?;
        self.length += count;
        if self.length > MAX_DECOMPRESSED_BYTES {
            return Err(io::Error::other(Refusal::too_large(
                "the decompressed body",
                MAX_DECOMPRESSED_BYTES,
            )));
        }
        Ok(count)
    }
}
