//! Typed text that comes back in the wrong encoding, or escaped twice.

use ego_tree::NodeRef;
use encoding_rs::UTF_8;
use scraper::Node;
use stumble_report::Severity;
use stumble_report::compiled;

use super::{Distinct, excerpt, key};
use crate::base::canary;
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::page::EncodingSource;
use crate::values::{probe, takes_markup};

pub static CHECK: Definition = Definition {
    about: About {
        name: "form/garbled-input",
        severity: Severity::Error,
        explanation: r"Text typed into a field or a parameter comes back in the wrong encoding, or escaped twice.

People named Zoë then read `ZoÃ«` or `Zo?`, and `Q&A` turns into `Q&amp;A`. Often the stored text is damaged for
good. The walk types `é&日` between two canaries and looks at what stands between them on any later page.

It is silent when the text is made into a slug, transliterated, stripped, cut short or put in another case; for
characters that the form's own encoding cannot carry; and for escapes in `textarea`, `pre` and `code`, which may
show source on purpose.

Bad:

```java
String name = request.getParameter(field); // read as ISO-8859-1
```

Good:

```java
request.setCharacterEncoding(StandardCharsets.UTF_8);
String name = request.getParameter(field);
```
",
    },
    family: Family::Form,
    evidence: Evidence::Content,
    judge: Some(run),
};

/// The most bytes that the probe's three characters can turn into.
const MAX_GARBLED_BYTES: usize = 60;

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let Some(document) = observation.document.filter(|it| canary::is_in(&it.source)) else {
        return Vec::new();
    };
    // Without a declared encoding it is the reading that garbles, which `html/encoding` reports.
    if document.encoding_source == EncodingSource::Guess {
        return Vec::new();
    }
    let mut found = Distinct::default();
    for node in document.html.tree.nodes() {
        let Some(text) = readable(node) else { continue };
        let mut canaries = canary::find(text).peekable();
        while let Some(first) = canaries.next() {
            let Some(second) = canaries.next_if(|next| next.as_str().eq_ignore_ascii_case(first.as_str()))
            else {
                continue;
            };
            let (canary, shown) = (first.as_str().to_ascii_lowercase(), &text[first.end()..second.start()]);
            // With a space between them, the canaries belong to two copies that were cut short.
            if shown.contains(' ') || shown.len() > MAX_GARBLED_BYTES {
                continue;
            }
            let Some(entry) = observation.typed.get(&canary) else { continue };
            let Some(typed) = probe::delicate_part(&entry.text, &canary) else { continue };
            // A changed link is sent in UTF-8, which a site in another encoding need not expect.
            let is_foreign =
                document.encoding != UTF_8 && entry.route.starts_with("GET") && typed == probe::DELICATE;
            let problem = if is_misread(typed, shown) && !is_foreign {
                "comes back in the wrong encoding"
            } else if compiled!(r"(?i)&(amp|eacute|#\d+|#x[0-9a-f]+);").is_match(shown)
                && !takes_markup(&entry.field)
                && !is_inside(node, &["textarea", "pre", "code"])
            {
                "comes back escaped twice"
            } else {
                continue;
            };
            found.add(key(&entry.route, &entry.field), || {
                let (field, route) = (&entry.field, &entry.route);
                let message =
                    format!("what is typed into {field:?} of {route} {problem}: {typed:?} reads {shown:?}");
                let place = excerpt(
                    &document.source,
                    &format!("{canary}{}", shown.split('&').next().unwrap_or(shown)),
                );
                (message, place.or_else(|| excerpt(&document.source, &canary)))
            });
        }
    }
    found.faults
}

/// The text of a node, if people read it and it holds a canary.
fn readable(node: NodeRef<'_, Node>) -> Option<&str> {
    let text = match node.value() {
        Node::Text(text) => &**text,
        Node::Element(input) if input.name() == "input" && input.attr("type") != Some("hidden") => {
            input.attr("value")?
        }
        _ => return None,
    };
    (canary::is_in(text) && !is_inside(node, &["script", "style", "noscript", "template", "iframe"]))
        .then_some(text)
}

fn is_inside(node: NodeRef<'_, Node>, names: &[&str]) -> bool {
    node.ancestors().filter_map(|it| it.value().as_element()).any(|element| names.contains(&element.name()))
}

fn is_misread(typed: &str, shown: &str) -> bool {
    // Transliteration puts a question mark for a character that it has no spelling for.
    let is_transliterated = compiled!(r"^'?[eE]").is_match(shown);
    let is_stray =
        |character: char| !character.is_ascii() && !"éÉ日\u{301}…\u{ad}\u{200b}＆".contains(character);
    !typed.is_ascii() && (shown.contains(is_stray) || shown.contains('?') && !is_transliterated)
}

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;
    use crate::checks::form::round_trip::after_typing;

    fn messages(body: &str) -> Vec<String> {
        after_typing("name", "zqabcdeé&日zqabcde", Fixture::page(&body.replace('|', "zqabcde")))
            .messages(&CHECK)
    }

    #[test]
    fn says_how_the_text_was_damaged() {
        for (body, problem) in [
            ("<p>|Ã©&amp;æ—¥|<p>|Ã©&amp;æ—¥|", "wrong encoding"),
            ("<p>|?&amp;?|", "wrong encoding"),
            ("<p>|é&amp;?|", "wrong encoding"),
            ("<textarea>|\u{fffd}&amp;|</textarea>", "wrong encoding"),
            ("<p>|é&amp;amp;日|", "escaped twice"),
            ("<input value='|&amp;eacute;&amp;amp;日|'>", "escaped twice"),
        ] {
            let messages = messages(body);
            assert!(matches!(&messages[..], [only] if only.contains(problem)), "{body}: {messages:?}");
        }
    }

    #[test]
    fn is_silent_on_deliberate_changes() {
        for body in [
            "|é&amp;日|",
            "|&eacute;&amp;&#26085;|",
            "ZQABCDEÉ&amp;日ZQABCDE",
            "|e-|",
            "|e&amp;?|",
            "|e\u{301}&amp;日|",
            "||",
            "|é&amp;\u{fffd}…",
            "|é&amp;日| — |é&amp;日|",
            "|é&amp;日|? Delete |é&amp;日|",
            "|é… → |é…",
            "|%C3%A9%26%E6%97%A5|",
            "<pre>|é&amp;amp;日|</pre>",
            "<script>'|Ã©|'</script>",
        ] {
            assert_eq!(messages(body), [""; 0], "{body}");
        }
    }
}
