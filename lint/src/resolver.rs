//! Holds each reference against its definitions, and turns what does not match into findings.

use std::collections::HashMap;
use std::path::Path;

use rayon::prelude::*;
use stumble_report::outline::Outline;
use stumble_report::{Excerpt, Finding, Gap, GapKind, Severity, spelling, stable_id};

use crate::definitions::Seen;
use crate::tree::Tree;
use crate::wiring::{ELSEWHERE, Fault, Gathered, Reference, Wiring};
use crate::{Outcome, Settings, checks, path};

/// The rest show once these are fixed.
const MAX_FINDINGS_PER_FILE: usize = 500;
/// A longer name gets no suggestion, whose cost grows with the square of the length.
const MAX_COMPARED_BYTES: usize = 200;

enum Verdict {
    Defined,
    Unchecked(&'static str),
    Missing(Fault),
}

pub fn resolve(tree: &Tree, wiring: Wiring, settings: &Settings) -> Outcome {
    let Gathered { mut references, mut faults, mut unchecked, mut routes } = wiring.finish();
    references.retain(|reference| !tree.is_excluded(&reference.source));
    let verdicts: Vec<_> = references.par_iter().map(|reference| judge(tree, reference)).collect();
    let mut checked = references.len() as u64;
    for (reference, verdict) in references.iter().zip(verdicts) {
        match verdict {
            Verdict::Defined => {}
            Verdict::Missing(fault) => faults.push(fault),
            Verdict::Unchecked(reason) => {
                *unchecked.entry((reference.among.noun, reason)).or_default() += 1;
                checked -= 1;
            }
        }
    }
    faults.extend(tree.sources.iter().filter_map(|source| {
        let flaw = source.flaw()?;
        let fault = Fault::new(&checks::MALFORMED, source, &(flaw.at..flaw.at + 1), flaw.message.clone());
        Some(Fault { severity: flaw.severity, key: String::new(), ..fault })
    }));
    routes.sort_by(|one, other| (&one.path, other.fields.len()).cmp(&(&other.path, one.fields.len())));
    routes.dedup_by(|one, other| one.path == other.path);
    let gap = |((noun, reason), count): ((&str, &str), u64)| Gap {
        kind: GapKind::Unchecked,
        subject: format!("{count} × {noun}"),
        reason: reason.to_owned(),
        count,
    };
    Outcome {
        findings: findings(tree, faults, settings),
        files: tree.sources.iter().filter(|source| source.was_read()).count() as u64,
        references: checked,
        unchecked: unchecked.into_iter().map(gap).collect(),
        outline: Outline { routes },
    }
}

fn judge(tree: &Tree, Reference { source, word, among, seen }: &Reference) -> Verdict {
    let name = &word.text;
    let places = || among.folders.iter().map(|folder| path::join(folder, name));
    // With hundreds of folders, the file's name finds it sooner than trying each.
    let is_listed = || {
        tree.ending_in(name).any(|file| {
            among.folders.contains(file.path[..file.path.len() - name.len()].trim_end_matches('/'))
        })
    };
    if among.has(name) || among.folders.len() > 1 && is_listed() || places().any(|place| tree.has(&place)) {
        return Verdict::Defined;
    }
    if *seen == Seen::Some {
        return Verdict::Unchecked(ELSEWHERE);
    }
    if source.is_guessed() && !name.is_ascii() {
        return Verdict::Unchecked("its file is not in UTF-8, and declares no encoding");
    }
    if places().any(|place| tree.would_ignore(&place) || has_source_beside(tree, &place)) {
        return Verdict::Unchecked("a build may make it");
    }
    let files = among.folders.iter().flat_map(|folder| neighbours(tree, folder, name));
    let nearest = nearest(name, among.names.iter().cloned().chain(files));
    if *seen == Seen::Most && !nearest.as_ref().is_some_and(|nearest| is_slip(name, nearest)) {
        return Verdict::Unchecked(ELSEWHERE);
    }
    let home = if among.home.is_empty() { String::new() } else { format!(" {}", among.home) };
    let advice = nearest.map(|nearest| format!("; did you mean {nearest:?}?")).unwrap_or_default();
    let message = format!("there is no {} {name:?}{home}{advice}", among.noun);
    let key = format!("{} {name}", among.noun);
    Verdict::Missing(Fault { key, ..Fault::new(among.check, source, &word.span, message) })
}

/// Whether a file that compiles to `place` is there, such as `app.ts` for `app.js`.
fn has_source_beside(tree: &Tree, place: &str) -> bool {
    let sources: &[&str] = match path::extension(place) {
        "js" => &["ts", "tsx", "jsx", "coffee", "dart"],
        "css" => &["scss", "sass", "less", "styl"],
        "html" => &["md", "rst", "adoc", "pug", "haml", "njk"],
        _ => &[],
    };
    sources
        .iter()
        .any(|extension| tree.get(&format!("{}.{extension}", path::without_extension(place))).is_some())
}

/// The files that a mistyped `name` may mean, spelled as it would spell them.
fn neighbours(tree: &Tree, folder: &str, name: &str) -> Vec<String> {
    // A slip is in the file's name, or else in the folder nearest to it that is not there.
    let mut starts = path::ancestors(name.trim_start_matches('/'));
    let start = starts.find(|start| tree.folders.contains(&path::join(folder, start))).unwrap_or_default();
    let (place, root) = (path::join(folder, start), if name.starts_with('/') { "/" } else { "" });
    let rests = tree.under(&place).iter().filter_map(|source| path::within(&source.path, &place));
    let slash = if start.is_empty() { "" } else { "/" };
    rests
        .filter(|rest| (start.len() + rest.len()).abs_diff(name.len()) <= 5)
        .map(|rest| format!("{root}{start}{slash}{rest}"))
        .collect()
}

/// The candidate that a few edits make of `name`.
fn nearest(name: &str, candidates: impl Iterator<Item = String>) -> Option<String> {
    if name.len() > MAX_COMPARED_BYTES {
        return None;
    }
    spelling::nearest_within(name, candidates, (path::name(name).len() / 3).clamp(1, 3))
}

/// Whether one edit lies between two names, and not one by which names differ on purpose.
fn is_slip(name: &str, defined: &str) -> bool {
    let plain = |name: &str| name.replace(|it: char| it.is_ascii_digit() || "s-_".contains(it), "");
    let is_long = path::without_extension(path::name(defined)).len() >= 4;
    is_long && spelling::edits(name, defined) == 1 && plain(name) != plain(defined)
}

fn findings(tree: &Tree, mut faults: Vec<Fault>, settings: &Settings) -> Vec<Finding> {
    faults.retain(|fault| !tree.is_excluded(&fault.source));
    faults.sort_by(|one, other| {
        (&one.source.path, one.span.start, &one.message).cmp(&(
            &other.source.path,
            other.span.start,
            &other.message,
        ))
    });
    let of_file = |faults: &[Fault]| {
        let (mut findings, mut places) = (Vec::<Finding>::new(), HashMap::<_, (usize, usize)>::new());
        for fault in faults {
            if let Some((index, last)) = places.get_mut(&(fault.check.name, &fault.key)) {
                // Two modules may read the same place.
                findings[*index].count +=
                    u64::from(std::mem::replace(last, fault.span.start) != fault.span.start);
            } else if let Some(severity) = severity(fault, settings)
                && findings.len() < MAX_FINDINGS_PER_FILE
            {
                places.insert((fault.check.name, &fault.key), (findings.len(), fault.span.start));
                findings.push(finding(tree, fault, severity));
            }
        }
        findings
    };
    let mut findings: Vec<_> = faults
        .par_chunk_by(|one, other| one.source.path == other.source.path)
        .flat_map_iter(of_file)
        .collect();
    findings.sort_by_key(|finding| std::cmp::Reverse(finding.severity));
    findings
}

fn severity(fault: &Fault, settings: &Settings) -> Option<Severity> {
    let ranking = settings.rankings.iter().rfind(|ranking| {
        ranking.check == fault.check.name
            && ranking.files.as_ref().is_none_or(|files| files.has(&fault.source.path))
    });
    ranking.map_or(Some(fault.severity), |ranking| ranking.severity)
}

fn finding(tree: &Tree, fault: &Fault, severity: Severity) -> Finding {
    let excerpt = Excerpt::at(fault.source.text(), fault.span.clone());
    let file = tree.named.join(&fault.source.path);
    Finding {
        id: stable_id([fault.check.name, &tree.lasting_path(&fault.source), &fault.key]),
        check: fault.check.name.to_owned(),
        severity,
        new: true,
        count: 1,
        message: fault.message.clone(),
        file: Some(file.strip_prefix(Path::new(".")).unwrap_or(&file).to_string_lossy().into_owned()),
        line: Some(excerpt.line),
        excerpt: Some(excerpt).filter(|excerpt| !excerpt.text.is_empty() && !fault.span.is_empty()),
        ..Finding::default()
    }
}
