//! Each fixture is a folder in one file: `--- path` begins a file, and `«check words»` ends a line that
//! must get that finding, with those words in it. No other line may get one.

use std::path::Path;

use proptest::prelude::*;
use regex::Regex;
use stumble_report::outline::{Field, Format};
use stumble_report::{Finding, Severity};

use crate::{Demand, Files, Outcome, Ranking, Rule, Settings, lint};

const STRUTS1: &str = include_str!("struts1.txt");
const STRUTS1_VALIDATION: &str = include_str!("struts1_validation.txt");
const STRUTS2: &str = include_str!("struts2.txt");
const TILES: &str = include_str!("tiles.txt");
const WEB2PY: &str = include_str!("web2py.txt");
const DJANGO: &str = include_str!("django.txt");
const HTML: &str = include_str!("html.txt");
const MALFORMED: &str = include_str!("malformed.txt");
const ALL: [&str; 8] = [STRUTS1, STRUTS1_VALIDATION, STRUTS2, TILES, WEB2PY, DJANGO, HTML, MALFORMED];

fn files(fixture: &str) -> impl Iterator<Item = (&str, &str)> {
    let files = fixture.strip_prefix("--- ").unwrap().split("\n--- ");
    files.map(|file| file.split_once('\n').unwrap_or((file, "")))
}

fn write(folder: &Path, name: &str, bytes: &[u8]) {
    std::fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
    std::fs::write(folder.join(name), bytes).unwrap();
}

fn lint_saved(fixture: &str, settings: &Settings, save: impl Fn(&str, String) -> Vec<u8>) -> Outcome {
    let (folder, mark) = (tempfile::tempdir().unwrap(), Regex::new(" «.*»").unwrap());
    for (name, text) in files(fixture) {
        write(folder.path(), name, &save(name, mark.replace_all(text, "").into_owned()));
    }
    let mut outcome = lint(folder.path(), settings).unwrap();
    for file in outcome.findings.iter_mut().filter_map(|finding| finding.file.as_mut()) {
        *file = Path::new(file).strip_prefix(folder.path()).unwrap().display().to_string();
    }
    outcome
}

fn lint_plain(fixture: &str, settings: &Settings) -> Outcome {
    lint_saved(fixture, settings, |_, text| text.into_bytes())
}

fn assert_as_marked(fixture: &str, settings: &Settings) -> Outcome {
    let outcome = lint_plain(fixture, settings);
    let describe = |it: &Finding| {
        format!(
            "{}:{} {} {} {}",
            it.file.as_ref().unwrap(),
            it.line.unwrap(),
            it.check,
            it.severity,
            it.message
        )
    };
    let mut found: Vec<_> = outcome.findings.iter().map(describe).collect();
    let mut missed = Vec::new();
    for (name, text) in files(fixture) {
        for (mark, number) in
            text.lines().zip(1..).filter_map(|(line, number)| Some((line.split_once('«')?.1, number)))
        {
            let (check, words) =
                mark.trim_end_matches('»').split_once(' ').unwrap_or((mark.trim_end_matches('»'), ""));
            let start = format!("{name}:{number} lint/{check} ");
            match found
                .iter()
                .position(|it| it.starts_with(&start) && words.split(' ').all(|word| it.contains(word)))
            {
                Some(index) => drop(found.remove(index)),
                None => missed.push(start + words),
            }
        }
    }
    assert!(found.is_empty() && missed.is_empty(), "not marked: {found:#?}\nnot found: {missed:#?}");
    outcome
}

fn paths(outcome: &Outcome) -> Vec<&str> {
    outcome.outline.routes.iter().map(|route| route.path.as_str()).collect()
}

#[test]
fn struts_1() {
    let outcome = assert_as_marked(STRUTS1, &Settings::default());
    assert_eq!(
        paths(&outcome),
        ["/admin/users.do", "/foreign.do", "/order.do", "/own.do", "/pay.do", "/search.do", "/show*.do"]
    );
    assert!(
        outcome
            .unchecked
            .iter()
            .any(|gap| gap.subject == "1 × message" && gap.reason == "computed at run time")
    );
}

#[test]
fn struts_1_validation() {
    let fields = &assert_as_marked(STRUTS1_VALIDATION, &Settings::default()).outline.routes[0].fields;
    let name = Field {
        name: "name".into(),
        is_required: true,
        pattern: Some("^[a-z]+$".into()),
        ..Field::default()
    };
    let age =
        Field { name: "age".into(), format: Format::Integer, min: Some("18".into()), ..Field::default() };
    assert_eq!(fields[..2], [name, age]);
}

#[test]
fn struts_2() {
    let outcome = assert_as_marked(STRUTS2, &Settings::default());
    let join = outcome.outline.routes.iter().find(|route| route.path == "/join.action").unwrap();
    let age =
        Field { name: "age".into(), format: Format::Integer, min: Some("18".into()), ..Field::default() };
    assert!(join.fields.contains(&age) && paths(&outcome).contains(&"/admin/users.action"));
}

#[test]
fn tiles() {
    assert_as_marked(TILES, &Settings::default());
}

#[test]
fn web2py() {
    assert!(paths(&assert_as_marked(WEB2PY, &Settings::default())).contains(&"/shop/orders/show"));
}

#[test]
fn django() {
    let outcome = assert_as_marked(DJANGO, &Settings::default());
    let expected = "/ /admin/ /help/faq/ /outlet/*/ /outlet/basket/ /shop/*/ /shop/basket/ /year/*/";
    assert_eq!(paths(&outcome).join(" "), expected);
}

#[test]
fn html() {
    assert_as_marked(HTML, &Settings::default());
}

#[test]
fn a_malformed_file_is_a_finding_and_the_rest_is_checked() {
    assert_as_marked(MALFORMED, &Settings::default());
}

#[test]
fn the_user_s_own_rules_exclusions_and_rankings() {
    let rule = |demand, message: &str| Rule {
        files: Files::new(["*.txt"]).unwrap(),
        demand,
        message: message.into(),
        severity: Severity::Error,
    };
    let settings = Settings {
        exclude: Files::new(["old"]).unwrap(),
        rules: vec![
            rule(Demand::Forbid(Regex::new("TODO").unwrap()), "do it"),
            rule(Demand::Require(Regex::new("signed").unwrap()), "sign it"),
        ],
        rankings: vec![Ranking {
            check: "lint/custom",
            files: Some(Files::new(["drafts/*"]).unwrap()),
            severity: Some(Severity::Warning),
        }],
    };
    let fixture = "--- a/b.txt\nsigned\nTODO one «custom error do it»\nTODO two «custom»\n--- c.md\nTODO\n\
                   --- old/d.txt\nTODO\n--- drafts/e.txt\nblank «custom warning sign it»\n";
    assert_as_marked(fixture, &settings);
}

#[test]
fn files_read_alike_however_they_were_saved_and_ids_outlive_moved_lines() {
    let ways: [fn(String) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        |text| text.chars().map(|it| u8::try_from(it).unwrap()).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\n\n{text}").into_bytes(),
    ];
    for fixture in ALL {
        let clean = lint_plain(fixture, &Settings::default()).findings;
        for (index, way) in ways.iter().enumerate() {
            let save =
                |name: &str, text: String| if name == ".gitignore" { text.into_bytes() } else { way(text) };
            let saved = lint_saved(fixture, &Settings::default(), save).findings;
            let ids = |findings: &[Finding]| findings.iter().map(|it| it.id.clone()).collect::<Vec<_>>();
            assert!(
                if index < 3 { saved == clean } else { ids(&saved) == ids(&clean) },
                "{index}: {saved:#?}"
            );
        }
    }
}

#[test]
fn great_depth_and_loops_are_refused_or_outlived() {
    let deep = |open: &str, close: &str| open.repeat(20_000) + &close.repeat(20_000);
    let fixture = format!(
        "--- WEB-INF/struts-config.xml\n<struts-config>{} «malformed nest»\n--- a.jsp\n{}\n--- manage.py\nimport django\n\
         --- urls.py\nurlpatterns = {}\nurlpatterns += [path('', include('urls'))] * 2\n--- WEB-INF/t.xml\n\
         <tiles-definitions><definition name='a' extends='a'/></tiles-definitions>",
        deep("<a>", "</a>"),
        deep("<x:a>", "</x:b>"),
        deep("[", "]"),
    );
    assert_as_marked(&fixture, &Settings::default());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_file_costs_no_panic_and_findings_stay_inside_it(
        fixture in 0..ALL.len(),
        at: prop::sample::Index,
        length in 0..30_usize,
        junk in r#"([<>%@{}"'/:=$é\\(\[#*.-]|<%|\{%|\{\{|<!--){0,4}"#,
    ) {
        let damage = |_: &str, mut text: String| {
            let start = text.floor_char_boundary(at.index(text.len() + 1));
            text.replace_range(start..text.floor_char_boundary(start + length), &junk);
            text.into_bytes()
        };
        for finding in lint_saved(ALL[fixture], &Settings::default(), damage).findings {
            let (_, text) = files(ALL[fixture]).find(|(name, _)| finding.file.as_deref() == Some(name)).unwrap();
            prop_assert!(finding.line.unwrap() <= text.lines().count() + 1);
        }
    }
}
