//! For each planted fault, what a person does to meet it and what then shows.

use std::time::Instant;

use reqwest::Method;
use serde_json::Value;

use super::api;
use super::person::{Failure, Person, Request, SLOW, TestShop, select};
use crate::{FAULTS, Mode, Planted};

pub const PRODUCT: &str = "/products/alder-teapot";
pub const RECIPIENT: &[(&str, &str)] = &[("name", "Ada"), ("street", "Quay 1, Cork")];
pub const REGISTRATION: &[(&str, &str)] = &[
    ("member", "ada_1"),
    ("email", "ada@example.test"),
    ("postcode", "12345"),
    ("password", "long-enough"),
    ("password_confirmation", "long-enough"),
];

#[tokio::test]
async fn each_fault_shows_after_its_steps() {
    for fault in FAULTS {
        let shop = TestShop::start(Mode::Faulty).await;
        let mut person = Person::new(&shop);
        assert!(is_met(fault, &shop, &mut person).await, "{fault:?}\n{}", person.page.text());
        assert_eq!(person.steps, fault.steps, "{fault:?}");
    }
}

#[tokio::test]
async fn no_fault_shows_in_the_fixed_shop() {
    for fault in FAULTS {
        let shop = TestShop::start(Mode::Mended).await;
        let mut person = Person::new(&shop);
        assert!(!is_met(fault, &shop, &mut person).await, "{fault:?}\n{}", person.page.text());
        assert!((200..500).contains(&person.page.status), "{fault:?}");
        assert_eq!(shop.take_log(), "", "{fault:?}");
    }
}

async fn is_met(fault: &Planted, shop: &TestShop, person: &mut Person) -> bool {
    let started = Instant::now();
    if !api::act(fault.sign, person).await {
        Box::pin(act(fault.sign, person)).await;
    }
    let page = person.page.clone();
    let (text, log) = (page.text(), shop.take_log());
    let has_crashed = log.matches("panicked at").count() == 1 && log.contains(&format!("::{}\n", fault.sign));
    match fault.check {
        "http/server-error" => page.status == 500 && has_crashed,
        "server/exception" => page.status == 200 && has_crashed,
        "server/assertion" => page.status == 200 && log.contains(&format!("::{}: Assertion", fault.sign)),
        "server/warning" => page.status == 200 && log.contains("PHP Warning") && log.contains(fault.sign),
        "http/broken-link" => page.status == 404,
        "http/broken-resource" => {
            let image = select(page.html().root_element(), "main img")[0].attr("src").unwrap().to_owned();
            person.fetch(Request::get(page.url.join(&image).unwrap())).await.status == 404
        }
        "http/redirect-loop" => page.failure == Some(Failure::Loop),
        "http/connection" => page.failure == Some(Failure::Broken),
        "http/timeout" => page.failure == Some(Failure::Timeout),
        "http/slow" => page.status == 200 && started.elapsed() >= SLOW,
        "http/leaked-error" => text.contains("rates.php"),
        "http/content-type" => page.media_type.is_empty(),
        "html/unclosed-element"
        | "html/misnested-element"
        | "html/stray-end-tag"
        | "html/syntax"
        | "html/doctype" => !page.html().errors.is_empty(),
        "html/xml-syntax" => roxmltree::Document::parse(&text).is_err(),
        "html/encoding" => str::from_utf8(&page.body).is_err(),
        "html/template-residue" => text.contains("{{"),
        "html/duplicate-id" => page.count("#wrapping") > 1,
        "html/broken-anchor" => page.count("[href='#cookies']") > page.count("#cookies"),
        "form/unescaped-input" => page.count("main u") > 0,
        "form/garbled-input" => text.contains("ZoÃ«"),
        "form/lost-input" => page.status == 422 && !text.contains("My teapot"),
        "form/unenforced-constraint" => page.status == 200,
        "api/response-schema" => !page.json()["cents"].is_u64(),
        "api/undocumented-status" => page.status != 204,
        "api/accepted-invalid" => page.status == 201,
        other => panic!("no evidence for {other}"),
    }
}

async fn act<'a>(sign: &str, person: &'a mut Person) -> &'a mut Person {
    let long = "x".repeat(300);
    if matches!(sign, "yearly_statement" | "export_account" | "save_mail_settings" | "save_profile") {
        person.sign_in().await;
    }
    let (url, button, values): (_, _, &[_]) = match sign {
        "/engraving" => (sign, "Preview", &[("inscription", "Zoë")]),
        "/callback" => (sign, "Call me", &[("telephone", "none"), ("question", "My teapot")]),
        "/contact" => {
            (sign, "Send the message", &[("email", "a@b.test"), ("subject", &long), ("message", "Hi")])
        }
        "postage" => ("/postage", "Show the postage", &[("country", "Switzerland")]),
        "carrier_rate" => ("/postage", "Show the postage", &[("country", "Norway"), ("service", "express")]),
        "sort_results" => ("/search", "Search", &[("sort", "lightest")]),
        "estimate_arrival" => ("/delivery", "Work it out", &[("day", "9999-12-31")]),
        "track_parcel" => ("/tracking", "Find the parcel", &[("reference", "a\0b")]),
        "posted_product" => (PRODUCT, "Add to basket", &[("product", "0")]),
        "save_preferences" => ("/preferences", "Save the preferences", &[("currency", "XXX")]),
        "save_mail_settings" => ("/account/mail", "Save the settings", &[("newsletter", "maybe")]),
        "save_profile" => ("/account/profile", "Save the profile", &[("biography", &long)]),
        "receive_photo" => ("/photos", "Send the photo", &[("photo", "")]),
        "describe_big_day" => ("/lists", "Create the list", &[("name", "Early"), ("day", "0001-01-01")]),
        "highlight_match" => ("/guides", "Search the guides", &[("words", "vinegar")]),
        "draw_barcode" => ("/labels", "Preview the label", &[("text", "[barcode 20417]")]),
        "repeat_signs" => ("/labels", "Preview the label", &[("text", "[repeat -1 ~]")]),
        "book_tour" => ("/tours", "Ask for a tour", &[("workshop", "Foxglove Forge")]),
        "estimate_repair" => ("/repairs", "Get an estimate", &[("thing", "A jug"), ("pieces", "-1")]),
        "first_delivery_day" => ("/tea-box", "Plan my boxes", &[("month", "February")]),
        "hours_as_json" => return person.call(Method::GET, "/market-stall", &Value::Null).await,
        _ => return act_at_length(sign, person).await,
    };
    person.open(url).await.submit(button, values).await
}

async fn act_at_length<'a>(sign: &str, person: &'a mut Person) -> &'a mut Person {
    match sign {
        "/press" => person.open(sign).await.follow("Get the facts").await,
        "/preferences" => {
            person.open(sign).await.submit("Save the preferences", &[("nickname", "<u>Ada</u>")]).await;
            person.follow("your badge").await
        }
        "can_spread_discount" => {
            let code = read_coupon(person).await;
            person.follow("your basket").await.submit("Apply the coupon", &[("code", &code)]).await
        }
        "redeem_coupon" => {
            let code = read_coupon(person).await;
            fill_basket(person).await.submit("Apply the coupon", &[("code", &code)]).await;
            person.submit("Apply the coupon", &[("code", &code)]).await
        }
        "membership_card" => {
            person
                .open("/club/join")
                .await
                .submit("Join", REGISTRATION)
                .await
                .follow("Your membership card")
                .await
        }
        "count_vote" => {
            person.open("/club/poll").await.submit("Vote", &[("answer", "linen")]).await;
            person.back().submit("Vote", &[("answer", "candles")]).await
        }
        "pack_hamper" => prepare_hamper(person).await.submit("Send the hamper", &[]).await,
        "count_parcels" => {
            fill_basket(person).await.submit("Update", &[("quantity", "0")]).await.open("/checkout").await
        }
        "remove_line" => fill_basket(person).await.submit("Remove", &[]).await.reload().await,
        "place_order" => order(person).await.reload().await,
        "split_bill" => order(person).await.submit("Split the bill", &[("people", "0")]).await,
        "return_items" => order(person).await.submit("Get a return label", &[]).await,
        "print_invoice" => order(person).await.submit("Cancel the order", &[]).await.follow("Invoice").await,
        "show_own_lists" => {
            make_list(person).await.submit("Delete the list", &[]).await.follow("Your lists").await
        }
        "rename_list" => {
            make_list(person).await.submit("Delete the list", &[]).await.back().submit("Rename", &[]).await
        }
        _ => person.open(url_of(sign)).await,
    }
}

fn url_of(sign: &str) -> &str {
    match sign {
        "recommend_products" => "/recommendations",
        "yearly_statement" => "/account/statements/2023",
        "gift_card_designs" => "/gift-cards",
        "export_account" => "/account/export",
        "topic_history" => "/help?do=history&topic=paying",
        "price_per_kilo" => "/products/harbour-tray",
        "page_number" => "/products?page=0",
        "chosen_facets" => "/products?colour=blue&colour=blue",
        "read_search_terms" => "/search?q[]=mug",
        "requested_topic" => "/help?do=show",
        "article_number" => "/journal/18446744073709551616",
        "show_archive" => "/journal/archive?tag=care",
        path => path,
    }
}

async fn read_coupon(person: &mut Person) -> String {
    select(person.open("/coupons").await.page.html().root_element(), "main strong")[0].inner_html()
}

pub async fn fill_basket(person: &mut Person) -> &mut Person {
    person.open(PRODUCT).await.submit("Add to basket", &[]).await
}

pub async fn order(person: &mut Person) -> &mut Person {
    fill_basket(person).await.follow("Go to the checkout").await.submit("Order now", RECIPIENT).await
}

pub async fn make_list(person: &mut Person) -> &mut Person {
    person.open("/lists").await.submit("Create the list", &[("name", "Wedding")]).await
}

pub async fn prepare_hamper(person: &mut Person) -> &mut Person {
    person
        .open("/hampers")
        .await
        .submit("Next: the card", &[("theme", "picnic"), ("recipient", "Gran")])
        .await;
    person.submit("Next: confirm", &[("greeting", "Enjoy")]).await
}
