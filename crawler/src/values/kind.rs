//! Kinds of edge-case value. Code that one kind breaks in one place is mostly written the same way in others.

use stumble_report::Value;

use crate::base::canary;

/// From here on a number does not fit 32 bits.
const MIN_HUGE_NUMBER: f64 = 4_294_967_296.0;
const MIN_LONG_BYTES: usize = 300;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ValueKind {
    /// `a[]=x` for `a=x`.
    Array,
    /// `a[key]=x` for `a=x`.
    Map,
    /// `a=x` for all of `a[b]` and `a[c]`, or for `a[]`.
    Scalar,
    /// None of `a[b]` and `a[c]`.
    MissingGroup,
    Missing,
    Repeated,
    /// Another type of JSON.
    JsonType,
    Nul,
    Bytes,
    HugeNumber,
    Empty,
    Zero,
    Negative,
    FarDate,
    Long,
    /// A word that the application has never heard of.
    Word,
    NonAscii,
    Punctuation,
}

impl ValueKind {
    pub const ALL: [Self; 18] = [
        Self::Array,
        Self::Map,
        Self::Scalar,
        Self::MissingGroup,
        Self::Missing,
        Self::Repeated,
        Self::JsonType,
        Self::Nul,
        Self::Bytes,
        Self::HugeNumber,
        Self::Empty,
        Self::Zero,
        Self::Negative,
        Self::FarDate,
        Self::Long,
        Self::Word,
        Self::NonAscii,
        Self::Punctuation,
    ];

    /// The kind of `value`, from whichever source it came. None for an ordinary one.
    pub fn of(value: &Value) -> Option<Self> {
        match value {
            Value::Text(text) => Self::of_text(text),
            Value::Array { .. } => Some(Self::Array),
            Value::Bytes { .. } => Some(Self::Bytes),
            Value::Json { .. } => Some(Self::JsonType),
            Value::List(items) => match &items[..] {
                [] => Some(Self::Missing),
                [first, second] if first == second => Some(Self::Repeated),
                _ => None,
            },
            Value::File(_) | Value::Shown { .. } => None,
        }
    }

    fn of_text(text: &str) -> Option<Self> {
        if let Ok(number) = text.parse::<f64>() {
            return match text {
                "0" => Some(Self::Zero),
                _ if number.abs() >= MIN_HUGE_NUMBER => Some(Self::HugeNumber),
                _ => (number < 0.0).then_some(Self::Negative),
            };
        }
        match text {
            "" => Some(Self::Empty),
            _ if text.contains('\0') => Some(Self::Nul),
            _ if text.starts_with("9999-") || text.starts_with("0001-") => Some(Self::FarDate),
            _ if text.len() >= MIN_LONG_BYTES => Some(Self::Long),
            _ if !text.is_ascii() => Some(Self::NonAscii),
            _ if text.len() == canary::LENGTH && canary::is_in(text) => Some(Self::Word),
            _ => text.contains(['"', '\'', '\\', '[', '%']).then_some(Self::Punctuation),
        }
    }

    /// Whether it changes a whole [group](group_of) of parameters.
    pub fn is_of_group(self) -> bool {
        matches!(self, Self::Scalar | Self::MissingGroup)
    }

    /// Whether it breaks code by the platform's doing, whatever the parameter means.
    pub fn is_of_platform(self) -> bool {
        use ValueKind::{Array, Bytes, HugeNumber, Map, Nul, Repeated};
        matches!(self, Array | Map | Repeated | Nul | Bytes | HugeNumber)
    }
}

/// A set of kinds.
#[derive(Debug, Clone, Copy, Default)]
pub struct ValueKinds(u32);

impl ValueKinds {
    pub fn contains(self, kind: ValueKind) -> bool {
        self.0 & (1 << kind as u32) != 0
    }

    pub fn insert(&mut self, kind: ValueKind) {
        self.0 |= 1 << kind as u32;
    }

    pub fn remove(&mut self, kind: ValueKind) {
        self.0 &= !(1 << kind as u32);
    }
}

/// The name under which PHP, Rails and Express gather `name` with others: `user` for `user[mail]`, and
/// `user[roles]` for `user[roles][]`.
pub fn group_of(name: &str) -> Option<&str> {
    let group = name.strip_suffix("[]").or_else(|| Some(name.split_once('[')?.0))?;
    (!group.is_empty() && name.ends_with(']')).then_some(group)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::base::Random;
    use crate::values::parameter_edge_cases;

    #[test]
    fn the_edge_cases_have_every_kind_that_one_value_can_have() {
        let random = &mut Random::seed_from_u64(1);
        let values = ["7", "word", "2026-01-31"].map(|it| parameter_edge_cases("a", it, false, random));
        let kinds: Vec<_> = values.iter().flatten().filter_map(ValueKind::of).collect();
        let absent: Vec<_> = ValueKind::ALL.into_iter().filter(|kind| !kinds.contains(kind)).collect();
        assert_eq!(absent, [ValueKind::Map, ValueKind::Scalar, ValueKind::MissingGroup, ValueKind::JsonType]);
        assert!(ValueKind::ALL.iter().enumerate().all(|(index, kind)| *kind as usize == index));
    }

    #[test]
    fn an_ordinary_value_has_none() {
        for text in ["12", "1.5", "red", "A few words about zqabcde", "2026-01-31"] {
            assert_eq!(ValueKind::of(&Value::text(text)), None, "{text}");
        }
    }

    #[test]
    fn brackets_make_a_group() {
        let names = ["user[mail]", "user[roles][]", "rows[2][name]", "tag[]", "name", "[]", "a[b"];
        let groups = [Some("user"), Some("user[roles]"), Some("rows"), Some("tag"), None, None, None];
        assert_eq!(names.map(group_of), groups);
    }
}
