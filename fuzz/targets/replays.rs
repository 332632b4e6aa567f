//! Replay files and baselines: what opens can be shown, and reads back as it was written.

#![no_main]

use stumble_report::baseline::Baseline;
use stumble_report::format::terminal;
use stumble_report::replay::SavedFinding;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(saved) = SavedFinding::from_json(text) {
        assert_eq!(SavedFinding::from_json(&saved.to_json()).unwrap().finding, saved.finding);
        let _ = terminal::finding(&saved.finding, None);
    }
    if let Ok(baseline) = Baseline::parse(text) {
        assert_eq!(Baseline::parse(&baseline.to_toml()).unwrap().known.len(), baseline.known.len());
    }
});
