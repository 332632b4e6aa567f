//! A page's shape: which kinds of element it has, whatever their text and number.

use super::conventions::Conventions;

/// How alike two sorted [shapes](super::Page::shape) are, from 0 to 1: their Jaccard index.
pub fn likeness(first: &[u32], second: &[u32]) -> f64 {
    let mut rest = second.iter().peekable();
    let mut shared = 0;
    for hash in first {
        while rest.next_if(|other| *other < hash).is_some() {}
        shared += usize::from(rest.next_if_eq(&hash).is_some());
    }
    match first.len() + second.len() - shared {
        0 => 1.0,
        all => shared as f64 / all as f64,
    }
}

/// The FNV-1a hash of one kind of element, which is the same on every machine.
pub(super) fn hash(parent: &str, name: &str, conventions: &Conventions<'_>) -> u32 {
    let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    let mut hash = 0x811c_9dc5;
    for part in [parent, name] {
        hash = mix(part.bytes().fold(hash, mix), 0);
    }
    // A heading's id is made of its text.
    let id = if matches!(name, "h1" | "h2" | "h3" | "h4" | "h5" | "h6") { "" } else { conventions.id };
    for part in [conventions.class, id] {
        hash = mix(part.bytes().filter(|byte| !byte.is_ascii_digit()).fold(hash, mix), 0);
    }
    hash
}
