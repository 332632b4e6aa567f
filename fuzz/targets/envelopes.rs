//! The bodies that the inbox takes: envelopes, plain reports and runs.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| stumble_collector::ingest::read_in_every_way(bytes));
