//! The two texts whose return the `form/` checks look for. Both are inert.

use encoding_rs::Encoding;

/// What an encoding probe holds between its canaries: a Latin letter, HTML's escape and a wide character.
pub const DELICATE: &str = "é&日";

/// Text that ends an attribute and opens an unknown element, unless it is escaped.
pub fn markup(canary: &str) -> String {
    format!("{canary}\"'><{canary}>")
}

/// The event handler of [`with_handler`]. It is empty, and its event never reaches such an element.
pub const HANDLER: &str = "onreset";

/// The [`markup`] probe, and its element once more with a handler. A sanitiser that lets harmless tags pass takes
/// the handler out.
pub fn with_handler(canary: &str) -> String {
    format!("{}<{canary} {HANDLER}>", markup(canary))
}

/// Those [`DELICATE`] characters that `encoding` can carry, between two canaries. The second canary shows
/// that nothing was cut off.
pub fn encoding(canary: &str, encoding: &'static Encoding) -> String {
    let carried = DELICATE.chars().filter(|character| !encoding.encode(&character.to_string()).2);
    format!("{canary}{}{canary}", carried.collect::<String>())
}

/// Whether `text` holds the markup probe of `canary`.
pub fn is_markup(text: &str, canary: &str) -> bool {
    text.to_ascii_lowercase().contains(&markup(canary))
}

/// What the encoding probe of `canary` in `text` holds between its canaries.
pub fn delicate_part<'a>(text: &'a str, canary: &str) -> Option<&'a str> {
    let middle = text.split(canary).nth(1)?;
    (middle.contains('&') && DELICATE.contains(middle)).then_some(middle)
}
