//! The parts of the walk that can be turned off, beyond those of the released `Strategy`, which cannot grow.

/// A part of the walk that `--without` turns off.
#[doc(hidden)]
#[non_exhaustive]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Technique {
    /// Searching for words that the site shows.
    Searches,
    /// Typing the examples that it shows.
    Examples,
    /// Typing the names and ids of one page into the fields of another.
    Names,
    /// Asking for a route as a script would.
    ScriptRequests,
}

impl Technique {
    /// Each, with its name on the command line.
    pub const ALL: &[(&str, Self)] = &[
        ("searches", Self::Searches),
        ("examples", Self::Examples),
        ("names", Self::Names),
        ("script-requests", Self::ScriptRequests),
    ];

    /// The one that has this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|(known, _)| *known == name).map(|(_, technique)| *technique)
    }
}
