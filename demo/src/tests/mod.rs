//! The shop's tests. A scripted person uses a real shop over loopback.

mod api;
mod edge_cases;
mod person;
mod scripts;

use std::collections::HashSet;
use std::time::Duration;

use person::{Person, TestShop};

use crate::{FAULTS, Mode, Options, PASSWORD, Shop};

#[test]
fn no_sign_could_be_taken_for_another() {
    for (index, fault) in FAULTS.iter().enumerate() {
        for other in FAULTS[index + 1..].iter().filter(|other| other.check == fault.check) {
            assert!(!fault.sign.contains(other.sign) && !other.sign.contains(fault.sign), "{fault:?}");
        }
    }
}

#[tokio::test]
async fn a_crash_logs_its_real_place() {
    let shop = TestShop::start(Mode::Faulty).await;
    Person::new(&shop).open("/gift-cards").await;
    let log = shop.take_log();
    let place = log.lines().next().unwrap().strip_prefix("thread 'worker' panicked at ").unwrap();
    let [file, line, ..] = place.split(':').collect::<Vec<_>>()[..] else { panic!("{place}") };
    assert!(file.ends_with("front.rs"), "{file}");
    let source = include_str!("../areas/front.rs").lines().nth(line.parse::<usize>().unwrap() - 1).unwrap();
    assert!(source.contains("crash!"), "{source}");
    assert!(log.contains("   2: stumble_demo::areas::front::gift_card_designs\n"), "{log}");
}

#[tokio::test]
async fn fresh_shops_agree_and_visitors_differ() {
    let mut runs = Vec::new();
    for _ in 0..2 {
        let shop = TestShop::start(Mode::Faulty).await;
        let mut pages = Vec::new();
        for url in ["/coupons", "/coupons", "/login", "/login"] {
            pages.push(Person::new(&shop).open(url).await.page.text());
        }
        runs.push(pages);
    }
    assert_eq!(runs[0], runs[1]);
    assert_eq!(runs[0].iter().collect::<HashSet<_>>().len(), 4);
}

#[tokio::test]
async fn a_token_is_good_once() {
    let shop = TestShop::start(Mode::Mended).await;
    let mut person = Person::new(&shop);
    person.open("/hampers").await.submit("Next: the card", &[("recipient", "Gran")]).await;
    assert_eq!(person.page.url.path(), "/hampers/card");
    person.reload().await;
    assert_eq!(person.page.status, 422);
    person.submit("Next: the card", &[]).await;
    assert_eq!(person.page.url.path(), "/hampers/card");
}

#[tokio::test]
async fn a_changed_password_locks_out_no_one_else() {
    let shop = TestShop::start(Mode::Faulty).await;
    let mut person = Person::new(&shop);
    assert_eq!(person.open("/account").await.page.url.path(), "/login");
    person.sign_in().await.open("/account/password").await;
    let new = "another-password";
    let values = [("current_password", PASSWORD), ("new_password", new), ("new_password_confirmation", new)];
    assert_eq!(person.submit("Change password", &values).await.page.url.path(), "/login");

    Person::new(&shop).sign_in().await.open("/").await.follow("Sign out").await;
    assert_eq!((shop.shop.password_changes(), shop.shop.sign_outs()), (1, 1));
}

#[tokio::test]
async fn a_list_is_unique_and_its_makers_own() {
    let shop = TestShop::start(Mode::Mended).await;
    let (mut maker, mut other) = (Person::new(&shop), Person::new(&shop));
    maker.open("/lists").await.submit("Create the list", &[("name", "Wedding")]).await;
    other.open("/lists").await.submit("Create the list", &[("name", "Wedding")]).await;
    assert_eq!(other.page.status, 422);
    other.page = maker.page.clone();
    assert_eq!(other.submit("Delete the list", &[]).await.page.status, 403);
    assert!(!maker.submit("Delete the list", &[]).await.page.text().contains("Wedding"));
    assert_eq!(other.open("/lists/1").await.page.status, 410);
}

#[tokio::test]
async fn a_shop_holds_its_port_until_it_is_dropped() {
    let shop = Shop::start(Options::default()).await.unwrap();
    let options = Options { port: shop.url().port().unwrap(), ..Options::default() };
    let error = Shop::start(options.clone()).await.err().unwrap();
    assert!(error.to_string().starts_with("cannot listen on port"), "{error}");
    drop(shop);
    tokio::time::sleep(Duration::from_millis(10)).await;
    Shop::start(options).await.unwrap();
}
