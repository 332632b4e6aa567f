use proptest::prelude::*;

use super::*;
use crate::base::{at_site, path_and_query, set_param};
use crate::seeded;

fn url(target: &str) -> Url {
    at_site(&Url::parse("http://shop.test/").unwrap(), target)
}

fn route(routes: &Routes, target: &str) -> String {
    routes.of(&Method::GET, &url(target))
}

#[test]
fn evident_ids_fold_on_sight() {
    let routes = Routes::default();
    for (target, expected) in [
        ("/orders/12/split", "GET /orders/{id}/split"),
        ("/day/2026-02-28/", "GET /day/{id}/"),
        ("/u/6f1c2a9e-77b0-4c1d-9a55-0c3de1f2ab90", "GET /u/{id}"),
        ("/posts/41-hello-world.html", "GET /posts/{id}.html"),
        ("/lists/my-zqabcde", "GET /lists/{id}"),
        ("/api/v2/oauth2;jsessionid=AB12", "GET /api/v2/oauth2"),
        ("/wiki.php?id=start&do=edit&page=3", "GET /wiki.php?do=edit"),
        ("/index.php?route=/table/export&db=shop", "GET /index.php?route=/table/export"),
        ("/index.php?r=/orders/12", "GET /index.php"),
    ] {
        assert_eq!(route(&routes, target), expected);
    }
}

#[test]
fn slugs_fold_once_their_pages_prove_alike() {
    let mut routes = Routes::default();
    let slugs = ["red-hat", "blue-cup", "old-map", "tin-box", "big-pan"];
    let changes: Vec<_> =
        slugs.iter().map(|slug| routes.learn(&url(&format!("/p/{slug}")), &[1, 2, 3])).collect();
    assert_eq!(changes, [false, false, false, false, true]);
    assert_eq!(route(&routes, "/p/teapot/reviews"), "GET /p/{id}/reviews");
    assert_eq!(route(&routes, "/p/new"), "GET /p/new");
}

#[test]
fn plain_pages_of_a_small_site_stay_apart() {
    let mut routes = Routes::default();
    for name in ["about-us", "contact-us", "sign-up", "my-basket", "our-team", "the-blog", "help"] {
        assert!(!routes.learn(&url(&format!("/{name}")), &[1, 2, 3]));
    }
}

#[test]
fn a_query_value_that_changes_the_kind_of_page_joins_the_route() {
    let mut routes = Routes::default();
    routes.learn(&url("/?screen=list&sort=name"), &[1, 2, 3]);
    routes.learn(&url("/?screen=list&sort=price"), &[1, 2, 3]);
    assert!(routes.learn(&url("/?screen=edit&sort=name"), &[1, 7, 8]));
    assert_eq!(route(&routes, "/?sort=date&screen=edit"), "GET /?screen=edit");
}

#[test]
fn a_well_known_name_that_only_picks_rows_leaves_the_route() {
    let mut routes = Routes::default();
    for letter in 'a'..='z' {
        routes.learn(&url(&format!("/?page=topic{letter}")), &[1, 2, 3]);
    }
    assert_eq!(route(&routes, "/?page=other"), "GET /");
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn a_route_is_blind_to_numbers_and_to_the_order_of_the_query(
        word in "[a-p]{1,8}", first: u64, second: u128, filter in "[a-p]{1,5}",
    ) {
        let routes = Routes::default();
        prop_assert_eq!(
            route(&routes, &format!("/{word}/{first}?do=edit&q={filter}")),
            route(&routes, &format!("/{word}/{second}?n={first}&do=edit"))
        );
    }

    #[test]
    fn different_words_are_different_routes(first in "[a-p]{1,8}", second in "[a-p]{1,8}") {
        let routes = Routes::default();
        let same = route(&routes, &format!("/{first}/1")) == route(&routes, &format!("/{second}/1"));
        prop_assert_eq!(same, first == second);
    }

    #[test]
    fn folding_keeps_the_number_of_segments(targets in prop::collection::vec("(/\\PC{0,6}){1,4}", 1..30)) {
        let mut routes = Routes::default();
        for target in &targets {
            let url = url(target);
            routes.learn(&url, &[1]);
            prop_assert_eq!(routes.path(&url).matches('/').count(), url.path().matches('/').count());
        }
    }
}

#[test]
fn semicolons_separate_parameters_where_no_ampersand_does() {
    let mut gitweb = url("/?h=main;a=log");
    assert_eq!(Routes::default().of(&Method::GET, &gitweb), "GET /?a=log");
    set_param(&mut gitweb, "h", &stumble_report::Value::text("x;y"));
    assert_eq!(path_and_query(&gitweb), "/?h=x%3By;a=log");
    assert_eq!(url("/?q=a;b").parameters().count(), 1);
}

#[test]
fn a_number_after_a_word_folds_once_five_such_pages_prove_alike() {
    let mut routes = Routes::default();
    let changes: Vec<_> =
        (1..=5).map(|number| routes.learn(&url(&format!("/issue{number}")), &[1, 2])).collect();
    assert_eq!(changes, [false, false, false, false, true]);
    assert_eq!(
        (route(&routes, "/issue77"), route(&routes, "/step2")),
        ("GET /issue{id}".into(), "GET /step2".into())
    );
}

#[test]
fn a_slug_in_the_middle_of_a_path_folds_too() {
    let mut routes = Routes::default();
    for letter in 'a'..='t' {
        routes.learn(&url(&format!("/word/w{letter}/about")), &[1, 2]);
    }
    assert_eq!(route(&routes, "/word/other/about"), "GET /word/{id}/about");
}

#[test]
fn the_steps_of_a_wizard_stay_apart() {
    let mut routes = Routes::default();
    for target in ["/order/step-2", "/schritt_3.html", "/order/step/2", "/order?step=2"] {
        assert_eq!(route(&routes, target), format!("GET {target}"));
    }
    assert_eq!(route(&routes, "/recipes/steps/2"), "GET /recipes/steps/{id}");
    for (target, shape) in [("/a/part-1", 1), ("/a/part-2", 2), ("/b/item-1", 3), ("/b/item-2", 3)] {
        routes.learn(&url(target), &[shape]);
    }
    assert_eq!([route(&routes, "/a/part-3"), route(&routes, "/b/item-3")], ["GET /a/part-3", "GET /b/{id}"]);
}
