//! What a page's bytes turn into.

use super::{page, url};
use crate::page::{
    Document, EncodingSource, Link, MAX_NESTING_DEPTH, TooComplex, is_page, likeness, style_links,
};

fn listed(links: &[Link]) -> Vec<String> {
    let line =
        |link: &Link| format!("{:?} {} {}", link.kind, &link.url[url::Position::BeforePath..], link.text);
    links.iter().map(|link| line(link).trim_end().to_owned()).collect()
}

#[test]
fn the_encoding_comes_from_the_mark_then_the_header_then_the_markup() {
    let cases: [(&str, &[u8], _, _); 8] = [
        ("text/html; charset=koi8-r", b"\xef\xbb\xbf\xc3\xa9", "é", EncodingSource::ByteOrderMark),
        ("text/html; Charset=\"latin1\"", b"<meta charset=utf-8>\xe9", "é", EncodingSource::Header),
        ("text/html; charset=odd", b"<meta charset=koi8-r>\xd6", "ж", EncodingSource::Markup),
        ("text/html", b"<meta charset=utf-16><meta charset=koi8-r>\xc3\xa9", "é", EncodingSource::Markup),
        ("text/html", b"<!-- <meta charset=koi8-r> -->\xc3\xa9", "é", EncodingSource::Guess),
        ("text/html", b"\xe9", "é", EncodingSource::Guess),
        (
            "application/xhtml+xml",
            b"<?xml version='1.0' encoding='koi8-r'?><p>\xd6</p>",
            "ж",
            EncodingSource::Markup,
        ),
        ("application/xhtml+xml", b"<p><script/><![CDATA[<b>]]>&eacute;</p>", "<b>é", EncodingSource::Guess),
    ];
    for (content_type, body, text, source) in cases {
        let document = Document::parse(&url(), Some(content_type), body).unwrap();
        assert_eq!(
            (&*document.page.text, document.encoding_source, document.malformed_bytes),
            (text, source, false)
        );
    }
    assert!(Document::parse(&url(), None, b"<meta charset=utf-8>\xe9.").unwrap().malformed_bytes);
}

#[test]
fn an_unfinished_declaration_is_none() {
    for content in ["charset", "charset ", "charset=", "charset= ", "charset=\"", "é charset=é"] {
        let html = format!("<meta http-equiv=content-type content='{content}'>");
        let document = Document::parse(&url(), None, html.as_bytes()).unwrap();
        assert_eq!(document.encoding_source, EncodingSource::Guess);
    }
}

#[test]
fn only_an_untyped_response_is_sniffed() {
    assert!(is_page(Some("Text/HTML;charset=utf-8"), b"") && is_page(Some("application/xhtml+xml"), b""));
    assert!(is_page(None, b"\xef\xbb\xbf\n<!DOCTYPE HTML>"));
    assert!(!is_page(Some("text/plain"), b"<html>") && !is_page(None, b"{}") && !is_page(None, b"<project>"));
}

#[test]
fn errors_have_their_lines() {
    let document = Document::parse(&url(), None, b"<!doctype html>\n<p>a\n</i></i>\n<p>b\n</b>").unwrap();
    assert_eq!(document.error_lines, [3, 5]);
}

#[test]
fn links_are_what_a_browser_would_load_or_offer() {
    let page = page(
        r#"<link rel="Alternate StyleSheet" href="s.css"><base href="/b/"><base href="/c/">
        <link rel=preconnect href="/no"><link rel=dns-prefetch href="/no"><link rel=next href="?p=2">
        <meta http-equiv=Refresh content="5; URL='later'"><meta http-equiv=refresh content="5">
        <style>p { background: url(p.png) }</style><script src="s.js"></script>
        <a href=" x#y " rel=nofollow>Go <b>on</b></a><a href="mailto:a@b.test">no</a><a href="javascript:;">no</a>
        <a href="/"><img alt="Home" src="" srcset="a,b.png 1x,c.png, d.png 2x"></a>
        <template><a href="/no">no</a></template><!-- <a href="/no"> -->
        <map><area href="area" alt="North"></map><iframe src="frame"></iframe><p style="background:url('q.png')">"#,
    );
    let expected = [
        "Style /b/s.css",
        "Anchor /b/?p=2",
        "Frame /b/later",
        "Image /b/p.png",
        "Script /b/s.js",
        "Anchor /b/x#y Go on",
        "Anchor / Home",
        "Image /b/a,b.png Home",
        "Image /b/c.png Home",
        "Image /b/d.png Home",
        "Anchor /b/area North",
        "Frame /b/frame",
        "Image /b/q.png",
    ];
    assert_eq!(listed(&page.links), expected);
    assert!(page.has_scripts);
}

#[test]
fn a_query_is_in_the_encoding_of_its_page() {
    let document = Document::parse(&url(), None, b"<a href='/\xe9?\xe9=&#1078;'></a>").unwrap();
    assert_eq!(listed(&document.page.links), ["Anchor /%C3%A9?%E9=%26%231078%3B"]);
}

#[test]
fn style_sheets_have_links_outside_comments_and_strings() {
    let css = r#"@import "a.css"; @IMPORT url( b.css ) print; @namespace url(/no); /* url(no) */
        p { content: "url(no)"; background: URL("data:image/svg+xml,url(no)"), url(c\(1\29 .png); fill: url(#no) }
        @font-face { src: url('f.woff2?v=1') }"#;
    let expected = ["Style /a/a.css", "Style /a/b.css", "Image /a/c(1).png", "Other /a/f.woff2?v=1"];
    assert_eq!(listed(&style_links(&url(), css)), expected);
}

#[test]
fn text_is_what_is_shown() {
    let page = page(
        "<title> A\n shop </title><h1 id=top>One <b>t</b>wo</h1><script>no</script><p hidden>no<p>a<br>b \
         <textarea>no</textarea><select><option>no</select><span style='DISPLAY: none'>no</span>\
         <table><tr><td>c <td> d<tr><th>e</table><pre>f\n  g</pre><a name=end class='d-none d-md-block'>h</a>",
    );
    assert_eq!((&*page.title, &*page.text), ("A shop", "One two\na\nb\nc\td\ne\nf\n  g\nh"));
    assert_eq!(page.anchors, ["end", "top"]);
}

#[test]
fn complaints_are_the_innermost_shown_messages() {
    let page = page(
        r#"<body class=error><div class=errors><h2>Oh</h2><p class=errornote>One</p><p class=error></p></div>
        <ul class=errorlist><li>Two</ul><p role=alert>Three<p id=loginError>Four<p class="alert-danger">Five</p>
        <p class=no-error>no<p role=alert class=alert-success>no<p class=error hidden>no<p class=error>*</p>
        <h5 id=error-codes>no</h5><button class=btn-danger>no</button><p class=invalid-feedback>Six</p>
        <form class=needs-validation><input><p class=invalid-feedback>no</p></form>"#,
    );
    assert_eq!(page.complaints, ["One", "Two", "Three", "Four", "Five", "Six"]);
}

#[test]
fn controls_have_labels_and_marks() {
    let page = page(
        r#"<form action="javascript:;"></form><form method=dialog></form><form hidden><input name=a></form><form>
        <input name=a id=a aria-invalid=true><label for=a>For</label>
        <label>Around <select name=b><option>no</select></label><input name=c aria-label=Aria aria-invalid=false>
        <p class=has-error><input name=d aria-labelledby=d><i id=d>By</i></p>
        <table><tr><td>Cell:<td><input type=hidden name=e><input name=f style="display:none"></table>
        <input type=checkbox name=g> After<br><button><img alt=Send></button><button formmethod=dialog>no</button>"#,
    );
    let [hidden, form] = &page.forms[..] else { panic!("{:?}", page.forms) };
    assert!(!hidden.controls[0].concealed);
    let labels: Vec<_> = form.controls.iter().map(|control| &*control.label).collect();
    assert_eq!(labels, ["For", "Around", "Aria", "By", "", "Cell:", "After", "Send"]);
    let invalid: String = form.controls.iter().filter(|it| it.invalid).map(|it| &*it.name).collect();
    let concealed: String = form.controls.iter().filter(|it| it.concealed).map(|it| &*it.name).collect();
    assert_eq!((&*invalid, &*concealed), ("ad", "f"));
}

#[test]
fn shape_is_blind_to_text_and_repeats() {
    let short = page("<ul class=orders><li id=order-1>Tea</ul>");
    let long = page("<ul class=orders><li id=order-22>Milk<li id=order-23>Jam</ul>");
    assert_eq!(short.shape, long.shape);
    assert_ne!(short.shape, page("<ul class=users><li id=order-1>Tea</ul>").shape);
    assert!((likeness(&[1, 2, 4], &[2, 3, 4]) - 0.5).abs() < f64::EPSILON);
}

#[test]
fn nesting_and_size_have_limits() {
    for content_type in ["text/html", "application/xhtml+xml"] {
        let nested = |depth| {
            let html = format!("<html><body>{}", "<div>".repeat(depth - 2));
            Document::parse(&url(), Some(content_type), html.as_bytes()).err()
        };
        assert_eq!(nested(MAX_NESTING_DEPTH), None);
        assert_eq!(nested(MAX_NESTING_DEPTH + 1), Some(TooComplex::Nesting));
        assert_eq!(nested(1_000_000), Some(TooComplex::Nesting));
    }
    // Each paragraph opens all the unclosed elements anew.
    let unclosed: Vec<_> = (0..100).map(|id| format!("<b id={id}>")).collect();
    let html = format!("<p>{}{}", unclosed.concat(), "<p>x".repeat(100_000));
    assert_eq!(Document::parse(&url(), None, html.as_bytes()).err(), Some(TooComplex::Nodes));
}

#[test]
fn a_link_with_a_method_is_the_form_that_its_script_would_send() {
    let page = page(
        "<meta name=csrf-param content=authenticity_token><meta name=csrf-token content=s3cret>\
         <a href=/posts/1 data-method=DELETE>Remove</a><a href=/like data-turbo-method=post>Like</a>\
         <a href=/zoom data-method=toggle>Zoom</a><a href=# data-method=post>Nowhere</a>",
    );
    assert_eq!(listed(&page.links), ["Anchor /zoom Zoom"]);
    let sent = |form: &crate::page::Form| {
        let request = form.request(&page.url, form.buttons().next(), &stumble_report::Values::new());
        let body = String::from_utf8(request.body.unwrap().bytes).unwrap();
        format!("{} {} {body}", request.method, request.url.path())
    };
    assert_eq!(
        page.forms.iter().map(sent).collect::<Vec<_>>(),
        [
            "POST /posts/1 _method=delete&authenticity_token=s3cret",
            "POST /like _method=post&authenticity_token=s3cret"
        ]
    );
}
