//! The report formats, a file each. They make text and write nothing.

pub mod html;
pub mod json;
pub mod junit;
mod lines;
pub mod sarif;
pub mod terminal;

#[cfg(test)]
mod tests;
