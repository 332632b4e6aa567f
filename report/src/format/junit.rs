//! `JUnit` XML, which CI systems show as a list of tests.

use maud::html;

use super::terminal::{plain, printable};
use crate::{Finding, Run};

/// One test case for each finding: a failure if it `fails` the run, else skipped. One more stands for
/// the run itself, since some systems take an empty report for an error.
pub fn run(run: &Run, fails: impl Fn(&Finding) -> bool) -> String {
    let failures = run.findings.iter().filter(|finding| fails(finding)).count();
    let doubt = run.why_inconclusive();
    // The escaping of HTML is that of XML too, and `printable` removes what XML cannot hold.
    let report = html! {
        testsuites {
            testsuite name="stumble" tests=(run.findings.len() + 1) failures=(failures) errors=(u8::from(doubt.is_some()))
                skipped=(run.findings.len() - failures) time=(run.stats.seconds) {
                testcase classname="stumble" name={ (if run.target.contains("://") { "walk " } else { "check " }) (printable(&run.target)) } time=(run.stats.seconds) {
                    @if let Some(doubt) = &doubt { error message=(printable(doubt)) {} }
                }
                @for finding in &run.findings {
                    @let message = printable(&finding.message);
                    testcase classname=(printable(&finding.check)) name={ (printable(&finding.id)) " " (message) } {
                        @if fails(finding) {
                            failure message=(message) type=(printable(&finding.check)) { (plain(finding)) }
                        } @else {
                            skipped message=(if finding.new { "it does not fail the run" } else { "known" }) { (plain(finding)) }
                        }
                    }
                }
            }
        }
    };
    let report = report.into_string().replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{report}\n")
}
