//! The samples of code that a page shows, and the pages that its scripts open to explain more.

use ego_tree::iter::Edge;
use stumble_report::compiled;

use super::element::Tag;
use super::link::Base;
use super::{Document, Link, LinkKind};
use crate::base::path_and_query;
use crate::lexicon::Concept;

const MAX_SAMPLES: usize = 300;
const MAX_SAMPLE_BYTES: usize = 600;
/// Outside code, a longer line is prose.
const MAX_PLAIN_LINE_BYTES: usize = 60;
const MAX_POP_UPS: usize = 8;
/// How many elements up from a sample, and through how many inside those, its field is sought.
const FIELD_DEPTH: usize = 3;
const FIELD_REACH: usize = 60;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sample {
    pub text: String,
    /// The name of the text field that it stands beside.
    pub beside: Option<String>,
}

/// A quick test that spares most pages a second parse.
pub fn may_have_samples(source: &[u8]) -> bool {
    ["<pre", "<code", "<kbd", "<samp", "<textarea", "window.open"]
        .iter()
        .any(|sign| memchr::memmem::find(source, sign.as_bytes()).is_some())
}

/// Whether a link, by its URL or its text, leads to a page of help.
pub fn is_help(link: &Link) -> bool {
    link.kind.is_navigation()
        && (Concept::Help.is_in(path_and_query(&link.url)) || Concept::Help.is_in(&link.text))
}

/// The page's samples in order. A page of help also sets them in bold or in the cells of a table.
pub fn samples(document: &Document, is_help: bool) -> Vec<Sample> {
    let outermost = tags(document).filter(|tag| !tag.ancestors().any(is_code));
    let texts = outermost.filter_map(|tag| {
        if is_code(tag) {
            return text_of(tag).filter(|_| !is_terminal(tag)).map(|text| (tag, text));
        }
        let is_plain = || tag.descendants().all(|inner| matches!(inner.name(), "br" | "em" | "i" | "var"));
        let may_be_sample = is_help && matches!(tag.name(), "td" | "strong" | "b") && is_plain();
        let text = may_be_sample
            .then(|| text_of(tag))?
            .filter(|text| text.lines().all(|line| line.len() <= MAX_PLAIN_LINE_BYTES))?;
        compiled!(r"[#@*_|~^\[{]|[a-z]:[^ ]").is_match(&text).then_some((tag, text))
    });
    texts.take(MAX_SAMPLES).map(|(tag, text)| Sample { text, beside: field_beside(tag) }).collect()
}

/// What its scripts give to `window.open`, and the pages of help that they or `data-` attributes name.
pub fn pop_ups(document: &Document) -> Vec<Link> {
    let base = Base { url: document.page.url.clone(), encoding: document.encoding };
    let literal = compiled!(r#"(window\.open\(\s*)?["']([A-Za-z0-9_./?=&:%\\-]{2,200})["']\s*[,;)}]"#);
    let is_help_path = |path: &str| path.contains('/') && Concept::Help.is_in(path);
    let mut paths = Vec::new();
    for tag in tags(document) {
        let mut scripts: Vec<_> = tag.own_text().filter(|_| tag.name() == "script").collect();
        for (name, value) in tag.attributes() {
            if name.starts_with("on") || value.starts_with("javascript:") {
                scripts.push(value);
            } else if name.starts_with("data-") && !value.contains([' ', '"']) && is_help_path(value) {
                paths.push(value);
            }
        }
        for found in scripts.into_iter().flat_map(|script| literal.captures_iter(script)) {
            let path = found.get(2).map_or("", |path| path.as_str());
            if found.get(1).is_some() || is_help_path(path) {
                paths.push(path);
            }
        }
    }
    let urls = paths.into_iter().filter_map(|path| base.resolve(&path.replace("\\/", "/")));
    let harmless = urls.filter(|url| !Concept::Deletion.is_in(path_and_query(url)));
    harmless.take(MAX_POP_UPS).map(|url| Link { url, kind: LinkKind::Anchor, text: String::new() }).collect()
}

fn tags(document: &Document) -> impl Iterator<Item = Tag<'_>> {
    document.html.tree.root().descendants().filter_map(Tag::of)
}

fn is_code(tag: Tag<'_>) -> bool {
    matches!(tag.name(), "code" | "pre" | "kbd" | "samp" | "tt")
}

/// Whether a highlighter's class says that the sample is for a shell or a database.
fn is_terminal(tag: Tag<'_>) -> bool {
    let near = std::iter::once(tag).chain(tag.ancestors().take(2)).chain(tag.descendants().take(1));
    near.filter_map(|tag| tag.get("class")).any(|classes| Concept::Command.is_in(classes))
}

/// The text as it is written. None if it is empty or too long.
fn text_of(tag: Tag<'_>) -> Option<String> {
    let mut text = String::new();
    for edge in tag.node.traverse() {
        let Edge::Open(node) = edge else { continue };
        match Tag::of(node) {
            Some(inner) if inner.name() == "br" => text.push('\n'),
            Some(_) => {}
            None => text.push_str(node.value().as_text().map_or("", |text| text)),
        }
        if text.len() > MAX_SAMPLE_BYTES {
            return None;
        }
    }
    // In some languages the first line's indent has a meaning.
    let text = text.replace('\u{a0}', " ");
    let text = if tag.name() == "pre" { text.trim_start_matches('\n').trim_end() } else { text.trim() };
    (!text.is_empty()).then(|| text.to_owned())
}

/// The only text field in the nearest element around the sample that has any.
fn field_beside(sample: Tag<'_>) -> Option<String> {
    let is_field = |tag: &Tag<'_>| {
        tag.name() == "textarea"
            || (tag.name() == "input"
                && (!tag.has("type") || tag.is("type", "text") || tag.is("type", "search")))
    };
    let around =
        sample.ancestors().take(FIELD_DEPTH).take_while(|tag| !matches!(tag.name(), "body" | "main"));
    for holder in around {
        let fields: Vec<_> = holder.descendants().take(FIELD_REACH).filter(is_field).collect();
        match fields[..] {
            [] => {}
            [field] => return field.get("name").map(str::to_owned),
            _ => return None,
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;

    fn texts(body: &str, is_help: bool) -> Vec<String> {
        let found = samples(&Fixture::page(body).document().unwrap(), is_help);
        found.into_iter().map(|sample| sample.text).collect()
    }

    #[test]
    fn samples_are_read_as_they_are_written() {
        let body = format!(
            "<pre><code>  * <b>a</b>\n  * &lt;b&gt;\n</code></pre><kbd>x<br>y</kbd><samp> </samp>\
             <pre class=language-sh>make all</pre><code>{}</code><table><td>[[Page]]<td>Page</table>",
            "long ".repeat(200)
        );
        assert_eq!(texts(&body, false), ["  * a\n  * <b>", "x\ny"]);
        assert_eq!(texts(&body, true), ["  * a\n  * <b>", "x\ny", "[[Page]]"]);
    }

    #[test]
    fn a_sample_belongs_to_the_one_field_beside_it() {
        let body = "<form><p><input name=a> <small>Like <code>1-5</code></small><p><input name=b>\
            <p><code>x</code></form>";
        let found = samples(&Fixture::page(body).document().unwrap(), false);
        assert_eq!([found[0].beside.as_deref(), found[1].beside.as_deref()], [Some("a"), None]);
    }

    #[test]
    fn pop_ups_are_whole_urls_that_a_script_opens_or_calls_help() {
        let body = r#"<a onclick="window.open('/tips', 'w')">?</a><i data-url=/hilfe/text></i>
            <script>bar.link("\/help\/marks.html"); post('/save'); show('help');
            window.open('/row?id=' + id); window.open('/rows/3/delete')</script>"#;
        let found = pop_ups(&Fixture::page(body).document().unwrap());
        let paths: Vec<_> = found.iter().map(|link| link.url.path()).collect();
        assert_eq!(paths, ["/tips", "/hilfe/text", "/help/marks.html"]);
    }
}
