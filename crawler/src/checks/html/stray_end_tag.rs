//! An end tag too many.

use stumble_report::Severity;

use super::{Kind, tag_faults};
use crate::checks::{About, Definition, Evidence, Family};

pub static CHECK: Definition = Definition {
    about: About {
        name: "html/stray-end-tag",
        severity: Severity::Error,
        explanation: r#"An end tag has no element to close.

Either its start tag is lost, or it is one too many. An extra `</div>` closes the layout's wrapper early,
and the rest of the page falls out of it.

A warning: the end tag of an element that ends by itself, such as `</p>`, `</li>` or `</td>`.
End tags of elements that have none, such as `</input>`, do no harm and are not reported here.

Bad:

```html
<div class="card">Tea</div></div>
```

Good:

```html
<div class="card">Tea</div>
```
"#,
    },
    family: Family::Html,
    evidence: Evidence::Source,
    judge: Some(|observation| tag_faults(observation, Kind::Stray)),
};

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;

    #[test]
    fn names_the_tag() {
        for (body, message) in [
            ("<p>x</span></p>", "</span> at line 2, column 5 has no open <span> to close"),
            (
                "<div><section></div></section></div>",
                "</div> at line 2, column 15 has no open <div> to close",
            ),
            (
                "<div>\n <div>x</div>\n </div>\n <p>y\n</div>",
                "</div> at line 4, column 2 has no open <div> to close",
            ),
        ] {
            assert_eq!(Fixture::page(body).messages(&CHECK), [message], "{body}");
        }
    }

    #[test]
    fn one_tag_too_many_in_the_layout_is_one_cause() {
        let keys = |url, body| Fixture::page(body).at(url).keys(&CHECK);
        assert_eq!(keys("/a", "<p>a</p><footer></footer></div>"), keys("/b", "<footer></footer></div>"));
        assert_ne!(keys("/a", "<div id=content></b></div>"), keys("/b", "<div id=content></b></div>"));
    }

    #[test]
    fn leaves_other_mistakes_to_their_checks() {
        for body in [
            "<b><i>x</b></i>",
            "<input></input>",
            "<p><ul><li><p>x</ul></p>",
            "<p>zqabcde</div></p>",
            r#"<a href="x>a</a><b class="y">b</b>"#,
        ] {
            assert_eq!(Fixture::page(body).run(&CHECK), [], "{body}");
        }
    }

    #[test]
    fn a_tag_that_moves_nothing_is_a_warning() {
        for (body, is_doubtful) in
            [("<div>a</p></div>", true), ("<div>a</td></div>", true), ("<div>a</div></div>", false)]
        {
            assert_eq!(Fixture::page(body).doubts(&CHECK), [is_doubtful], "{body}");
        }
    }
}
