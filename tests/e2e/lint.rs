//! `stumble lint`, its place in `smoke`, and what it tells the walk. Each framework's cases are in `lint/`.

use std::collections::HashMap;

use axum::response::{IntoResponse, Redirect};
use axum::routing::{get, post};
use axum::{Form, Router};

use crate::site::{Site, crashes, page, shows};
use crate::stumble::Stumble;

const MANUAL: &str = include_str!("../../docs/lint.md");
const BROKEN: &str = "<!doctype html><title>Home</title>\n<img src=\"lgoo.png\">\n";

fn with_broken_page() -> Stumble {
    let stumble = Stumble::new();
    stumble.write("site/index.html", BROKEN);
    stumble.write("site/logo.png", "");
    stumble
}

#[test]
fn a_finding_has_its_place_and_goes_through_reports_and_baseline() {
    let stumble = with_broken_page();
    let outcome = stumble.run(&["lint", "--sarif", "lint.sarif", "--junit", "lint.xml"]);
    outcome
        .exits(1)
        .says("error[lint/missing-file]")
        .says("site/index.html:2")
        .says("did you mean \"logo.png\"?")
        .says("^^^^^^^^");
    assert!(
        stumble.read("lint.sarif").contains("\"uri\": \"site/index.html\"")
            && stumble.read("lint.xml").contains("<failure")
    );

    stumble.run(&["baseline", "accept"]).exits(0);
    stumble.write("site/index.html", format!("\n\n{BROKEN}"));
    stumble.run(&["lint"]).exits(0).says("1 known");
    stumble.run(&["baseline", "prune"]).exits(0).says("still there");
    stumble.write("site/index.html", BROKEN.replace("lgoo", "logo"));
    stumble.run(&["baseline", "prune"]).exits(0).says("Removed 1 finding");
    stumble.run(&["lint", "absent"]).exits(2).says("cannot read the folder absent");
}

#[test]
fn the_manual_s_settings_work_and_a_mistake_names_its_line() {
    let stumble = with_broken_page();
    let settings = MANUAL.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    stumble.write("stumble.toml", settings);
    stumble.write("page.jsp", "<% System.out.println(1); %>");
    stumble.write("vendor/page.jsp", "<% System.out.println(1); %>");
    assert_eq!(stumble.run(&["lint", "--json", "-"]).exits(1).checks(), ["lint/custom", "lint/missing-file"]);

    stumble.write("stumble.toml", "[[check]]\nname = 'lint/*'\non = 'site/*'\nseverity = 'warning'");
    stumble.run(&["lint"]).exits(0).says("warning[lint/missing-file]");
    stumble.write("stumble.toml", "[[lint.rule]]\nfiles = '*'\nmessage = 'no'\nforbid = '('");
    stumble.run(&["lint"]).exits(2).says("line 4").says("bad `forbid`");
}

#[test]
fn smoke_lints_first() {
    let (stumble, site) = (with_broken_page(), Site::crashing());
    let smoke = |flags: &[&str]| {
        stumble.run(&[&["smoke", &site.url, "--steps", "50", "--json", "-"], flags].concat())
    };
    assert_eq!(smoke(&[]).exits(1).checks(), ["lint/missing-file"]);
    assert_eq!(site.requests(), [""; 0]);
    assert_eq!(smoke(&["--keep-going"]).exits(1).checks(), ["http/server-error", "lint/missing-file"]);
    stumble.run(&["baseline", "accept"]).exits(0);
    smoke(&[]).exits(0);
    stumble.walk(&site.url, &[]).exits(0).never_says("lint/");
}

/// It takes only one kind of code and a day in 1999, and forgets to check the age.
fn club() -> Site {
    let form = "<form method=post action=save.action><input name=code><input name=age><input name=since><button>Save</button></form>";
    let save = move |Form(fields): Form<HashMap<String, String>>| async move {
        let field = |name| fields.get(name).map_or("", String::as_str);
        let is_code = field("code")
            .strip_prefix("QX-")
            .is_some_and(|rest| rest.len() == 3 && rest.bytes().all(|it| it.is_ascii_digit()));
        let is_day =
            jiff::civil::Date::strptime("%m/%d/%Y", field("since")).is_ok_and(|day| day.year() == 1999);
        match field("age").parse::<i32>() {
            Ok(age) if is_code && is_day => Redirect::to(&format!("/club/saved/{age}")).into_response(),
            _ => page(&format!("<p class=error>Invalid input</p>{form}")).into_response(),
        }
    };
    let saved = |age: axum::extract::Path<String>| async move {
        page(&format!("<p>Saved. Age: {}", age.parse::<i32>().unwrap_or_default()))
    };
    let router = Router::new().route("/club/", shows(form)).route("/club/unlinked.action", crashes());
    Site::serve(router.route("/club/save.action", post(save)).route("/club/saved/{age}", get(saved)))
}

#[test]
fn the_source_gives_the_walk_its_routes_and_its_forms_constraints() {
    let (stumble, site) = (Stumble::new(), club());
    stumble.write("app/WEB-INF/web.xml", "<web-app/>");
    stumble.write("app/src/Save.java", "public class Save {}");
    stumble.write(
        "app/src/struts.xml",
        "<struts><package name='a'><action name='save' class='Save'/><action name='unlinked'/><action name='absent'/></package></struts>",
    );
    stumble.write(
        "app/src/Save-validation.xml",
        r"<validators>
          <field name='code'><field-validator type='regex'><param name='regex'>QX-\d{3}</param></field-validator></field>
          <field name='since'><field-validator type='date'>
            <param name='min'>01/01/1999</param><param name='max'>12/31/1999</param></field-validator></field>
          <validator type='int'><param name='fieldName'>age</param><param name='min'>18</param></validator>
        </validators>",
    );
    let url = format!("{}/club/", site.url);
    let walk = |flags: &[&str]| {
        stumble.run(
            &[&["walk", &url, "--steps", "600", "--jobs", "1", "--seed", "1", "--json", "-"], flags].concat(),
        )
    };
    let blind = walk(&[]);
    assert_eq!((blind.checks(), &blind.report()["stats"]["forms_accepted"]), (vec![], &0.into()));

    let told = walk(&["--source", "app"]);
    assert_eq!(told.checks(), ["http/server-error", "form/unenforced-constraint"]);
    told.says("\"age\" that is below the minimum of 18")
        .says("Routes never reached (1)\n  /club/absent.action");
    let file = format!(".stumble/findings/{}.json", told.report()["findings"][1]["id"].as_str().unwrap());
    told.says(&format!("{file} --source app"));
    stumble.run(&["replay", &file, "--source", "app"]).exits(1);
}
