//! `stumble explain`: the checks' own explanations, which also make `docs/checks.md`.

use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::{Arg, ArgAction, ArgMatches, Command};
use stumble_report::check::Check;
use stumble_report::spelling::nearest;

use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  stumble explain
  stumble explain http/server-error";

const MANUAL_HEAD: &str = "\
# Checks

<!-- Made by `stumble explain --all` from the checks' source files. Edit those. -->

An error is something that the application's author would agree is wrong; a warning may be deliberate.
[`[[check]]`](configuration.md#check) turns a check off or re-ranks it.

| check | severity | finds |
|---|---|---|
";

pub fn command() -> Command {
    let every = Arg::new("all").long("all").action(ArgAction::SetTrue).conflicts_with("check");
    Command::new("explain")
        .about("List the checks, or explain one")
        .after_help(EXAMPLES)
        .arg(Arg::new("check").value_name("CHECK").help("A check's name, such as html/duplicate-id"))
        .arg(every.help("Explain every check, as one Markdown page"))
}

pub fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let text = match arguments.get_one::<String>("check") {
        Some(name) => explanation(find(name)?),
        None if arguments.get_flag("all") => manual(),
        None => list(),
    };
    terminal::print(&text)?;
    Ok(ExitCode::SUCCESS)
}

fn all() -> impl Iterator<Item = Check> {
    let walked = stumble_crawler::checks::all().map(|check| Check {
        name: check.name,
        severity: check.severity,
        explanation: check.explanation,
    });
    let linted =
        stumble_lint::checks::ALL.map(|&stumble_lint::checks::Check { name, severity, explanation }| Check {
            name,
            severity,
            explanation,
        });
    walked.chain(stumble_soak::CHECKS.into_iter().copied()).chain(linted)
}

/// What `stumble explain` says of a check.
pub fn text_of(name: &str) -> Option<&'static str> {
    all().find(|check| check.name == name).map(|check| check.explanation)
}

fn find(name: &str) -> Result<Check> {
    if let Some(check) = all().find(|check| check.name.eq_ignore_ascii_case(name)) {
        return Ok(check);
    }
    let nearest = nearest(name, all().map(|check| check.name)).unwrap_or_default();
    bail!("no check is called `{name}`; the nearest is `{nearest}`, and `stumble explain` lists all")
}

fn explanation(check: Check) -> String {
    format!("## {}\n\nSeverity: {}.\n\n{}\n", check.name, check.severity, check.explanation.trim())
}

fn first_paragraph(check: Check) -> String {
    let lines = check.explanation.trim().lines().take_while(|line| !line.trim().is_empty());
    lines.collect::<Vec<_>>().join(" ")
}

fn list() -> String {
    let width = all().map(|check| check.name.len()).max().unwrap_or_default();
    let row = |check: Check| {
        format!("{:width$}  {:7}  {}\n", check.name, check.severity.to_string(), first_paragraph(check))
    };
    all().map(row).collect()
}

fn manual() -> String {
    let row = |check: Check| {
        let (anchor, finds) = (check.name.replace('/', ""), first_paragraph(check).replace('|', "\\|"));
        format!("| [`{}`](#{anchor}) | {} | {finds} |\n", check.name, check.severity)
    };
    let rows: String = all().map(row).collect();
    let sections: Vec<_> = all().map(explanation).collect();
    format!("{MANUAL_HEAD}{rows}\n{}", sections.join("\n"))
}
