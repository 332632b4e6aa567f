//! The report formats, a file each. They make text and write nothing.

pub mod json;
pub mod terminal;

#[cfg(test)]
mod tests;
