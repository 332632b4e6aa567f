//! Two causes are two ids, one cause is one, and an earlier id finds what it has become.

use std::fs;

use jiff::civil::Date;
use proptest::prelude::*;
use tempfile::TempDir;

use super::{CrashSite, Sources, StackTrace, find_all, shown_on_page};
use crate::baseline::Baseline;
use crate::{Finding, Run, Step};

#[track_caller]
fn trace(log: &str) -> StackTrace {
    <[_; 1]>::try_from(find_all(log)).map(|[trace]| trace).unwrap()
}

fn id(log: &str) -> String {
    CrashSite::of(&trace(log)).id()
}

fn python(file: &str, line: u32, code: &str) -> String {
    format!(
        "Traceback (most recent call last):\n  File \"{file}\", line {line}, in split\n    {code}\nZeroDivisionError: no"
    )
}

fn project(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn site_in(folder: &TempDir, log: &str) -> CrashSite {
    CrashSite::in_sources(&trace(log), &Sources::in_folder(folder.path()))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_lines_text_counts_and_its_number_checkout_and_spacing_do_not(
        line in 1..900_u32,
        checkout in "(/[a-z]{1,5}[0-9]){1,4}",
        name in "[a-z]{1,9}",
    ) {
        let moved = id(&python(&format!("{checkout}/orders/models.py"), line, &format!("a/b['{name}']")));
        let at = |file, code: &str| id(&python(file, 3, code));
        prop_assert_eq!(&moved, &at("/srv/orders/models.py", &format!("a / b[\"{name}\"]")));
        prop_assert_ne!(&moved, &at("/srv/orders/models.py", &format!("a / c['{name}']")));
        prop_assert_ne!(&moved, &at("/srv/users/models.py", &format!("a/b['{name}']")));
    }
}

#[test]
fn files_of_one_name_differ_by_their_folders_or_packages() {
    for log in [
        "System.NullReferenceException: no\n   at Shop.EditModel.OnPost() in /src/Pages/NAME/Edit.cshtml.cs:line 4",
        "java.lang.Error: no\n\tat shop.NAME.Service.find(Service.java:4)",
        "TypeError: no\n    at list (/src/routes/NAME/index.js:4:1)",
    ] {
        let orders = log.replace("NAME", "orders");
        assert_ne!(id(&orders), id(&log.replace("NAME", "users")), "{log}");
        assert_eq!(id(&orders), id(&orders.replace("/src/", "/home/ci/shop/")), "{log}");
    }
    let folder = project(&[("orders/sums.py", ""), ("users/sums.py", "")]);
    let at = |file| site_in(&folder, &python(file, 1, "a / b")).id();
    assert_ne!(at("/app/orders/sums.py"), at("/app/users/sums.py"));
    assert_eq!(at("/app/orders/sums.py"), at("/copy/orders/sums.py"));
}

#[test]
fn the_checkouts_folder_is_no_part_of_an_id() {
    for name in ["views.py", "models.py", "app.py"] {
        let ids = [(), ()].map(|()| {
            let folder = project(&[(name, "")]);
            site_in(&folder, &python(&format!("{}/{name}", folder.path().display()), 1, "a / b")).id()
        });
        assert_eq!(ids[0], ids[1], "{name}");
    }
}

#[test]
fn a_line_that_the_trace_lacks_is_read_from_the_source() {
    let source = "function pay() {\r\n  a.b;\r\n  c.d;\r\n}";
    let (folder, moved) = (project(&[("till.js", source)]), project(&[("till.js", &format!("\n{source}"))]));
    let at =
        |folder, line: u32| site_in(folder, &format!("TypeError: no\n    at pay (/app/till.js:{line}:3)"));
    assert_ne!(at(&folder, 2).id(), at(&folder, 3).id());
    assert_eq!(at(&folder, 2).id(), at(&moved, 3).id());
    assert_eq!(at(&folder, 2).excerpt().unwrap().text, "a.b;");
    assert!(!at(&folder, 0).has_line() && !at(&folder, 99).has_line());
    assert!(!at(&project(&[("till.js", "another\nfile")]), 2).has_line());

    let secret = project(&[("keys.env", "KEY=1")]);
    let log = format!("TypeError: no\n    at {}/keys.env:1:1", secret.path().display());
    assert!(!site_in(&secret, &log).has_line());
}

#[test]
fn a_compiled_template_goes_by_its_own_name() {
    let blade = |view: &str, hash: &str| {
        let compiled = format!("/srv/storage/framework/views/{}.php:2", hash.repeat(40));
        format!(
            "[object] (Illuminate\\\\View\\\\ViewException(code: 0): No name (View: /srv/resources/views/{view}.blade.php) at {compiled})\n\
             [previous exception] [object] (ErrorException(code: 0): No name at {compiled})"
        )
    };
    assert_ne!(id(&blade("orders/index", "a")), id(&blade("users/index", "b")));
    assert_eq!(id(&blade("orders/index", "a")), id(&blade("orders/index", "c").replace("/srv", "/ci")));
    assert_eq!(trace(&blade("orders/index", "a")).location().unwrap(), "orders/index.blade.php");

    let ejs =
        |view| format!("TypeError: /srv/views/{view}.ejs:3\n >> 3| a\n\nno\n    at show (/srv/app.js:4:1)");
    assert_ne!(id(&ejs("cart")), id(&ejs("till")));
}

#[test]
fn the_route_counts_only_where_middleware_is_to_blame() {
    let below = |code: &str, end: &str| {
        trace(&format!(
            "Traceback (most recent call last):\n  File \"/srv/api.py\", line 4, in timed\n    {code}\n  \
             File \"/lib/site-packages/web/routing.py\", line 9, in dump\n    raise it\nResponseValidationError: 1 error{end}"
        ))
    };
    let at = |trace: &StackTrace, url| CrashSite::of(trace).with_request("GET", url).id();
    let (middleware, own) = (below("return await call_next(request)", ""), below("return dump(rows)", ""));
    assert_ne!(at(&middleware, "/orders/7"), at(&middleware, "/users/7"));
    assert_eq!(at(&middleware, "/orders/7"), at(&middleware, "http://shop.test/orders/81?page=2"));
    assert_eq!(at(&own, "/orders/7"), at(&own, "/users/7"));

    let named = |name| {
        let end =
            format!("\n\n  File \"/srv/api.py\", line 7, in {name}\n    GET /{name}/{{slug}}\nINFO: next");
        below("return await call_next(request)", &end)
    };
    assert_ne!(at(&named("orders"), ""), at(&named("users"), ""));
    assert_eq!(at(&named("orders"), "/orders/a"), at(&named("orders"), "/orders/b"));
    assert_eq!(named("orders").title(), "ResponseValidationError in orders");
    assert_eq!(named("orders").fingerprint(), middleware.fingerprint());
}

#[test]
fn djangos_page_agrees_with_its_log() {
    let log = python("/srv/shop/views.py", 3, "a / b");
    let page = format!(
        "{}\n\nException Type: ZeroDivisionError at /\nException Value: no\n",
        log.rsplit_once('\n').unwrap().0
    );
    assert_eq!(CrashSite::of(&shown_on_page(&page)[0]).id(), id(&log));
}

#[test]
fn an_error_of_node_postgres_is_a_trace() {
    assert_eq!(trace("error: bad integer\n    at async show (/srv/app.js:6:5)").title(), "error in show");
}

fn finding(log: &str, url: &str) -> Finding {
    let stack = trace(log);
    Finding {
        id: id(log),
        new: true,
        message: format!("{} ({})", stack.title(), stack.location().unwrap()),
        route: format!("GET {}", url.split('?').next().unwrap()),
        steps: vec![Step::Open { url: url.into() }],
        stack: Some(stack),
        ..Finding::default()
    }
}

/// A baseline that names the finding by its fingerprint alone.
fn by_fingerprint(finding: &Finding) -> Baseline {
    accepted(&Finding { id: finding.stack.as_ref().unwrap().fingerprint(), ..finding.clone() })
}

fn accepted(finding: &Finding) -> Baseline {
    let mut baseline = Baseline::default();
    baseline.accept(finding, Some("later"), None, Date::MIN);
    Baseline::parse(&baseline.to_toml()).unwrap()
}

fn are_new(baseline: &Baseline, findings: &[&Finding]) -> Vec<bool> {
    let mut run = Run { findings: findings.iter().copied().cloned().collect(), ..Run::of(String::new()) };
    baseline.apply(&mut run, Date::MIN);
    run.findings.iter().map(|finding| finding.new).collect()
}

#[test]
fn an_entry_by_fingerprint_knows_one_line_only() {
    let at = |line, code, url| finding(&python("/srv/orders/models.py", line, code), url);
    let (known, moved) = (at(5, "a / b", "/?b=0"), at(9, "a / b", "/?b=0"));
    let mut baseline = by_fingerprint(&known);
    assert_eq!(are_new(&baseline, &[&moved]), [false]);
    assert_eq!(are_new(&baseline, &[&at(6, "a / c", "/?c=0"), &moved]), [true, false]);
    assert_eq!(are_new(&baseline, &[&at(4, "a / 0", "/")]), [true]);
    assert_eq!(are_new(&baseline, &[&finding(&python("/srv/users/models.py", 5, "a / b"), "/?b=0")]), [true]);

    assert!(!baseline.accept(&Finding { new: false, ..moved }, None, None, Date::MIN));
    assert_eq!(baseline.to_toml(), accepted(&known).to_toml());
    assert_eq!(are_new(&baseline, &[&at(5, "a / c", "/?b=0")]), [true]);
}

#[test]
fn an_entry_holds_in_a_copy_of_the_project_and_without_its_source() {
    let folder = project(&[("views.py", ""), ("till.js", "function pay() { a.b }")]);
    let with_source = |log: &str| Finding { id: site_in(&folder, log).id(), ..finding(log, "/") };
    let baseline = by_fingerprint(&finding(&python("/home/shop/views.py", 5, "a / b"), "/"));
    assert_eq!(are_new(&baseline, &[&with_source(&python("/copy/views.py", 5, "a / b"))]), [false]);

    let log = "TypeError: no\n    at pay (/app/till.js:1:3)";
    assert_ne!(with_source(log).id, id(log));
    assert_eq!(are_new(&accepted(&with_source(log)), &[&finding(log, "/")]), [false]);
}

#[test]
fn a_finding_that_has_kept_its_trace_is_succeeded_by_its_own_line_alone() {
    let at = |line, code| finding(&python("/srv/app.py", line, code), "/");
    let earlier = Finding { id: at(5, "a / b").stack.unwrap().fingerprint(), ..at(5, "a / b") };
    let findings = [at(5, "a / c"), at(6, "a / b")];
    assert_eq!(super::successor(&earlier, findings.iter()), Some(&findings[1]));
}

#[test]
fn the_source_of_then_tells_which_line_an_entry_meant() {
    let at = |line, code, url| finding(&python("/srv/app.py", line, code), url);
    let mut baseline = by_fingerprint(&at(5, "a / b", "/?b=0"));
    baseline.recall_sources(|_, _| Some([(5, "  a / b".to_owned()), (6, "  a / c".to_owned())].into()));
    assert_eq!(are_new(&baseline, &[&at(5, "a / d", "/?b=0")]), [true]);
    assert_eq!(are_new(&baseline, &[&at(5, "a / c", "/?b=0"), &at(9, "a / b", "/")]), [true, false]);
}
