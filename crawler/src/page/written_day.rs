//! A date that is typed into a text field, in a format that the server's source states.

use jiff::civil::Date;

/// The format and the limits of such a field.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct WrittenDay {
    /// As for `strftime`.
    pub(crate) format: String,
    pub(crate) first: Option<Date>,
    pub(crate) last: Option<Date>,
}

impl WrittenDay {
    /// From a pattern as Java writes it, such as `MM/dd/yyyy`. `None` if it has more than a day in it.
    pub fn new(pattern: &str, min: Option<&str>, max: Option<&str>) -> Option<Self> {
        let parts = [("yyyy", "%Y"), ("yy", "%y"), ("MM", "%m"), ("dd", "%d")];
        let rest = parts.iter().fold(pattern.to_owned(), |rest, (part, _)| rest.replace(part, ""));
        let format = parts.iter().fold(pattern.to_owned(), |format, (from, to)| format.replace(from, to));
        let limit = |text: Option<&str>| Date::strptime(&format, text?).ok();
        let (first, last) = (limit(min), limit(max));
        rest.chars().all(|it| "-/. ".contains(it)).then_some(Self { format, first, last })
    }

    /// The allowed day that is nearest to `wish`.
    pub(crate) fn nearest(&self, wish: Date) -> String {
        self.written(wish.max(self.first.unwrap_or(wish)).min(self.last.unwrap_or(Date::MAX)))
    }

    /// The days just outside its limits.
    pub(crate) fn beyond_limits(&self) -> impl Iterator<Item = String> {
        let days = [
            self.last.and_then(|last| last.tomorrow().ok()),
            self.first.and_then(|first| first.yesterday().ok()),
        ];
        days.into_iter().flatten().map(|day| self.written(day))
    }

    pub(crate) fn written(&self, day: Date) -> String {
        day.strftime(&self.format).to_string()
    }
}
