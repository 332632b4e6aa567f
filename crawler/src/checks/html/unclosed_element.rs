//! An element whose end tag is missing.

use stumble_report::Severity;

use super::{Kind, tag_faults};
use crate::checks::{About, Definition, Evidence, Family};

pub static CHECK: Definition = Definition {
    about: About {
        name: "html/unclosed-element",
        severity: Severity::Error,
        explanation: r#"An element that needs an end tag has none.

The browser puts what follows inside it, so the rest of the page takes on its style, joins its link or
form, or vanishes. Where several elements of one name are open, indentation tells which one is meant.
Of several within one another that lack their end tags, only the innermost is reported.

End tags that HTML lets you leave out, such as `</p>`, `</li>` and `</td>`, are not asked for.

Bad:

```html
<div class="card">
  <b>Sold out
</div>
```

Good:

```html
<div class="card">
  <b>Sold out</b>
</div>
```
"#,
    },
    family: Family::Html,
    evidence: Evidence::Source,
    judge: Some(|observation| tag_faults(observation, Kind::Unclosed)),
};

#[cfg(test)]
mod tests {
    use super::CHECK;
    use crate::checks::fixture::Fixture;

    #[test]
    fn names_the_element() {
        for (body, message) in [
            ("<div><b>x</div>", "<b> opened at line 2, column 6 is never closed"),
            (
                "<div id=all>\n <div class=card>\n  x\n <div>y</div>\n</div>",
                r#"<div class="card"> opened at line 3, column 2 is never closed"#,
            ),
            (
                "<div id=all><div class=row>1<div class=row>2</div></div>",
                r#"<div class="row"> opened at line 2, column 13 is never closed"#,
            ),
            (
                "<div id=all>\n <div class=row>1\n <div class=row>2\n <div class=row>3\n</div>",
                r#"<div class="row"> opened at line 3, column 2 is never closed"#,
            ),
            ("<div><textarea>x</div>", "<textarea> opened at line 2, column 6 is never closed"),
            ("<p><a href=a>a <a href=b>b</a>", "<a> opened at line 2, column 4 is never closed"),
            (
                "<div><span/>x</div>",
                "<span> opened at line 2, column 6 is never closed: in HTML, `/>` does not close it",
            ),
        ] {
            assert_eq!(Fixture::page(body).messages(&CHECK), [message], "{body}");
        }
    }

    #[test]
    fn is_silent_on_valid_markup_beside_a_parse_error() {
        for body in [
            "</br><ul><li>a<li><p>b</ul><dl><dt>a<dd>b</dl><select><optgroup><option>a<option>b</select>",
            "</br><table><caption>a<colgroup><col><thead><tr><th>a<tbody><tr><td><p>b<td>c</table>",
            "</br><svg><title/><path/><text><![CDATA[a > <b>]]></text></svg><math><mspace/></math>",
            "</br><script>'<div>'</script><noscript><img></noscript><template><td>a</template><!-- <b> -->",
        ] {
            assert_eq!(Fixture::page(body).run(&CHECK), [], "{body}");
        }
    }

    #[test]
    fn leaves_typed_markup_to_the_form_checks() {
        for body in [
            r#"<p>zqabcde"'><zqabcde></p>"#,
            "<div>zqabcde<b></div>",
            r#"<div><a title="zqabcde"'><zqabcde>">x</div>"#,
        ] {
            assert_eq!(Fixture::page(body).run(&CHECK), [], "{body}");
        }
    }

    #[test]
    fn a_shared_footer_is_one_cause_and_two_tags_are_two() {
        let keys = |url, body| Fixture::page(body).at(url).keys(&CHECK);
        let first = keys("/a", "<p>a</p><footer><span id=user-1>Ann</footer>");
        assert_eq!(first, keys("/b", "<div>\n\nb</div><footer><span id=user-27>Bob</footer>"));
        assert_eq!(keys("/a", "<footer><b>a</footer>"), keys("/b", "<h1>b</h1><footer><b>b</footer>"));
        assert_eq!(keys("/a", "<nav><b>a</nav><footer><b>b</footer>").len(), 2);
        assert_ne!(keys("/a", "<main><b>a</main>"), keys("/b", "<main><b>a</main>"));
    }

    #[test]
    fn spares_crashes_and_stock_pages() {
        assert_eq!(Fixture::page("<div>").status(500).run(&CHECK), []);
        assert_eq!(Fixture::html("<html><center>Not found").status(404).run(&CHECK), []);
        assert_eq!(Fixture::page("<div>").status(404).run(&CHECK).len(), 1);
    }

    #[test]
    fn end_tags_that_are_lost_together_are_one_cause() {
        let nested = Fixture::page("<div class=page>\n <p>a</p>\n <div class=note>b").messages(&CHECK);
        assert_eq!(nested, [r#"<div class="note"> opened at line 4, column 2 is never closed"#]);
        assert_eq!(Fixture::page("<div class=page><p><b>a</p>").run(&CHECK).len(), 2);
    }
}
