//! The two texts whose return the `form/` checks look for. Both are inert.

use encoding_rs::Encoding;

/// What an encoding probe holds between its marks: a Latin letter, HTML's escape and a wide character.
pub const DELICATE: &str = "é&日";

/// Text that ends an attribute and opens an unknown element, unless it is escaped.
pub fn markup(mark: &str) -> String {
    format!("{mark}\"'><{mark}>")
}

/// Those [`DELICATE`] characters that `encoding` can carry, between two marks. The second mark shows
/// that nothing was cut off.
pub fn encoding(mark: &str, encoding: &'static Encoding) -> String {
    let carried = DELICATE.chars().filter(|character| !encoding.encode(&character.to_string()).2);
    format!("{mark}{}{mark}", carried.collect::<String>())
}

/// Whether `text` holds the markup probe of `mark`.
pub fn is_markup(text: &str, mark: &str) -> bool {
    text.to_ascii_lowercase().contains(&markup(mark))
}

/// What the encoding probe of `mark` in `text` holds between its marks.
pub fn delicate_part<'a>(text: &'a str, mark: &str) -> Option<&'a str> {
    let middle = text.split(mark).nth(1)?;
    (middle.contains('&') && DELICATE.contains(middle)).then_some(middle)
}
