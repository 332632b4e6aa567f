use std::fs::{self, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::text::tests::saved_forms;

const NOTHING: [&str; 0] = [];

fn log_with(bytes: impl AsRef<[u8]>) -> (tempfile::TempDir, PathBuf, LogFollower) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("server.log");
    fs::write(&path, bytes).unwrap();
    let follower = LogFollower::open(&path).unwrap();
    (folder, path, follower)
}

fn append(path: &Path, bytes: impl AsRef<[u8]>) {
    OpenOptions::new().append(true).create(true).open(path).unwrap().write_all(bytes.as_ref()).unwrap();
}

#[test]
fn a_log_in_gzip_is_unpacked_and_a_damaged_one_is_named() {
    let packed = |text: &str| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        std::io::Write::write_all(&mut encoder, text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("server.log.gz");
    std::fs::write(&path, packed("old\n")).unwrap();
    let mut follower = LogFollower::open(&path).unwrap();
    let both = [packed("old\n"), packed("new\n")].concat();
    std::fs::write(&path, &both).unwrap();
    assert_eq!(follower.poll(), ["new"]);
    assert_eq!(LogFollower::from_start(&path).unwrap().poll(), ["old", "new"]);

    let mut unpacker = super::Unpacker::default();
    let text: Vec<_> = both.chunks(3).flat_map(|chunk| unpacker.push(chunk).unwrap()).collect();
    assert_eq!((text.as_slice(), unpacker.finish().is_ok()), (&b"old\nnew\n"[..], true));
    let mut unpacker = super::Unpacker::default();
    unpacker.push(&both[..both.len() - 6]).unwrap();
    assert!(unpacker.finish().unwrap_err().to_string().contains("cut short"));
    assert!(super::Unpacker::default().push(b"\x28\xb5\x2f\xfd").is_err());
}

#[test]
fn starts_at_the_end_and_waits_for_whole_lines() {
    let (_folder, path, mut follower) = log_with("old\n");
    append(&path, "one\r\ntw");
    assert_eq!(follower.poll(), ["one"]);
    append(&path, b"o \xff\n");
    assert_eq!(follower.poll(), ["two \u{fffd}"]);
    assert_eq!(follower.poll(), NOTHING);
}

#[test]
fn follows_rotation_and_drains_the_old_file() {
    let (_folder, path, mut follower) = log_with("old\n");
    let rotated = path.with_extension("1");
    fs::rename(&path, &rotated).unwrap();
    append(&rotated, "one\n");
    assert_eq!(follower.poll(), ["one"]);
    append(&rotated, "two");
    append(&path, "three\n");
    assert_eq!(follower.poll(), ["two", "three"]);
    append(&rotated, "late\n");
    assert_eq!(follower.poll(), ["late"]);
}

#[test]
fn follows_truncation_even_when_the_file_has_regrown() {
    let (_folder, path, mut follower) = log_with("a long old line\n");
    fs::write(&path, "one\n").unwrap();
    assert_eq!(follower.poll(), ["one"]);
    fs::write(&path, "two\nthree\n").unwrap();
    assert_eq!(follower.poll(), ["two", "three"]);
    fs::write(&path, format!("{}four\n", "\0".repeat(11))).unwrap();
    assert_eq!(follower.poll(), ["four"]);
}

#[test]
fn joins_a_log_in_any_encoding() {
    for (old, all) in saved_forms("old\n").into_iter().zip(saved_forms("old\n新しい\n")) {
        let (_folder, path, mut follower) = log_with(&old);
        append(&path, &all[old.len()..]);
        assert_eq!(follower.poll(), ["新しい"]);
    }
}

#[test]
fn waits_for_a_missing_file_but_not_for_a_missing_folder() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("later.log");
    let mut follower = LogFollower::open(&path).unwrap();
    assert!(follower.poll().is_empty() && !follower.has_appeared());
    append(&path, "first\n");
    assert_eq!(follower.poll(), ["first"]);

    assert!(matches!(LogFollower::open(folder.path()), Err(LogError::Folder(_))));
    assert!(matches!(LogFollower::open(folder.path().join("no/a.log")), Err(LogError::NoFolder(_))));
    assert!(matches!(LogFollower::open(path.join("a.log")), Err(LogError::Unreadable { .. })));
}

#[test]
fn lines_and_polls_are_bounded() {
    let (_folder, path, mut follower) = log_with("");
    append(&path, "é".repeat(3_000_000) + "\nnext\n");
    assert_eq!(follower.poll(), NOTHING);
    assert_eq!(follower.poll().iter().map(String::len).collect::<Vec<_>>(), [Lines::MAX_LINE_BYTES, 4]);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn chunks_may_end_anywhere(expected in prop::collection::vec("[a-z]{4}[a-zé🛒]{0,2}", 1..5), size in 1..9_usize) {
        for bytes in saved_forms(&expected.join("\n")) {
            let mut decoder = Lines::new();
            let mut lines: Vec<_> = bytes.chunks(size).flat_map(|chunk| decoder.push(chunk)).collect();
            lines.extend(decoder.finish());
            prop_assert_eq!(&lines, &expected);
        }
    }
}
