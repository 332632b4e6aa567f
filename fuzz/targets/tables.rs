//! Decision tables, with the rest of the input as their log.

#![no_main]

use stumble_spec::{Spec, TimeSettings, check_finished};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (tables, log) = text.split_once("\n---\n").unwrap_or((text, ""));
    if let Ok(spec) = Spec::parse(tables) {
        let now = jiff::Timestamp::constant(1_800_000_000, 0).to_zoned(jiff::tz::TimeZone::UTC);
        let logs = vec![("log".to_owned(), log.lines().map(str::to_owned))];
        let _ = check_finished(spec.into(), &TimeSettings { format: None, now }, logs);
    }
});
