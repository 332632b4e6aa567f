//! A date that is typed into a text field, in a format that the server's source states.

use jiff::civil::Date;

use super::Violation;

/// The format and the limits of such a field.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct WrittenDay {
    /// As for `strftime`.
    format: String,
    first: Option<Date>,
    last: Option<Date>,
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
    pub(super) fn nearest(&self, wish: Date) -> String {
        self.written(wish.max(self.first.unwrap_or(wish)).min(self.last.unwrap_or(Date::MAX)))
    }

    /// The days just outside its limits.
    pub(super) fn beyond_limits(&self) -> impl Iterator<Item = String> {
        let days = [
            self.last.and_then(|last| last.tomorrow().ok()),
            self.first.and_then(|first| first.yesterday().ok()),
        ];
        days.into_iter().flatten().map(|day| self.written(day))
    }

    /// Servers read many formats besides the stated one, so only text without a digit is surely no date.
    pub(super) fn breach(&self, text: &str) -> Option<Violation> {
        let Ok(day) = Date::strptime(&self.format, text) else {
            return (!text.contains(char::is_numeric)).then_some(Violation::WrongType("a date"));
        };
        let below =
            self.first.filter(|first| day < *first).map(|first| Violation::Below(self.written(first)));
        below
            .or_else(|| self.last.filter(|last| day > *last).map(|last| Violation::Above(self.written(last))))
    }

    fn written(&self, day: Date) -> String {
        day.strftime(&self.format).to_string()
    }
}
