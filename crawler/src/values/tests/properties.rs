use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use stumble_report::Value;

use super::{filled, form, random};
use crate::base::canary;
use crate::page::offered_values;
use crate::values::{field_edge_cases, is_made_up, violation};

#[rustfmt::skip]
const TYPES: &[&str] = &[
    "text", "search", "tel", "url", "email", "password", "number", "range", "date", "month", "week", "time",
    "datetime-local", "color", "checkbox", "radio", "file", "hidden",
];
#[rustfmt::skip]
const NAMES: &[&str] = &[
    "a", "email", "website", "host", "ip_address", "phone", "zip", "price", "date", "title", "path", "code", "end",
    "address", "json",
];
#[rustfmt::skip]
const PATTERNS: &[&str] = &[
    r"\d{5}", r"^[A-Z]{2}\d{2,4}$", r"[a-z0-9-]+", r"(?=.*\d)(?=.*[A-Z]).{8,}", r"\w+ \w+", r"[^\s]{3}", "cat|dog",
    r"\p{Lu}\p{L}+", r"#[0-9a-f]{6}", r"(\d{3}-){2}\d{4}", "[а-я]{4}", r"\+\d{2}\s\d+",
];
#[rustfmt::skip]
const ABSURD: &[&str] = &[
    "", "0", "-1", "1e308", "-1e308", "1e-320", "NaN", "any", "99999999999999999999", "4294967295", "9999-12-31",
    "0001-01", "9999-W52", "23:59:59.999", "(", "[", "\\", "(a{999}){999}", "a{99999999999}", "é", "*/*", ".",
    "at least 99999999999 characters", "must end with é", "hh:dd", "at most 2 characters, must end with éééé",
];

/// The attributes of a control that some value satisfies.
fn satisfiable() -> impl Strategy<Value = String> {
    let lengths = (select(&["text", "search", "password", "tel"][..]), 0..60, 1..40)
        .prop_map(|(kind, least, room)| format!("type={kind} minlength={least} maxlength={}", least + room));
    let numbers =
        (-9999..9999, 0..500, 1..300, select(&[1.0, 10.0, 100.0][..])).prop_map(|(min, room, step, unit)| {
            let [min, max, step] = [min, min + room, step].map(|it| f64::from(it) / unit);
            format!("type=number min={min} max={max} step={step}")
        });
    let suffixes =
        [("date", "-02-28"), ("month", "-11"), ("week", "-W52"), ("datetime-local", "-01-01T07:13")];
    let dates =
        (select(suffixes.to_vec()), 1..3000, 0..3, 1..900).prop_map(|((kind, rest), year, room, step)| {
            format!("type={kind} min={year:04}{rest} max={:04}{rest} step={step}", year + room)
        });
    let times = (0..24, 0..24, 1..4000)
        .prop_map(|(min, max, step)| format!("type=time min={min:02}:30 max={max:02}:30 step={step}"));
    let patterns = select(PATTERNS).prop_map(|pattern| format!("pattern='{pattern}'"));
    prop_oneof![
        lengths,
        numbers,
        dates,
        times,
        patterns,
        select(TYPES).prop_map(|kind| format!("type={kind}"))
    ]
}

/// Whether the URL parser finds a URL or a public host in `text`.
fn names_someone(text: &str) -> bool {
    let after_at = text.rsplit_once('@').map(|(_, host)| format!("http://{host}"));
    let url = url::Url::parse(after_at.as_deref().unwrap_or(text)).ok();
    let top = url.as_ref().and_then(url::Url::host_str).and_then(|host| host.rsplit('.').next());
    text.parse::<std::net::IpAddr>().is_ok()
        || top.is_some_and(|top| !top.starts_with("test") && top != "invalid")
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn filled_values_are_valid(attributes in satisfiable(), name in select(NAMES), attempt in 0..20_u32) {
        let form = form(&format!("<input name={name} required {attributes}>"));
        let values = filled(&form, attempt, &[], &[]);
        let value = values.get(name).cloned().unwrap_or_else(|| form.initial(name));
        prop_assert_eq!(violation(&form, None, name, &value), None, "{:?}", value);
        prop_assert!(!is_made_up(&form, None, &values), "{values:?}");
    }

    #[test]
    fn no_value_names_a_real_host(
        kind in select(TYPES),
        name in select(NAMES),
        pattern in select(&[".*", r"\d\.\d\.\d\.\d", r".+@example\.com", r"https://[a-z]+\.org"][..]),
        attempt in 0..20_u32,
    ) {
        let form = form(&format!("<input name={name} type={kind} pattern='{pattern}' placeholder='e.g. 192.0.2.1'>"));
        let values = filled(&form, attempt, &["Use a host like example.com"], &[]).into_values();
        for value in values.chain(field_edge_cases(&form, name, &mut random(1))) {
            prop_assert!(!value.as_text().is_some_and(names_someone), "{value:?}");
        }
    }

    #[test]
    fn edge_cases_differ_only_in_their_canaries(attributes in satisfiable(), name in select(NAMES), seed: u64) {
        let form = form(&format!("<input name={name} {attributes}>"));
        let unmarked = |seed| canary::replace(&format!("{:?}", field_edge_cases(&form, name, &mut random(seed))), |_| String::new());
        prop_assert_eq!(unmarked(seed), unmarked(0));
        prop_assert!((12..=30).contains(&field_edge_cases(&form, name, &mut random(seed)).len()));
    }

    #[test]
    fn absurd_attributes_give_bounded_values(kind in select(TYPES), texts in prop::array::uniform9(select(ABSURD)), attempt in 0..9_u32) {
        let names = ["min", "max", "step", "minlength", "maxlength", "pattern", "accept", "value", "placeholder"];
        let attributes: Vec<_> = names.iter().zip(texts).map(|(name, text)| format!("{name}='{text}'")).collect();
        let form = form(&format!("<input name=a type={kind} {}>", attributes.join(" ")));
        let values = filled(&form, attempt, &texts, &[]).into_values();
        for value in values.chain(field_edge_cases(&form, "a", &mut random(1))).chain(offered_values(&form, "a")) {
            violation(&form, None, "a", &value);
            prop_assert!(Value::as_text(&value).is_none_or(|text| text.len() < 100_000));
        }
    }
}
