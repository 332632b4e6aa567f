//! No bytes make reading or submitting panic.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use stumble_report::Values;

use super::url;
use crate::page::{Document, is_page, style_links};

const MARKUP: &str = "<form>|</form>|<form method=post enctype=multipart/form-data>|<table>|<tr>|<td>|</table>|<b>|</b>|\
    <p class=error>|</p>|<pre>|<a href='|<img srcset='|'>|<input name=a |type=range |type=checkbox |type=time |value=|\
    max=1e308 |>|/>|<select name=a>|<option>|</option>|<textarea name=b>|<button>|<label>|<template>|</template>|<svg>|\
    <math>|<frameset>|<style>|<script>|url(|@import|\"|\\|)|<![CDATA[|]]>|<!--|<meta charset=shift_jis>|\
    <meta http-equiv=content-type content='charset|<meta http-equiv=refresh content='0;|é|\u{feff}|\0|\n| |,";

/// Random bytes alone would hardly ever make an element.
fn bodies() -> impl Strategy<Value = Vec<u8>> {
    let markup = select(MARKUP.split('|').map(Vec::from).collect::<Vec<_>>());
    let piece = prop_oneof![9 => markup, 1 => prop::collection::vec(any::<u8>(), 0..6)];
    prop::collection::vec(piece, 0..60).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn any_bytes_make_a_page(body in bodies(), content_type in select(&["text/html", "application/xhtml+xml"][..])) {
        is_page(None, &body);
        let document = Document::parse(&url(), Some(content_type), &body).unwrap();
        let links = style_links(&url(), &document.source);
        prop_assert!(links.iter().chain(&document.page.links).all(|link| link.url.scheme().starts_with("http")));
        prop_assert!(document.page.shape.is_sorted() && document.page.anchors.is_sorted());
        for form in &document.page.forms {
            let (button, values) = (form.buttons().next(), Values::from([("a".to_owned(), form.initial("a"))]));
            prop_assert_eq!(form.request(&url(), button, &values).method, form.target(button).0);
        }
    }
}
