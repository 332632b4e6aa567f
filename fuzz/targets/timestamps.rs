//! The times of log lines. A first line that starts with `%` is their stated format.

#![no_main]

use std::sync::{Arc, LazyLock};

use stumble_spec::{Spec, TimeSettings, check_finished};

const TABLES: &str = "| variable | true when |\n| a | `a` |\n| b | `b` |\n\n# Rule\n| a | b? | timeout |\n| true | true | 1s |\n";
static SPEC: LazyLock<Arc<Spec>> = LazyLock::new(|| Spec::parse(TABLES).unwrap().into());

libfuzzer_sys::fuzz_target!(|text: &str| {
    let format = text.lines().next().filter(|line| line.starts_with('%')).map(str::to_owned);
    let zone = jiff::tz::TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let settings = TimeSettings { format, now: jiff::Timestamp::constant(1_800_000_000, 0).to_zoned(zone) };
    if settings.check().is_ok() {
        let _ = check_finished(
            SPEC.clone(),
            &settings,
            vec![("log".to_owned(), text.lines().map(str::to_owned))],
        );
    }
});
