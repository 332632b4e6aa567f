use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use stumble_report::lines::LineCount;

use super::*;

fn facts() -> Facts {
    let files = ["a.py", "b.py", "c.php", "page.html", "build.js", "lib/a.js", "lib/b.js", "public/c.js"];
    Facts::new(Project { root: "/shop".into(), files: files.map(PathBuf::from).into(), is_cut_short: false })
}

/// `records` have `|` for tabs.
fn add(facts: &mut Facts, writer: Writer, records: &[&str]) -> News {
    let mut news = News::default();
    for record in records {
        facts.add(&record.replace('|', "\t"), writer, &mut news);
    }
    news
}

#[test]
fn a_statement_ran_if_any_of_its_lines_did_and_a_file_never_loaded_counts() {
    let mut facts = facts();
    let described = [
        "statements|/shop/a.py|1,2-4,6,7,8",
        "function|/shop/a.py|1|4||shown",
        "function|/shop/a.py|6|8||f,g",
        "function|/shop/a.py|7|8||f,g",
        "statements|/shop/b.py|1",
    ];
    add(&mut facts, Writer::Describer, &described);
    add(
        &mut facts,
        Writer::Agent,
        &["ran|/shop/a.py|1,3,6", "entered|/shop/a.py|1|GET /", "ran|/lib/x.py|1"],
    );
    let coverage = facts.coverage();
    let summary = coverage.summary();
    assert_eq!(summary.lines, Some(LineCount { run: 3, total: 6 }));
    assert_eq!(summary.files[0].missed, [[7, 8]]);
    assert_eq!(
        summary.files[0].never_entered.iter().map(|it| (it.line, it.lines)).collect::<Vec<_>>(),
        [(6, 2)]
    );
    let expected = "TN:|SF:/own/a.py|FN:1,shown|FN:6,f g|FN:7,f g:7|FNDA:1,shown|FNDA:0,f g|FNDA:0,f g:7|FNF:3|FNH:1|\
                    DA:1,1|DA:2,1|DA:6,1|DA:7,0|DA:8,0|LF:5|LH:3|end_of_record|\
                    TN:|SF:/own/b.py|FNF:0|FNH:0|DA:1,0|LF:1|LH:0|end_of_record|";
    assert_eq!(coverage.lcov(Path::new("/own")).replace('\n', "|"), expected);
}

#[test]
fn what_only_prepared_the_start_leaves_the_coverage_unknown() {
    let mut facts = facts();
    add(&mut facts, Writer::Agent, &["statements|/shop/build.js|1,2", "ran|/shop/build.js|1"]);
    facts.is_up = true;
    let summary = facts.coverage().summary();
    assert_eq!(summary.lines, None);
    assert!(summary.problems.iter().any(|problem| problem.contains("NODE_OPTIONS")), "{summary:?}");
}

#[test]
fn a_file_that_ran_unseen_is_left_out_and_the_agents_statements_win() {
    let mut facts = facts();
    facts.is_up = true;
    add(&mut facts, Writer::Agent, &["unmeasured|/shop/b.py", "ran|/shop/a.py|1", "statements|/shop/a.py|1"]);
    add(&mut facts, Writer::Describer, &["statements|/shop/a.py|1,2", "statements|/shop/b.py|1"]);
    let summary = facts.coverage().summary();
    assert_eq!(summary.lines, Some(LineCount { run: 1, total: 1 }));
    assert!(summary.problems[0].contains("b.py"), "{summary:?}");
}

#[test]
fn a_closure_is_not_entered_by_the_statement_that_defines_it() {
    let mut facts = facts();
    let records = ["statements|/shop/c.php|1,2,3", "function|/shop/c.php|1|3|2|f", "ran|/shop/c.php|1,3"];
    add(&mut facts, Writer::Agent, &records);
    add(&mut facts, Writer::Agent, &["entered|/shop/c.php|1,3|GET /"]);
    assert!(!facts.coverage().files[Path::new("c.php")].functions[0].was_entered);
}

#[test]
fn news_has_each_line_once_and_each_request_with_its_files() {
    let mut facts = facts();
    add(&mut facts, Writer::Agent, &["ran|/shop/a.py|1"]);
    let records = [
        "ran|/shop/a.py|1,2",
        "entered|/shop/a.py|1|GET /a?b=c",
        "entered|/shop/page.html||GET /a?b=c",
        "overlapped|/shop/a.py|1|POST /b",
    ];
    let news = add(&mut facts, Writer::Agent, &records);
    assert_eq!(news.lines, [("a.py".into(), [2].into())].into());
    let requests: Vec<_> =
        news.requests.iter().map(|it| (&*it.target, it.files.len(), it.is_exact)).collect();
    assert_eq!(requests, [("/a?b=c", 2, true), ("/b", 1, false)]);
}

#[test]
fn of_scripts_never_loaded_only_those_beside_loaded_ones_are_described() {
    let mut facts = facts();
    add(&mut facts, Writer::Agent, &["ran|/shop/lib/a.js|1"]);
    assert_eq!(facts.to_describe(Runtime::Node), [Path::new("lib/b.js")]);
    assert!(facts.to_describe(Runtime::Python).is_empty());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_order_and_repeats_of_records_do_not_matter(records in prop::collection::vec(
        r"(ran|statements)\|/shop/[ab]\.py\|([0-9](-[0-9])?,){0,4}|function\|/shop/a\.py\|[0-9]\|[0-9]\|\|[fg]", 0..20,
    )) {
        let forwards: Vec<_> = records.iter().map(String::as_str).collect();
        let twice: Vec<_> = forwards.iter().rev().chain(&forwards).copied().collect();
        let [one, other] = [forwards, twice].map(|records| {
            let mut facts = facts();
            facts.is_up = true;
            add(&mut facts, Writer::Agent, &records);
            facts.coverage().summary()
        });
        prop_assert!(one.lines.is_some() || !one.problems.is_empty());
        prop_assert_eq!(one, other);
    }
}
