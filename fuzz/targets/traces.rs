//! Stack traces in logs and on error pages.

#![no_main]

use stumble_report::trace;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    for found in trace::find_all(&text).into_iter().chain(trace::shown_on_page(&text)) {
        assert!(!found.exceptions.is_empty() && !found.fingerprint().is_empty());
        let _ = (found.title(), found.is_routine());
    }
});
