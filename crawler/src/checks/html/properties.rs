//! Laws of the `html/` checks, on generated pages.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use super::DEFINITIONS;
use crate::checks::fixture::Fixture;

/// What comes before and after some flow content. Lists and tables leave out their optional tags.
const BLOCKS: &[(&str, &str, &str)] = &[
    ("div", "", ""),
    ("div", "", ""),
    ("div", "", ""),
    ("section", "<h2>Tea</h2>", "<p>Cake"),
    ("blockquote", "", ""),
    ("ul", "<li>One<li>", ""),
    ("dl", "<dt>Term<dd>", ""),
    ("table", "<tr><th>Name<tr><td>", ""),
];

const LEAVES: &[&str] = &[
    "<p>Some <b>bold <i>text</i></b> &amp; more</p>",
    "<p>An open paragraph",
    "<hr><img src=a.png alt=''>",
    "<svg><title>Icon</title><path d='M0 0'/></svg>",
    "<select><option>One<option>Two</select>",
    "<script>if (1 < 2) write('</div>')</script>",
    "<template><tr><td>Cell</template><!-- <div> -->",
];

#[derive(Debug, Clone)]
enum Part {
    Leaf(&'static str),
    Block((&'static str, &'static str, &'static str), Vec<Part>),
}

fn block() -> impl Strategy<Value = Part> {
    let around = |inner| {
        (select(BLOCKS), prop::collection::vec(inner, 0..4))
            .prop_map(|(kind, parts)| Part::Block(kind, parts))
    };
    around(select(LEAVES).prop_map(Part::Leaf).prop_recursive(4, 30, 4, around).boxed())
}

/// Writes a part, a tag a line, and notes the lines of each block's start tag and end tag.
fn write(part: &Part, depth: usize, lines: &mut Vec<String>, pairs: &mut Vec<(usize, usize)>) {
    let indent = "  ".repeat(depth);
    match part {
        Part::Leaf(text) => lines.push(format!("{indent}{text}")),
        Part::Block((name, before, after), parts) => {
            let start = lines.len();
            lines.push(format!("{indent}<{name}>{before}"));
            for part in parts {
                write(part, depth + 1, lines, pairs);
            }
            lines.push(format!("{indent}  {after}"));
            pairs.push((start, lines.len()));
            lines.push(format!("{indent}</{name}>"));
        }
    }
}

/// The checks that fire on a body, each with the index of the line that it blames.
fn blamed(lines: &[String]) -> Vec<(&'static str, usize)> {
    let fixture = Fixture::page(&lines.join("\n"));
    let faults = DEFINITIONS
        .iter()
        .flat_map(|check| fixture.run(check).into_iter().map(|fault| (check.name(), fault)));
    faults.map(|(name, fault)| (name, fault.excerpt.expect("an excerpt").line - 2)).collect()
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn valid_pages_are_silent(part in block()) {
        // The harmless first line is a parse error, so that the second pass runs.
        let mut lines = vec!["a < b".to_owned()];
        write(&part, 0, &mut lines, &mut Vec::new());
        prop_assert_eq!(blamed(&lines), []);
    }

    #[test]
    fn a_deleted_end_tag_blames_its_element_alone(part in block(), choice: Index) {
        let (mut lines, mut pairs) = (Vec::new(), Vec::new());
        write(&part, 0, &mut lines, &mut pairs);
        let (start, end) = *choice.get(&pairs);
        lines[end].clear();
        prop_assert_eq!(blamed(&lines), [("html/unclosed-element", start)], "{}", lines.join("\n"));
    }

    #[test]
    fn any_input_gives_one_line_messages(
        pieces in prop::collection::vec(select(&[
            "<", ">", "</", "/>", "<div", "</div>", "<p>", "</p>", "<b>", "</b>", "<table>", "<td>", "<li>", "<svg>",
            "<a href=#a", " id=a", "=", "\"", "'", "<!--", "<![CDATA[", "<?php", "<script>", "<!doctype", "&", "&é;",
            "&x;", "é", "\0", "\r\n", "\n ", "{{a}}", "zqabcde", "<html>", "\u{feff}",
        ][..]), 0..40),
        tail: Vec<u8>,
        content_type in select(&["text/html", "text/html; charset=utf-8", "application/xhtml+xml"][..]),
    ) {
        for body in [pieces.concat().into_bytes(), [pieces.concat().into_bytes(), tail].concat()] {
            let fixture = Fixture::new("/", 200, content_type, body);
            for fault in DEFINITIONS.iter().flat_map(|check| fixture.run(check)) {
                prop_assert!(!fault.message.is_empty() && !fault.message.contains('\n'), "{fault:?}");
            }
        }
    }
}
