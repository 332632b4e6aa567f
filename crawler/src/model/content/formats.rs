//! How often the site has heeded a request for another format than a page.

use crate::action::Format;

#[derive(Debug, Default)]
pub struct Formats {
    /// How many routes have shown a page.
    pub routes: usize,
    asked: [u32; Format::ALL.len()],
    heeded: [u32; Format::ALL.len()],
}

impl Formats {
    pub fn note(&mut self, format: Format, was_heeded: bool) {
        self.asked[format as usize] += 1;
        self.heeded[format as usize] += u32::from(was_heeded);
    }

    /// The chance that the next route has code of its own for `format`.
    pub fn promise(&self, format: Format) -> f64 {
        f64::from(self.heeded[format as usize] + 1) / f64::from(self.asked[format as usize] + 2)
    }
}
