//! Elements that overlap.

use stumble_report::Severity;

use super::{Kind, tag_faults};
use crate::checks::{About, Definition, Evidence, Family};

pub static CHECK: Definition = Definition {
    about: About {
        name: "html/misnested-element",
        severity: Severity::Error,
        explanation: r"Two elements overlap, or one stands in another that cannot hold it, such as a form in a form.

The browser ends one of them early or splits it in two, so styles, scripts and submit buttons meet
another tree than the one that was written. An end tag with the wrong name counts too.

A block inside a paragraph is only an `html/syntax` warning.

Bad:

```html
<b><i>Sale</b></i>
```

Good:

```html
<b><i>Sale</i></b>
```
",
    },
    family: Family::Html,
    evidence: Evidence::Source,
    judge: Some(|observation| tag_faults(observation, Kind::Misnested)),
};

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;

    #[test]
    fn names_both_tags() {
        for (body, message) in [
            (
                "<b><i>x</b></i>",
                "<i> opened at line 2, column 4 must be closed before </b> at line 2, column 8",
            ),
            (
                "<b><i><u>x</b></u></i>",
                "<u> opened at line 2, column 7 must be closed before </b> at line 2, column 11",
            ),
            (
                "<form><form></form></form>",
                "<form> opened at line 2, column 1 cannot hold the <form> at line 2, column 7",
            ),
            (
                "<b><p>x</b></p>",
                "<p> opened at line 2, column 4 must be closed before </b> at line 2, column 8",
            ),
            ("<h1>x</h2>", "<h1> opened at line 2, column 1 is closed by </h2> at line 2, column 6"),
        ] {
            assert_eq!(Fixture::page(body).messages(&CHECK), [message], "{body}");
        }
    }

    #[test]
    fn leaves_other_mistakes_to_their_checks() {
        for body in [
            "<div><b>x</div>",
            "<a href=a>a<div><a href=b>b</a></div>",
            "<div><section></div></section></div>",
            "<p><div>x</div></p>",
        ] {
            assert_eq!(Fixture::page(body).run(&CHECK), [], "{body}");
        }
    }
}
