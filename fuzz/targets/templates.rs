//! Templates and configuration, as a folder in one text: `--- path` begins each file.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let files = text.split("--- ").filter_map(|file| file.split_once('\n'));
    for finding in stumble_lint::lint_texts(files).findings {
        assert!(finding.line.is_some_and(|line| line <= text.lines().count() + 1));
    }
});
