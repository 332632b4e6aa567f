use std::io::BufReader;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use crate::ingest::envelope::read;

#[test]
fn each_wrong_envelope_is_refused_for_its_own_reason() {
    for (text, cause) in [
        ("", "is empty"),
        ("hello", "the envelope's header is not valid JSON"),
        ("{}\n[]", "an item's header is not a JSON object"),
        ("{}\n{}\n{}", "no `type`"),
        ("{}\n{\"type\":\"event\",\"length\":-1}\n{}", "not a count"),
        ("{}\n{\"type\":\"event\",\"length\":18446744073709551615}\n{}", "only 2 bytes"),
        ("{}\n{\"type\":\"event\"}\n{", "the event is not valid JSON"),
    ] {
        let refusal = read(&mut text.as_bytes()).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn damage_after_an_event_does_not_lose_it() {
    let text = "{}\r\n{\"type\":\"event\"}\r\n{}\r\n{\"type\":\"attachment\",\"length\":9}\nabc";
    let batch = read(&mut text.as_bytes()).unwrap();
    assert_eq!((batch.events.len(), batch.dropped), (1, [("unreadable", 1)].into()));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn any_framing_gives_the_same_events_and_any_cut_gives_no_others(
        items in vec((any::<[bool; 2]>(), "[a-z]{1,3}é?", vec(any::<u8>(), 0..40)), 0..6),
        ends_with_newline: bool, chunk in 1..64_usize, cut: prop::sample::Index,
    ) {
        let (mut bytes, mut messages) = (b"{}".to_vec(), Vec::new());
        for ([is_event, has_length], message, mut payload) in items.clone() {
            if is_event {
                payload = json!({"message": message}).to_string().into();
                messages.push(message);
            }
            let length = (has_length || payload.contains(&b'\n')).then_some(payload.len());
            let header = json!({"type": if is_event { "event" } else { "attachment" }, "length": length});
            bytes.extend([format!("\n{header}\n").into_bytes(), payload].concat());
        }
        bytes.extend(ends_with_newline.then_some(b'\n'));

        let batch = read(&mut BufReader::with_capacity(chunk, bytes.as_slice())).unwrap();
        prop_assert_eq!(batch.dropped.values().sum::<u64>(), (items.len() - messages.len()) as u64);
        prop_assert!(batch.events.iter().map(|event| &event.message).eq(&messages));
        let part = read(&mut &bytes[..cut.index(bytes.len())]).unwrap_or_default();
        prop_assert!(messages.starts_with(&part.events.into_iter().map(|event| event.message).collect::<Vec<_>>()));
    }
}
