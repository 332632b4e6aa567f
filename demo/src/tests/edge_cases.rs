//! Goes over the whole fixed shop, and gives every field, parameter and id every edge-case value.

use std::collections::{BTreeSet, VecDeque};

use url::Url;

use super::person::{Page, Person, Request, TestShop, select};
use super::scripts::{REGISTRATION, fill_basket, make_list, order, prepare_hamper};
use crate::Mode;

const EDGE_CASES: &[&[u8]] = &[
    b"",
    b" ",
    b"0",
    b"-1",
    b"1.5",
    b"18446744073709551615",
    b"99999999999999999999999",
    b"0000-01-01",
    b"0001-01",
    b"9999-12",
    b"9999-12-31",
    b"a\0b",
    b"\xff\xfe",
    b"\r\nline\r\n",
    "é\u{85}\u{ffff}\u{1f375}".as_bytes(),
    b"\"'></textarea></title><u>&amp",
    &[b'x'; 3000],
];

/// Valid values for the fields that start empty. Other text fields take any word.
const VALID: &[(&str, &str)] = &[("telephone", "0123456"), ("day", "2027-05-01"), ("answer", "linen")];

fn assert_right(page: &Page) {
    let (url, text) = (&page.url, page.text());
    assert!((200..500).contains(&page.status), "{url} answered {}", page.status);
    if page.media_type.starts_with("application/xhtml") {
        roxmltree::Document::parse(&text).unwrap();
    } else if page.media_type.starts_with("text/html") {
        let html = page.html();
        assert!(html.errors.is_empty(), "{url}: {:?}\n{text}", html.errors);
        assert!(select(html.root_element(), "u").is_empty(), "{url} shows typed markup");
    }
}

/// A signed-in club member with an order, a full basket, a wish list and a hamper.
async fn regular_customer(shop: &TestShop) -> Person {
    let mut person = Person::new(shop);
    person.sign_in().await;
    order(&mut person).await;
    fill_basket(&mut person).await;
    make_list(&mut person).await;
    prepare_hamper(&mut person).await;
    person.open("/club/join").await.submit("Join", REGISTRATION).await;
    person
}

/// The URL without what differs between pages of one kind.
fn kind_of(url: &Url) -> String {
    let path = url.path().replace(|sign: char| sign.is_ascii_digit(), "");
    let path = if path.starts_with("/products/") { "/products/" } else { &path };
    let names = url.query_pairs().map(|(name, value)| if name == "do" { value } else { name });
    format!("{path}?{}", names.collect::<Vec<_>>().join("&"))
}

/// One page of each kind, having checked that every link to it works.
async fn crawl(person: &mut Person) -> Vec<Page> {
    let unlinked = ["/", "/hampers/card", "/hampers/confirm", "/club/join"];
    let mut queue: VecDeque<_> = unlinked.map(|path| person.page.url.join(path).unwrap()).into();
    let mut seen = BTreeSet::new();
    let mut pages = Vec::new();
    while let Some(url) = queue.pop_front() {
        if url.origin() != person.page.url.origin() || url.path() == "/logout" || !seen.insert(kind_of(&url))
        {
            continue;
        }
        let page = person.fetch(Request::get(url)).await;
        assert_right(&page);
        assert!(matches!(page.status, 200 | 303 | 401 | 403), "{} answered {}", page.url, page.status);
        for element in select(page.html().root_element(), "[href], [src]") {
            queue.push_back(page.url.join(element.attr("href").or(element.attr("src")).unwrap()).unwrap());
        }
        pages.push(page);
    }
    pages
}

/// `request` with the value of `name` an edge case, missing, repeated and array-shaped, each in turn.
fn variants(request: &Request, name: &str) -> Vec<Request> {
    let entry = |name: &str, value: &[u8]| (name.to_owned(), value.to_vec());
    let shapes =
        [vec![], vec![entry(name, b"1"), entry(name, b"2")], vec![entry(&format!("{name}[]"), b"1")]];
    let all = EDGE_CASES.iter().map(|value| vec![entry(name, value)]).chain(shapes).map(|entries| {
        let mut variant = request.clone();
        variant.values.retain(|(other, _)| other != name);
        variant.values.extend(entries);
        variant
    });
    all.collect()
}

fn filled(mut request: Request) -> Request {
    for (name, value) in request.values.iter_mut().filter(|(_, value)| value.is_empty()) {
        let known = VALID.iter().chain(REGISTRATION).find(|(known, _)| known == name);
        *value = known.map_or("word", |(_, valid)| valid).into();
    }
    request
}

#[tokio::test]
async fn edge_case_urls_get_right_responses() {
    let shop = TestShop::start(Mode::Mended).await;
    let mut person = regular_customer(&shop).await;
    let pages = crawl(&mut person).await;
    assert!(pages.len() > 70, "{}", pages.len());
    for Page { url, .. } in pages {
        let mut request = Request::get(url.join(url.path()).unwrap());
        request.values =
            url.query_pairs().map(|(name, value)| (name.into(), value.as_bytes().into())).collect();
        let mut requests: Vec<_> =
            url.query_pairs().flat_map(|(name, _)| variants(&request, &name)).collect();
        if url.path().matches('/').count() > 1 {
            let segments = EDGE_CASES
                .iter()
                .map(|value| url::form_urlencoded::byte_serialize(value).collect::<String>());
            requests.extend(segments.map(|segment| Request::get(url.join(&segment).unwrap())));
        }
        for request in requests {
            assert_right(&person.fetch(request).await);
        }
    }
    assert_eq!(shop.take_log(), "");
}

#[tokio::test]
async fn edge_case_fields_get_right_responses_and_refusals_keep_the_rest() {
    let shop = TestShop::start(Mode::Mended).await;
    let mut person = regular_customer(&shop).await;
    let mut buttons = BTreeSet::new();
    for page in crawl(&mut person).await {
        for (button, form) in page.forms() {
            for (name, _) in &form.values {
                for index in 0..variants(&form, name).len() {
                    // A new page has a new token. An order empties the basket and so ends the checkout.
                    let fresh = person.fetch(Request::get(page.url.clone())).await.forms();
                    let live = fresh
                        .into_iter()
                        .find(|(text, _)| *text == button)
                        .map_or(form.clone(), |found| found.1);
                    let sent = variants(&filled(live), name).swap_remove(index);
                    let response = person.fetch(sent.clone()).await;
                    assert_right(&response);
                    if response.status == 422 {
                        assert_keeps(&response, &button, &sent, name);
                    }
                }
            }
            assert_eq!(person.fetch(Request::get(form.url)).await.count("header"), 1);
            buttons.insert(button);
        }
    }
    assert!(buttons.len() >= 28, "{buttons:?}");
    crawl(&mut person).await;
    assert_eq!(shop.take_log(), "");
}

fn assert_keeps(refusal: &Page, button: &str, sent: &Request, edge_case_name: &str) {
    assert!(refusal.count(".error") > 0, "{}", refusal.text());
    let back = refusal.form(button).values;
    for entry @ (name, _) in &sent.values {
        let may_differ =
            [edge_case_name, "password", "token", "photo"].iter().any(|part| name.contains(part));
        assert!(may_differ || back.contains(entry), "{button:?} lost {name}");
    }
}
