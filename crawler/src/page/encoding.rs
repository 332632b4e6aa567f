//! What a response's type and first bytes say about how to read it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252, X_USER_DEFINED};

use super::EncodingSource;

/// The tags by which the MIME Sniffing standard knows HTML.
const OPENING_TAGS: [&str; 17] = [
    "!doctype html",
    "html",
    "head",
    "script",
    "iframe",
    "h1",
    "div",
    "font",
    "table",
    "a",
    "style",
    "title",
    "b",
    "body",
    "br",
    "p",
    "!--",
];

/// Whether a browser would show the response as an HTML or XHTML page.
pub fn is_page(content_type: Option<&str>, body: &[u8]) -> bool {
    if let Some(essence) = content_type.map(essence).filter(|it| it.contains('/') && *it != "*/*") {
        return essence.eq_ignore_ascii_case("text/html") || is_xhtml(content_type);
    }
    let start = UTF_8.decode(&body[..body.len().min(1024)]).0.to_ascii_lowercase();
    let Some(start) = start.trim_ascii_start().strip_prefix('<') else { return false };
    let mut rests = OPENING_TAGS.iter().filter_map(|tag| start.strip_prefix(tag));
    rests.any(|rest| rest.starts_with([' ', '>', '\n', '\r', '\t']))
}

pub(super) fn is_xhtml(content_type: Option<&str>) -> bool {
    content_type.is_some_and(|it| essence(it).eq_ignore_ascii_case("application/xhtml+xml"))
}

fn essence(content_type: &str) -> &str {
    content_type.split([';', ',']).next().unwrap_or_default().trim()
}

/// The encoding to start with. In HTML, a `meta` element may still overrule a guess.
pub(super) fn sniff(
    content_type: Option<&str>,
    body: &[u8],
    is_xml: bool,
) -> (&'static Encoding, EncodingSource) {
    if let Some((encoding, _)) = Encoding::for_bom(body) {
        (encoding, EncodingSource::ByteOrderMark)
    } else if let Some(encoding) = content_type.and_then(charset) {
        (encoding, EncodingSource::Header)
    } else if is_xml {
        xml_declaration(body).map_or((UTF_8, EncodingSource::Guess), |it| (it, EncodingSource::Markup))
    } else if Encoding::utf8_valid_up_to(body) == body.len() {
        (UTF_8, EncodingSource::Guess)
    } else {
        (xml_declaration(body).filter(|it| *it != UTF_8).unwrap_or(WINDOWS_1252), EncodingSource::Guess)
    }
}

fn charset(content_type: &str) -> Option<&'static Encoding> {
    let mut parameters = content_type.split([';', ',']).filter_map(|parameter| parameter.split_once('='));
    let (_, label) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    Encoding::for_label(label.trim().trim_matches(['"', '\'']).as_bytes())
}

fn xml_declaration(body: &[u8]) -> Option<&'static Encoding> {
    let rest = body.strip_prefix(b"<?xml")?;
    let declaration = str::from_utf8(&rest[..memchr::memchr(b'>', rest)?]).ok()?;
    declared(declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?)
}

/// The encoding that a label in markup means. Markup that could be read as ASCII is not UTF-16.
pub(super) fn declared(label: &str) -> Option<&'static Encoding> {
    Encoding::for_label(label.as_bytes()).map(|encoding| match encoding {
        wide if wide == UTF_16LE || wide == UTF_16BE => UTF_8,
        private if private == X_USER_DEFINED => WINDOWS_1252,
        other => other,
    })
}
