//! What only an SDK's own event holds: source lines, local variables and breadcrumbs.
//!
//! SDKs nest these in many ways and send any type anywhere, so whatever does not fit is passed over.

use std::collections::HashMap;

use serde_json::Value;
use stumble_collector::Event;
use stumble_report::trace::Frame;

/// Lines shown on each side of the one at fault.
const AROUND: usize = 3;

pub struct Original(Value);

/// The SDK's frames by line number.
pub struct Frames<'a>(HashMap<u64, Vec<&'a Value>>);

/// The SDK's account of one frame.
pub struct Detail<'a> {
    /// Each source line with its number.
    pub lines: Vec<(u64, &'a str)>,
    pub variables: Vec<(&'a str, String)>,
}

impl Original {
    pub fn of(event: &Event) -> Self {
        Self(event.original.as_deref().and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default())
    }

    pub fn frames(&self) -> Frames<'_> {
        let holders = values(&self.0["exception"]).iter().chain(values(&self.0["threads"])).chain([&self.0]);
        let mut by_line = HashMap::<_, Vec<_>>::new();
        for frame in holders.flat_map(|holder| values(&holder["stacktrace"]["frames"])) {
            if let Some(line) = frame["lineno"].as_u64() {
                by_line.entry(line).or_default().push(frame);
            }
        }
        Frames(by_line)
    }

    /// Each one's category and message, the latest last.
    pub fn breadcrumbs(&self) -> Vec<(String, String)> {
        let first_of = |crumb: &Value, keys: [&str; 2]| {
            keys.iter().map(|key| &crumb[key]).find(|value| !value.is_null()).map(plain).unwrap_or_default()
        };
        let crumbs = values(&self.0["breadcrumbs"]).iter();
        crumbs
            .map(|crumb| (first_of(crumb, ["category", "type"]), first_of(crumb, ["message", "data"])))
            .collect()
    }
}

impl<'a> Frames<'a> {
    pub fn detail(&self, frame: &Frame) -> Option<Detail<'a>> {
        let line = u64::from(frame.line?);
        let is_same_file =
            |sent: &&&Value| ["abs_path", "filename"].iter().any(|key| sent[key] == *frame.file);
        let candidates: Vec<_> = self.0.get(&line)?.iter().filter(is_same_file).collect();
        let sent = **candidates.first()?;

        let texts = |key| values(&sent[key]).iter().map(|text| text.as_str().unwrap_or_default());
        let mut lines = Vec::new();
        if let Some(own) = sent["context_line"].as_str() {
            lines.extend((1..line).rev().zip(texts("pre_context").rev()).take(AROUND));
            lines.reverse();
            lines.push((line, own));
            lines.extend((line + 1..).zip(texts("post_context")).take(AROUND));
        }
        // A line that is in the stack twice has the same source each time, but other values.
        let variables = sent["vars"].as_object().filter(|_| candidates.len() == 1).into_iter().flatten();
        Some(Detail {
            lines,
            variables: variables.map(|(name, value)| (name.as_str(), plain(value))).collect(),
        })
    }
}

/// The items of a list, bare or wrapped as `{"values": […]}`.
fn values(list: &Value) -> &[Value] {
    list.get("values").unwrap_or(list).as_array().map_or(&[], Vec::as_slice)
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn source_lines_are_numbered_and_never_before_the_first() {
        let frame = json!({"filename": "a.py", "lineno": 2, "context_line": "two",
            "pre_context": ["none", "one"], "post_context": [null, "four"], "vars": {"n": 0}});
        let original = Original(json!({"exception": [7, {"stacktrace": {"frames": [null, frame]}}]}));
        let detail = original.frames().detail(&Frame::new("f", "a.py", Some(2))).unwrap();
        assert_eq!(detail.lines, [(1, "one"), (2, "two"), (3, ""), (4, "four")]);
        assert_eq!(detail.variables, [("n", "0".into())]);
        assert!(original.frames().detail(&Frame::new("f", "b.py", Some(2))).is_none());
    }
}
