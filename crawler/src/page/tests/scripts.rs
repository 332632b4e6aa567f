//! What well-known scripts would send or load, and what else a page leads to.

use std::io::Read;

use http::{HeaderMap, StatusCode};
use proptest::prelude::*;
use stumble_report::Values;

use super::{page, url};
use crate::base::{Request, path_and_query};
use crate::page::{Document, Link, Page, htmx, named_sitemaps, sitemap_links};

fn requests(page: &Page) -> Vec<Request> {
    let forms = page.forms.iter().filter(|form| form.widget.is_none());
    let buttons = forms.flat_map(|form| form.submitters().into_iter().map(move |button| (form, button)));
    buttons.map(|(form, button)| form.request(&page.url, button, &Values::new())).collect()
}

fn line(request: &Request) -> String {
    let body = String::from_utf8_lossy(request.body.as_ref().map_or(&[][..], |body| &body.bytes));
    format!("{} {} {body}", request.method, path_and_query(&request.url)).trim_end().to_owned()
}

fn sent(html: &str) -> Vec<String> {
    requests(&page(html)).iter().map(line).collect()
}

fn targets(links: &[Link]) -> Vec<&str> {
    links.iter().map(|link| path_and_query(&link.url)).collect()
}

#[test]
fn htmx_sends_each_method_with_the_values_that_it_would_gather() {
    let cases: [(&str, &[&str]); 13] = [
        ("<form method=post hx-put=/t><input name=a value=1><button name=b value=2>", &["PUT /t a=1&b=2"]),
        ("<input name=q value=x data-hx-get='/s?in=all'><i hx-get=/t></i>", &["GET /s?in=all&q=x", "GET /t"]),
        ("<form><input name=a value=1><button hx-delete='/t?b=2'>", &["DELETE /t?b=2&a=1"]),
        (
            "<form method=post action=/f><input name=a value=1><button>Save</button><button hx-get=/t>",
            &["POST /f a=1", "GET /t"],
        ),
        (r#"<p hx-vals='{"a":1,"b":"x"}'><b hx-patch=/t hx-vals='"a":[2,3]'>"#, &["PATCH /t a=2&a=3&b=x"]),
        (
            "<input id=a name=a value=1><input name=b><b hx-post=/t hx-include='#a, [name=b]'>",
            &["POST /t a=1&b="],
        ),
        ("<tr><td><input name=a value=1><td><b hx-post=/t hx-include='closest tr'>", &["POST /t a=1"]),
        ("<p hx-include=this hx-disinherit=*><input name=a><b hx-post=/t>", &["POST /t"]),
        ("<form hx-post='' hx-params='not b'><input name=a><input name=b>", &["POST /a/page?q=1 a="]),
        (
            "<form hx-post=/t hx-ext=json-enc><input name=a value=1><input name=a>",
            &[r#"POST /t {"a":["1",""]}"#],
        ),
        ("<form action=/f hx-get=/t hx-trigger=change><input name=a>", &["GET /f?a=", "GET /t?a="]),
        ("<p hx-disable><b hx-post=/t></b></p><button disabled hx-post=/t>", &[]),
        ("<b hx-post=/t hx-vals='js:{a: now()}'>", &[]),
    ];
    for (html, expected) in cases {
        assert_eq!(sent(html), expected, "{html}");
    }
    assert_eq!(targets(&page("<a href=/a hx-get=/a></a><a href=/b hx-delete=/b></a>").links), ["/a"]);
    assert!(Document::parse_shown(&url(), "<b hx-post=/t wire:click=a>").unwrap().page.forms.is_empty());
}

#[test]
fn every_request_of_a_long_table_has_all_its_values() {
    let rows = |selector: &str| format!("<p><b hx-post=/t hx-include='{selector}'></b>").repeat(900);
    assert_eq!(sent(&format!("<input name=a>{}", rows("[name=a]"))), ["POST /t a="; 900]);
    let costly = sent(&format!("{}<input name=a>", rows("next input")));
    assert!((1..900).contains(&costly.len()) && costly.iter().all(|line| line == "POST /t a="));
}

#[test]
fn a_fragment_inherits_the_headers_of_its_page() {
    let host = page(r#"<body hx-headers='{"X-Token":"t","Host":"other.invalid"}'>"#);
    let mut headers = requests(&page("<b id=go hx-post=/t hx-target=#out></b><p id=out>")).remove(0).headers;
    htmx::inherit_headers(&mut headers, [&*host].into_iter());
    let headers: Vec<_> = headers.iter().map(|(name, value)| format!("{name}: {value}")).collect();
    let current = format!("hx-current-url: {}", url());
    assert_eq!(headers, ["hx-request: true", &current, "hx-trigger: go", "hx-target: out", "x-token: t"]);
}

#[test]
fn only_a_request_of_htmx_is_sent_on_by_its_headers() {
    let request = requests(&page("<b hx-post=/t>")).remove(0);
    let next = |request: &Request, status, name: &'static str, value: &str| {
        let mut headers = HeaderMap::new();
        headers.insert(name, value.parse().unwrap());
        htmx::redirected(request, status, &headers).as_ref().map(line)
    };
    assert_eq!(next(&request, StatusCode::OK, "hx-redirect", "done").unwrap(), "GET /a/done");
    assert_eq!(next(&request, StatusCode::OK, "hx-location", r#"{"path":"/b"}"#).unwrap(), "GET /b");
    assert_eq!(next(&request, StatusCode::OK, "hx-refresh", "true").unwrap(), "GET /a/page?q=1");
    assert_eq!(next(&request, StatusCode::BAD_GATEWAY, "hx-redirect", "/b"), None);
    assert_eq!(next(&Request::open(url()), StatusCode::OK, "hx-redirect", "/b"), None);
}

#[test]
fn a_postback_is_one_more_button_of_the_form() {
    let html = r#"<form method=post action=/o><input type=hidden name=__EVENTTARGET><input type=submit name=go value=Go>
        <a href="javascript:__doPostBack('grid','Page$2')">2</a><a href="javascript:__doPostBack('grid','Page$2')">Next</a>
        <a href='javascript:WebForm_DoPostBackWithOptions(new WebForm_PostBackOptions("save", "", true))'>Save</a>
        <select onchange="setTimeout('__doPostBack(\'size\',\'\')', 0)"></select>"#;
    let expected = [
        "POST /o __EVENTTARGET=&go=Go",
        "POST /o __EVENTTARGET=grid&__EVENTARGUMENT=Page%242",
        "POST /o __EVENTTARGET=save&__EVENTARGUMENT=",
        "POST /o __EVENTTARGET=size&__EVENTARGUMENT=",
    ];
    assert_eq!(sent(html), expected);
}

#[test]
fn a_command_link_of_faces_submits_the_form_that_it_names() {
    let html = r#"<form method=post action=/a><input type=hidden name=a value=a></form>
        <form method=post action=/b><input type=hidden name=b value=b>
        <a href=# onclick="mojarra.jsfcljs(document.getElementById('b'),{'go':'go','row':'7'},'');return false">Go</a>"#;
    assert_eq!(sent(html), ["POST /a a=a", "POST /b b=b&go=go&row=7"]);
}

#[test]
fn what_only_a_script_can_send_is_a_widget() {
    for (html, is_widget) in [
        ("<form wire:submit.prevent=save><input name=a>", true),
        ("<form method=post phx-submit=save>", true),
        ("<form onsubmit='save(); return false'><input name=a>", true),
        ("<script src=a.js></script><form><input id=title><button>Add</button>", true),
        ("<button wire:click=add>", true),
        ("<form method=post action=/login phx-submit=save>", false),
        ("<form method=post onsubmit='if (!valid()) return false'>", false),
        ("<script src=a.js></script><form><input id=title><input name=q>", false),
    ] {
        assert_eq!(page(html).forms[0].widget.is_some(), is_widget, "{html}");
    }
}

#[test]
fn shadow_roots_fallbacks_and_lazy_parts_have_links() {
    let page = page(
        "<form><x-card><template shadowrootmode=open><a href=/shadow>In</a><input name=inner></template></x-card></form>\
         <turbo-frame src=/frame></turbo-frame><img data-src=/a.png data-srcset='/b.png 2x'>\
         <img data-src=holder.js/90x90><img data-src='/{width}.png'><img data-src=17>\
         <noscript><meta http-equiv=refresh content='0;url=/no'><a href=plain>No</a><form action=/f></form></noscript>",
    );
    assert_eq!(targets(&page.links), ["/shadow", "/frame", "/a.png", "/b.png", "/a/plain"]);
    assert_eq!((&*page.text, page.forms[0].controls.len(), page.forms[1].action.path()), ("In", 0, "/f"));
}

#[test]
fn a_field_in_a_closed_tab_is_no_trap() {
    let page = page(
        "<form><div role=tabpanel hidden><input name=a><p style=display:none><input name=b></p></div>\
         <div class='tab-content hidden'><input name=c></div><div class=table hidden><input name=d></div>",
    );
    let concealed = page.forms[0].controls.iter().filter(|control| control.concealed);
    assert_eq!(concealed.map(|control| &*control.name).collect::<String>(), "bd");
}

#[test]
fn a_sitemap_lists_its_urls_packed_or_not() {
    let xml = "\u{feff}<?xml version='1.0'?>\n<!-- a --><urlset><url><loc> http://shop.test/a?b=1&amp;c=2 </loc></url>\
               <!-- <loc>/no</loc> --><url><loc><![CDATA[/d?e&f]]></loc></url><url><loc>mailto:a@b.test</loc><loc>/cut";
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(xml.as_bytes(), flate2::Compression::fast())
        .read_to_end(&mut packed)
        .unwrap();
    for body in [xml.as_bytes(), &packed] {
        assert_eq!(targets(&sitemap_links(&url(), body).unwrap()), ["/a?b=1&c=2", "/d?e&f"]);
    }
    assert_eq!(sitemap_links(&url(), b"<html><urlset><loc>/a</loc>"), None);
    let named =
        named_sitemaps(&url(), "\u{feff}SITEMAP : /one.xml # all\r\nDisallow: /no\n# Sitemap: /no\nSitemap:");
    assert_eq!(named.iter().map(url::Url::path).collect::<Vec<_>>(), ["/one.xml"]);
}

proptest! {
    #![proptest_config(crate::seeded(128))]

    #[test]
    fn any_attributes_of_htmx_leave_the_request_at_its_url(
        name in "include|target|vals|headers|params|ext|trigger",
        value in "(closest |next |previous |find |not |js:)?[a-z#.,:()\\[\\]{}\" é]{0,12}",
    ) {
        for request in requests(&page(&format!("<input name=a><b hx-post=/t hx-{name}='{value}'>"))) {
            prop_assert_eq!(request.url.as_str(), "http://shop.test/t");
        }
    }
}
