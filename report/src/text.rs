//! Decodes a file that a user wrote, however their editor saved it.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Bytes that are not text.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line} is not valid {encoding}; save the file as UTF-8")]
pub struct DecodeError {
    /// The line of the first invalid byte, from 1.
    pub line: usize,
    /// The encoding that the file was read in.
    pub encoding: &'static str,
}

/// The text of a UTF-8 or UTF-16 file, without its byte-order mark and with `\n` for every line end.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    let encoding = encoding_of(bytes);
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    let text = with_plain_line_ends(text);
    match result {
        DecoderResult::InputEmpty => Ok(text),
        _ => Err(DecodeError { line: text.matches('\n').count() + 1, encoding: encoding.name() }),
    }
}

/// The text of a source file, which may also be in the encoding that it declares.
///
/// Old files are in Latin-1 and do not say so. `Err` has the text with each invalid byte read that way.
pub fn decode_source(bytes: &[u8]) -> Result<String, String> {
    decode(bytes).or_else(|_| {
        let start = String::from_utf8_lossy(&bytes[..bytes.len().min(2048)]);
        let label = compiled!(r#"(?i)(?:charset|coding)\s*[=:]\s*["']?([\w-]+)"#).captures(&start);
        let declared =
            label.and_then(|label| Encoding::for_label(label[1].as_bytes())).map(Encoding::output_encoding);
        if let Some(encoding) =
            [Some(encoding_of(bytes)), declared].into_iter().flatten().find(|it| *it != UTF_8)
        {
            return Ok(with_plain_line_ends(encoding.decode(bytes).0.into_owned()));
        }
        let parts = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).utf8_chunks();
        let parts = parts.flat_map(|part| {
            [part.valid().into(), WINDOWS_1252.decode_without_bom_handling(part.invalid()).0]
        });
        Err(with_plain_line_ends(parts.collect()))
    })
}

fn with_plain_line_ends(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// The encoding of text that begins with `start`.
pub(crate) fn encoding_of(start: &[u8]) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return encoding;
    }
    // Without a mark, UTF-16 shows in its ASCII characters, each of which has a zero on the same side.
    let pairs = start[..start.len().min(1024)].chunks_exact(2);
    let little = pairs.clone().filter(|pair| pair[0] != 0 && pair[1] == 0).count();
    let big = pairs.clone().filter(|pair| pair[0] == 0 && pair[1] != 0).count();
    match little.abs_diff(big) * 4 > pairs.len() {
        true if little > big => UTF_16LE,
        true => UTF_16BE,
        false => UTF_8,
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// `text` in each way that an editor saves it.
    pub(crate) fn saved_forms(text: &str) -> Vec<Vec<u8>> {
        let windows = text.replace('\n', "\r\n");
        [text.to_owned(), format!("\u{feff}{text}"), format!("\u{feff}{windows}"), windows]
            .iter()
            .flat_map(|text| {
                [
                    text.as_bytes().to_vec(),
                    text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                    text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                ]
            })
            .collect()
    }

    #[test]
    fn every_saved_form_reads_alike() {
        for text in ["", "name = \"Zoë 🛒\"\nfor = 3\n", "店 = \"shop\"\n"] {
            for bytes in saved_forms(text) {
                assert_eq!(decode(&bytes).as_deref(), Ok(text), "{bytes:?}");
            }
        }
    }

    #[test]
    fn source_is_read_as_it_declares_or_else_as_latin_1() {
        assert_eq!(decode_source(b"<meta charset=gbk>\xb5\xea"), Ok("<meta charset=gbk>店".into()));
        assert_eq!(decode_source(b"caf\xe9\r\ncaf\xc3\xa9"), Err("café\ncafé".into()));
    }

    #[test]
    fn an_invalid_byte_is_named_by_its_line() {
        let error = decode(b"one\r\ntwo\r\ncaf\xe9\r\n").unwrap_err();
        assert_eq!(error.to_string(), "line 3 is not valid UTF-8; save the file as UTF-8");
        assert_eq!(decode(b"\xff\xfea\0\n\0b"), Err(DecodeError { line: 2, encoding: "UTF-16LE" }));
    }
}
