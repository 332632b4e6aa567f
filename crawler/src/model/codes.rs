//! The codes that pages have shown, such as coupons, each with a page on which to read it anew.

use indexmap::IndexMap;

use crate::values::Shown;

const MAX_CODES: usize = 24;

/// By the words before each code.
#[derive(Debug, Default)]
pub struct Codes(IndexMap<String, (Shown, String)>);

impl Codes {
    pub fn note(&mut self, code: &Shown, page: &str) {
        if self.0.len() < MAX_CODES || self.0.contains_key(&code.after) {
            self.0.insert(code.after.clone(), (code.clone(), page.to_owned()));
        }
    }

    pub fn all(&self) -> Vec<Shown> {
        self.0.values().map(|(code, _)| code.clone()).collect()
    }

    /// A page that shows a code after the words `after`.
    pub fn page_with(&self, after: &str) -> Option<&str> {
        self.0.get(after).map(|(_, page)| page.as_str())
    }
}
