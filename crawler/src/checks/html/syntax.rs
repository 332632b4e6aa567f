//! Slips in markup that browsers read past.

use stumble_report::Severity;

use super::{Kind, tag_faults};
use crate::base::canary;
use crate::checks::{About, Definition, Evidence, Family};

pub static CHECK: Definition = Definition {
    about: About {
        name: "html/syntax",
        severity: Severity::Warning,
        explanation: r#"A tag, comment or character reference is badly written.

Browsers guess what was meant, and an attribute or some text is often lost. This covers stray and missing
quotes, repeated attributes, unfinished comments, unknown references such as `&nbps;`, NUL characters,
and a block inside a paragraph.

Slips that change nothing, such as a bare `&` or `<` in text, are not reported. Nor is markup that broke
around text which Stumble typed: that is `form/unescaped-input`.

Bad:

```html
<a class="button" href="/pay" class="wide">Pay</a>
```

Good:

```html
<a class="button wide" href="/pay">Pay</a>
```
"#,
    },
    family: Family::Html,
    evidence: Evidence::Source,
    judge: Some(|observation| {
        let mut faults = tag_faults(observation, Kind::Syntax);
        // The walk types NUL and uploads binary files, and no canary need stand beside their echo.
        if observation
            .document
            .is_some_and(|document| document.malformed_bytes || canary::is_in(&document.source))
            || observation.exchange.request.body.is_some()
        {
            faults.retain(|fault| !fault.message.contains("NUL"));
        }
        faults
    }),
};

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;

    #[test]
    fn says_what_is_wrong() {
        for (body, message) in [
            (
                "<p lang=a lang=b>",
                "<p> at line 2, column 1 has the attribute `lang` twice, and browsers drop the second",
            ),
            (
                r#"<a href="x>a</a><a href="y">b</a>"#,
                "<a> at line 2, column 1 lacks a closing quote or its `>`",
            ),
            (r#"<a href=x">a < b</a>"#, "<a> at line 2, column 1 has a value that lacks its opening quote"),
            ("<div><!-- x</div>", "`<!--` at line 2, column 6 has no `-->`, and hides the rest of the page"),
            ("<p>a&nbps;b", "`&nbps;` at line 2, column 5 is not a character that HTML knows"),
            (
                "<p><div>x</div></p>",
                "<p> opened at line 2, column 1 cannot hold the <div> at line 2, column 4",
            ),
        ] {
            assert_eq!(Fixture::page(body).messages(&CHECK), [message], "{body}");
        }
    }

    #[test]
    fn is_silent_on_harmless_and_typed_slips() {
        for body in [
            "<p>a < b & c <a href=/s?q=1&copy=2>d</a>",
            r#"<input value="zqabcde"'><zqabcde>">"#,
            "<p>zqabcde\0</p>",
            "<p>&bad; zqabcde</p>",
        ] {
            assert_eq!(Fixture::page(body).run(&CHECK), [], "{body}");
        }
    }

    #[test]
    fn a_nul_counts_unless_the_request_was_made_up() {
        assert_eq!(Fixture::page("<p>a\0b").run(&CHECK).len(), 1);
        assert_eq!(Fixture::page("<p>a\0b").made_up().run(&CHECK), []);
    }
}
