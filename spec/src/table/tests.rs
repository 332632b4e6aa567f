use proptest::prelude::*;

use super::*;
use crate::tests::RECEIPTS;

fn rows(text: &str) -> String {
    let spec = Spec::parse(text).unwrap();
    let row = |row: &Row| {
        format!("{} {:?} {:?} {:?} {:?}\n", row.rule, row.inputs, row.outputs, row.unless, row.timeout)
    };
    spec.rows.iter().map(row).chain(spec.patterns.iter().map(|it| it.regex.to_string())).collect()
}

#[track_caller]
fn refused(from: &str, to: &str, line: usize, words: &str) {
    let error = Spec::parse(&RECEIPTS.replacen(from, to, 1)).unwrap_err();
    assert!(error.line == line && error.message.contains(words), "{error}");
}

#[test]
fn tables_as_people_type_them_read_like_tidy_ones() {
    let typed = r"Either this | or that, says the prose.

VARIABLE|True When|false_when|notes
Paid|order (?<ID>\d+) paid
**mailed** | `receipt for (?<id>\d+)` | - | why not
refunded|`order (?<id>\d+) refunded`|
maintenance|maintenance on|maintenance off

<!--
| paid | refunded? | timeout |
| yes | yes | 1s |
-->
A paid order gets its receipt
-----------------------------
```
| an | example |
```
  |PAID|Maintenance|`mailed` ?|Unless  refunded|Timeout
  |:-:|-|-|-|-
  |Yes|NO|yes|Y|30 seconds
  |||||
  |yes|yes|no||0.5m
";
    assert_eq!(rows(typed).replace("ID", "id"), rows(RECEIPTS));
    assert_eq!(rows(&format!("```\n{RECEIPTS}```")), rows(RECEIPTS));
    for written in [r"`on\|up`", "`on|up`", r"on\|up"] {
        assert!(rows(&RECEIPTS.replace("`maintenance on`", written)).contains("refundedon|upmaintenance"));
    }
}

#[test]
fn each_mistake_is_refused_at_its_line() {
    refused("mailed? ", "maild? ", 10, "no variable is called `maild`; the nearest is `mailed`");
    refused(r"(?<id>\d+) paid", r"(?<id>\d+ paid", 4, "unclosed group");
    refused("`maintenance on`", "on|up", 7, r"\|");
    refused("`maintenance on`", r"`on\|`", 7, "every line");
    refused("| refunded  ", "| PAID  ", 6, "twice");
    refused("| true | true  ", "| true | -     ", 13, "contradicts the row on line 12");
    refused("| true | false", "| true | maybe", 12, "\"maybe\" is not true, false or -");
    refused("30s", "soon", 12, "not a time");
    refused("30s", "-", 12, "needs a `timeout`");
    refused("| 30s     |", "|", 12, "4 cells");
    refused("mailed? ", "mailed ", 10, "no output");
    refused("true when", "true if", 2, "\"true if\"");
    assert!(Spec::parse("Only prose.").unwrap_err().message.contains("no table defines"));
}

#[test]
fn not_too_early_and_not_too_late_is_no_contradiction() {
    let window = RECEIPTS
        .replace("| true | true        | false   | -               | 30s ", "| true | - | false | - | 5s");
    assert_eq!(Spec::parse(&window).unwrap().rows.len(), 2);
}

proptest! {
    #![proptest_config(crate::seeded(300))]

    #[test]
    fn any_edit_gives_tables_or_an_error_on_one_of_its_lines(at in 0..RECEIPTS.len(), cut in 0..30_usize, put in r"[|`\\?#:é\n -]{0,6}") {
        let text = format!("{}{put}{}", &RECEIPTS[..at], RECEIPTS.get(at + cut..).unwrap_or_default());
        if let Err(error) = Spec::parse(&text) {
            prop_assert!((1..=text.lines().count().max(1)).contains(&error.line));
        }
    }
}
