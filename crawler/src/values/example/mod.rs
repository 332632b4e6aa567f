//! Examples that pages show, as text to type.
//!
//! A text area gets many at once, as paragraphs between two marks. A mark is a canary with a fixed ending, so a
//! replay renews it, and any later run can tell where on a page the examples were rendered.

mod harmless;
mod spoil;

use std::ops::Range;

pub use harmless::made_harmless;
pub use spoil::spoiled;

use crate::base::{Random, canary};

const MARK_ENDING: &str = "sample";
const PARAGRAPH_BREAK: &str = "\n\n";
/// How many bytes the marks add to a text.
pub const MARK_BYTES: usize = 2 * (canary::LENGTH + MARK_ENDING.len() + PARAGRAPH_BREAK.len());

/// The `examples` between two new marks.
pub fn marked(examples: &[String], random: &mut Random) -> String {
    between(&(canary::fresh(random) + MARK_ENDING), &examples.join(PARAGRAPH_BREAK))
}

fn between(mark: &str, body: &str) -> String {
    [mark, body, mark].join(PARAGRAPH_BREAK)
}

/// The mark and the examples of a text that [`marked`] made.
pub fn unmarked(text: &str) -> Option<(&str, &str)> {
    let (mark, rest) = text.split_once(PARAGRAPH_BREAK).filter(|(mark, _)| marked_part(mark).is_some())?;
    Some((mark, rest.strip_suffix(mark)?.strip_suffix(PARAGRAPH_BREAK)?))
}

/// The part of a page that may be typed examples: from its first mark to its last, or all if one is missing.
pub fn marked_part(page: &str) -> Option<Range<usize>> {
    let marks: Vec<_> =
        canary::find(page).filter(|found| page[found.end()..].starts_with(MARK_ENDING)).collect();
    let (first, last) = (marks.first()?, marks.last()?);
    Some(if marks.len() % 2 == 0 { first.start()..last.end() } else { 0..page.len() })
}

/// A marked text without some of its paragraphs, the shortest first, and then without some of its lines.
pub fn shorter_texts(text: &str) -> Option<Vec<String>> {
    const MAX_LINES: usize = 16;
    let (mark, body) = unmarked(text)?;
    let mut bodies = without_runs(body, PARAGRAPH_BREAK);
    if body.lines().count() <= MAX_LINES {
        bodies.extend(without_runs(body, "\n"));
    }
    Some(bodies.iter().map(|body| between(mark, body)).collect())
}

/// `text` without each half of its parts, then without each quarter, and so on.
fn without_runs(text: &str, separator: &str) -> Vec<String> {
    let parts: Vec<_> = text.split(separator).collect();
    let (mut texts, mut size) = (Vec::new(), parts.len());
    while size > 1 {
        size = size.div_ceil(2);
        for start in (0..parts.len()).step_by(size) {
            texts.push([&parts[..start], &parts[parts.len().min(start + size)..]].concat().join(separator));
        }
    }
    texts
}

/// One example for a field of its own. What could come back looking like a template or a tag gets a canary.
pub fn alone(example: &str, random: &mut Random) -> String {
    let is_json = serde_json::from_str::<serde_json::Value>(example).is_ok();
    if example.contains(['{', '<', '[', '?']) && !is_json {
        format!("{example} {}", canary::fresh(random))
    } else {
        example.to_owned()
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn marks_go_around_the_examples_and_are_found_on_a_page() {
        let text = marked(&["a\n\nb".into(), "c".into()], &mut Random::seed_from_u64(1));
        let (mark, body) = unmarked(&text).unwrap();
        assert_eq!((body, text.len()), ("a\n\nb\n\nc", body.len() + MARK_BYTES));
        assert_eq!(marked_part(&format!("12{text}34")).map(|part| part.start), Some(2));
        assert_eq!(marked_part(&format!("12{mark}")), Some(0..2 + mark.len()));
        assert_eq!((marked_part("zqabcde sample"), unmarked("a\n\nb\n\na")), (None, None));
    }

    #[test]
    fn a_lone_template_gets_a_canary_and_json_stays_whole() {
        let random = &mut Random::seed_from_u64(1);
        assert!(canary::is_in(&alone("{{ name }}", random)));
        assert_eq!([alone("1-5", random), alone("{\"a\": 1}", random)], ["1-5", "{\"a\": 1}"]);
    }
}
