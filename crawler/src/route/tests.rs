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

/// Learns from a page at `target` with the `body` for each name.
fn learn_named(routes: &mut Routes, target: &str, names: &[&str], body: impl Fn(&str) -> String) {
    for name in names {
        let (url, html) = (url(&target.replace('*', name)), body(name).replace('*', name));
        let document = crate::page::Document::parse(&url, Some("text/html"), html.as_bytes()).unwrap();
        routes.learn_names(&document.page);
    }
}

const TITLES: [&str; 4] = ["FrontPage", "SandBox", "Road_Map", "Caf%C3%A9"];

fn wiki_page(_: &str) -> String {
    "<form action=/wiki/*><input type=hidden name=action value=edit></form><a href=/files/*/>Files</a>".into()
}

#[test]
fn titles_fold_once_four_have_the_same_forms_also_where_else_they_stand() {
    let mut routes = Routes::default();
    learn_named(&mut routes, "/wiki/*", &TITLES[..3], wiki_page);
    assert_eq!(route(&routes, "/wiki/SandBox"), "GET /wiki/SandBox");
    learn_named(&mut routes, "/wiki/*", &TITLES[3..], wiki_page);
    assert_eq!(route(&routes, "/wiki/NeverSeen?action=edit"), "GET /wiki/{id}?action=edit");
    assert_eq!(route(&routes, "/files/NeverSeen/"), "GET /files/{id}/");

    learn_named(&mut routes, "/wiki/*", &["help"], wiki_page);
    learn_named(&mut routes, "/wiki/*", &["index"], |_| "<form><input name=letter></form>".into());
    assert_eq!(
        [route(&routes, "/wiki/help"), route(&routes, "/wiki/index")],
        ["GET /wiki/{id}", "GET /wiki/index"]
    );
}

#[test]
fn a_title_in_the_query_leaves_the_route() {
    let mut routes = Routes::default();
    let page = |_: &str| "<form method=post action=/><input type=hidden name=page value=*></form>".to_owned();
    learn_named(&mut routes, "/?page=*", &["FrontPage", "SandBox", "Road_Map", "OldNews"], page);
    assert_eq!(route(&routes, "/?page=NeverSeen&do=edit"), "GET /?do=edit");
    assert_eq!(route(&routes, "/?page=settings"), "GET /?page=settings");
    assert!(routes.has_named_value("POST /?page=SandBox") && !routes.has_named_value("POST /?page=settings"));
}

#[test]
fn a_word_folds_at_once_beside_one_that_the_walk_has_typed() {
    let mut routes = Routes::default();
    let page = |_: &str| "<form method=post action=/teams/*/news><input name=title></form>".to_owned();
    learn_named(&mut routes, "/teams/*/news/new", &["sales", "zqabcde"], page);
    assert_eq!(route(&routes, "/teams/sales/members"), "GET /teams/{id}/members");
    assert_eq!(route(&routes, "/teams/archive"), "GET /teams/archive");
}

#[test]
fn pages_with_forms_or_rows_of_their_own_stay_apart() {
    let words = ["users", "groups", "roles", "sites", "tags", "posts", "files", "jobs", "step-2", "step-3"];
    let titles = ["UserRoles", "OrderItems", "TaxRates", "ShipZones", "PriceLists"];
    let own_form: fn(&str) -> String = |_| "<form method=post><input name=of_*></form>".into();
    let own_rows: fn(&str) -> String =
        |_| "<form><input name=q></form><a href=/admin/*/7/edit>Row</a>".into();
    let plain: fn(&str) -> String = |_| "<form action=/search><input name=q></form><p>About *</p>".into();
    for page in [own_form, own_rows, plain] {
        for names in [&words[..], &titles] {
            let mut routes = Routes::default();
            learn_named(&mut routes, "/admin/*", names, page);
            assert!(names.iter().all(|name| route(&routes, &format!("/admin/{name}")).ends_with(name)));
        }
    }
}

#[test]
fn a_number_is_an_id_in_the_parameter_that_the_script_is_named_for() {
    let places = |target| ids(&url(target)).into_iter().map(|id| id.place).collect::<Vec<_>>();
    assert_eq!(places("/ticket.cgi?ticket=7&page=2"), ["?ticket"]);
    assert_eq!(places("/list.cgi?ticket=7"), [""; 0]);
}
