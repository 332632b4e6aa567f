//! Small applications of each framework, and what is read from them.

use proptest::prelude::*;
use stumble_report::vocabulary::Vocabulary;

use super::{constants, paths, read, read_vocabulary};

fn is_secret(name: &str) -> bool {
    ["pass", "token", "key", "secret"].iter().any(|it| name.to_lowercase().contains(it))
}

/// Reads files that each follow a line `== path`.
fn of(files: &str) -> Vocabulary {
    let mut texts: Vec<_> = files.split("\n== ").filter_map(|file| file.split_once('\n')).collect();
    texts.sort_unstable();
    read(&texts, &is_secret)
}

/// Each route with its own inputs, as `name:Place=constants<guards`.
fn listed(vocabulary: &Vocabulary) -> Vec<String> {
    let input = |index: &usize| {
        let input = &vocabulary.inputs[*index];
        let constants: Vec<_> = input.constants.iter().map(|it| it.text.as_str()).collect();
        let guards: Vec<_> = input.guards.iter().flatten().map(|it| it.value.as_str()).collect();
        let text = format!(" {}:{:?}={}<{}", input.name, input.place, constants.join(","), guards.join(","));
        text.replace("=<", "<").trim_end_matches('<').to_owned()
    };
    let routes = vocabulary.routes.iter().filter(|route| !route.needs_link);
    routes
        .map(|it| format!("{} {}{}", it.method, it.path, it.own.iter().map(input).collect::<String>()))
        .collect()
}

/// Each fixture ends in a file `expected`, with the lines of [`listed`].
#[track_caller]
fn check(fixture: &str) -> Vocabulary {
    let vocabulary = of(fixture);
    let (_, expected) = fixture.split_once("== expected\n").unwrap();
    let found = listed(&vocabulary).join("\n");
    assert!(found == expected.trim_end(), "found:\n{found}");
    vocabulary
}

#[test]
fn flask() {
    let vocabulary = check(include_str!("fixtures/flask.txt"));
    let route = vocabulary.routes.iter().find(|route| route.path == "/report").unwrap();
    let mode = &vocabulary.inputs[route.own[0]];
    assert_eq!((&*route.location.file, route.location.line), ("app.py", 8));
    assert_eq!((mode.location.line, mode.constants[1].location.line), (10, 5));
    assert!(route.near.iter().any(|it| vocabulary.inputs[*it].name == "op"));
}

#[test]
fn fastapi() {
    check(include_str!("fixtures/fastapi.txt"));
}

#[test]
fn django() {
    check(include_str!("fixtures/django.txt"));
}

#[test]
fn express() {
    check(include_str!("fixtures/express.txt"));
}

#[test]
fn rails() {
    check(include_str!("fixtures/rails.txt"));
}

#[test]
fn laravel() {
    check(include_str!("fixtures/laravel.txt"));
}

#[test]
fn spring() {
    check(include_str!("fixtures/spring.txt"));
}

#[test]
fn plain_php() {
    let vocabulary = check(include_str!("fixtures/php.txt"));
    assert!(vocabulary.routes[0].near.iter().any(|it| vocabulary.inputs[*it].name == "skin"));
}

#[test]
fn secrets_and_hosts_stay_in_the_source() {
    let vocabulary = check(include_str!("fixtures/secrets.txt"));
    assert!(!format!("{vocabulary:?}").contains("sesame"));
    for text in
        ["10.0.0.1", "::1", "http://a.example/", "db.internal", "a@b.org", "localhost", "9f8a7b6c5d4e3f21"]
    {
        assert!(!constants::may_be_typed(text), "{text}");
    }
    for text in ["order.paid", "text/csv", "2.0", "https://shop.test/a", "utf-8"] {
        assert!(constants::may_be_typed(text), "{text}");
    }
}

#[test]
fn placeholders_get_a_value_of_their_type() {
    let regex = paths::from_regex(r"^log/(?P<y>\d{4})/(?P<kind>new|old)\.txt$");
    for (written, path, samples) in [
        ("a/<float:x>/<any(s,m):size>", "/a/{x}/{size}", "1.5 s"),
        (r"/a/:id(\d+)/:tab?", "/a/{id}/{tab}", "1 1"),
        ("/a/:id(/:page)(.:format)", "/a/{id}", "1"),
        ("/a/{code:[a-z]{2}}/{b?}", "/a/{code}/{b}", "ab 1"),
        (regex.as_str(), "/log/{y}/{kind}.txt", "2024 new"),
    ] {
        let (parsed, placeholders) = paths::parse(written).unwrap();
        let found: Vec<_> = placeholders.into_iter().map(|it| it.sample).collect();
        assert_eq!((parsed.as_str(), found.join(" ").as_str()), (path, samples));
    }
}

#[test]
fn foreign_and_generated_files_are_left_out_and_odd_ones_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let script = |name: &str| format!("<?php echo $_GET['{name}'];\n").into_bytes();
    let utf16 = "\u{feff}<?php echo $_GET['wide'];".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (name, bytes) in [
        ("vendor/a.php", script("vendored")),
        ("tests/a.php", script("tested")),
        ("db/migrations/a.php", script("migrated")),
        ("huge.php", script("huge").repeat(50_000)),
        ("packed.php", [script("packed"), b"f();".repeat(2_000)].concat()),
        ("latin.php", [script("latin"), b"// caf\xe9\r\n".to_vec()].concat()),
        ("wide.php", utf16),
    ] {
        let file = folder.path().join(name);
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, bytes).unwrap();
    }
    let vocabulary = read_vocabulary(folder.path(), &crate::Settings::default(), &is_secret).unwrap();
    assert_eq!(listed(&vocabulary), ["GET /latin.php latin:Query", "GET /wide.php wide:Query"]);
}

const FIXTURES: [&str; 8] = [
    include_str!("fixtures/flask.txt"),
    include_str!("fixtures/fastapi.txt"),
    include_str!("fixtures/django.txt"),
    include_str!("fixtures/express.txt"),
    include_str!("fixtures/rails.txt"),
    include_str!("fixtures/laravel.txt"),
    include_str!("fixtures/spring.txt"),
    include_str!("fixtures/php.txt"),
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 600,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_code_gives_only_well_formed_routes(
        fixture in 0..FIXTURES.len(),
        edits in prop::collection::vec((0..2_000_usize, 0..60_usize, r#"[(){}\[\]"'`\\/=.:,<>é\n ]{0,3}"#), 1..8),
    ) {
        let mut text = FIXTURES[fixture].to_owned();
        for (at, length, inserted) in edits {
            let start = text.floor_char_boundary(at % text.len());
            text.replace_range(start..text.floor_char_boundary(start + length), &inserted);
        }
        let vocabulary = of(&text);
        for route in &vocabulary.routes {
            prop_assert!(route.path.starts_with('/') && !route.path.starts_with("//"));
            prop_assert!(route.own.iter().chain(&route.near).all(|it| *it < vocabulary.inputs.len()));
        }
    }
}
