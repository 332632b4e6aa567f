//! Whether a commit changes only documentation: prose that nothing in the application refers to.
//!
//! A wrong "no" costs a walk, and a wrong "yes" lets a fault through. So any doubt means "no".

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::Result;
use regex::Regex;

use super::database::code_lines;
use super::folder::resolved;
use super::git::{LINK_MODE, Repository};
use super::kinds;

const PROSE_EXTENSIONS: &[&str] = &["adoc", "markdown", "md", "rst"];
/// These count only in a documentation folder.
const FIGURE_EXTENSIONS: &[&str] = &["gif", "jpeg", "jpg", "pdf", "png", "svg", "txt", "webp"];
const FOLDERS: &[&str] = &[".github", "doc", "docs", "documentation"];
/// These count in any folder, also as `.txt` or without an extension.
const NAMES: &[&str] =
    &["AUTHORS", "CHANGELOG", "CHANGES", "CONTRIBUTING", "COPYING", "LICENSE", "NOTICE", "README"];
/// Frameworks serve or render what is in these without naming each file.
const SERVED_FOLDERS: &[&str] =
    &["app", "assets", "content", "pages", "public", "resources", "routes", "static", "templates", "views"];
/// Files that name documentation in order to package or publish it.
const PACKAGING: &[&str] = &[
    "pyproject.toml",
    "setup.py",
    "setup.cfg",
    "package.json",
    "composer.json",
    "Cargo.toml",
    "mkdocs.yml",
    "conf.py",
    ".readthedocs.yaml",
    ".pre-commit-config.yaml",
];

/// Whether something is staged, and all of it is documentation that `is_linted` has no rule for.
pub fn is_all_that_is_staged(project: &Path, is_linted: impl Fn(&Path) -> bool) -> Result<bool> {
    let project = resolved(project);
    let Some(repository) = Repository::around(&project)? else { return Ok(false) };
    let changed = repository.paths(&[
        "diff",
        "--cached",
        "-z",
        "--name-only",
        "--no-renames",
        "--ignore-submodules=none",
    ])?;
    let below_top = project.strip_prefix(&repository.top)?;
    let changed_here: Vec<_> =
        changed.iter().map(|path| path.strip_prefix(below_top).unwrap_or(path)).collect();
    if changed.is_empty()
        || changed_here.iter().any(|path| !looks_like_documentation(path) || is_linted(path))
    {
        return Ok(false);
    }
    // An enormous list of names does not compile, and then there is a doubt.
    let Ok(reference) = reference_to(&changed_here) else { return Ok(false) };
    for entry in repository.entries()?.iter().filter(|entry| !changed.contains(&entry.path)) {
        let real = repository.top.join(&entry.path);
        if entry.mode == LINK_MODE && !looks_like_documentation(&entry.path) {
            let target = resolved(&real);
            if changed.iter().any(|path| repository.top.join(path).starts_with(&target)) {
                return Ok(false);
            }
        }
    }
    let is_referred_to = |path: &Path| {
        // The staged text, which the working tree's may differ from.
        let mut show = repository.git();
        show.args(["cat-file", "blob"]).arg(format!(":0:{}", path.display()));
        let bytes = super::git::output(&mut show).or_else(|_| fs::read(repository.top.join(path)));
        bytes.is_ok_and(|bytes| {
            code_lines(&String::from_utf8_lossy(&bytes)).any(|line| reference.is_match(line))
        })
    };
    let mut search = vec!["grep", "--cached", "-z", "-l", "-I", "-i", "-F"];
    let words = words_for(&changed_here);
    search.extend(words.iter().flat_map(|word| ["-e", word]));
    // Git fails when nothing matches.
    let candidates = repository.paths(&search).unwrap_or_default();
    Ok(!candidates.iter().any(|path| may_serve(path) && is_referred_to(path)))
}

fn looks_like_documentation(path: &Path) -> bool {
    let folder = path.parent().unwrap_or(path);
    let is_in_manual = folder.iter().next().is_some_and(|first| kinds::is_below(first.as_ref(), FOLDERS));
    let is_prose = kinds::has_extension(path, PROSE_EXTENSIONS);
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_ascii_uppercase();
    let is_named = stem.split('-').next().is_some_and(|word| NAMES.contains(&word))
        && (is_prose || path.extension().is_none_or(|extension| extension == "txt"));
    let is_documentation = is_named
        || (is_prose && folder.as_os_str().is_empty())
        || (is_in_manual && (is_prose || kinds::has_extension(path, FIGURE_EXTENSIONS)));
    is_documentation && !kinds::is_below(folder, SERVED_FOLDERS) && !stem.contains("REQUIREMENTS")
}

fn may_serve(path: &Path) -> bool {
    (kinds::is_settings_or_code(path) || kinds::has_extension(path, kinds::TEMPLATE_EXTENSIONS))
        && !PACKAGING.contains(&kinds::name(path))
        && !kinds::is_below(path, &[".github", "node_modules", "site-packages"])
}

/// What a file that refers to one of `paths` must contain.
fn words_for(paths: &[&Path]) -> BTreeSet<String> {
    let words = |path: &&Path| {
        let end =
            path.extension().map_or_else(|| kinds::name(path).to_owned(), |it| format!(".{}", it.display()));
        [Some(end), first_folder(path)]
    };
    paths.iter().flat_map(words).flatten().collect()
}

fn first_folder(path: &Path) -> Option<String> {
    Some(path.parent()?.iter().next()?.to_string_lossy().into_owned())
}

/// A string that names one of the files, its folder, or any file with its extension, as `f"{slug}.md"` does.
fn reference_to(paths: &[&Path]) -> Result<Regex, regex::Error> {
    let mut patterns = BTreeSet::new();
    for path in paths {
        patterns.insert(format!(r#"["'`/]{}["'`?#]"#, regex::escape(kinds::name(path))));
        if let Some(folder) = first_folder(path) {
            patterns.insert(format!(r#"(?:["'`]|[}}.]/|\+\s*["']/){}["'`/]"#, regex::escape(&folder)));
        }
        if let Some(extension) = path.extension().filter(|_| kinds::has_extension(path, PROSE_EXTENSIONS)) {
            patterns.insert(format!(r#"(?:["'`*}}]|%s)\.{}["'`]"#, extension.display()));
        }
    }
    Regex::new(&Vec::from_iter(patterns).join("|"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn documentation_is_told_by_its_place_and_kind() {
        for path in
            ["README.md", "NOTES.md", "LICENSE-MIT", "shop/README.rst", "docs/a/b.md", "docs/plan.png"]
        {
            assert!(looks_like_documentation(Path::new(path)), "{path}");
        }
        for path in [
            "templates/about.md",
            "shop/help.md",
            "public/README.md",
            "docs/views.py",
            "docs/templates/a.md",
            "docs/index.html",
            "docs/requirements.txt",
            "requirements.txt",
            "robots.txt",
            "license.py",
            "logo.png",
        ] {
            assert!(!looks_like_documentation(Path::new(path)), "{path}");
        }
    }

    #[test]
    fn code_refers_to_a_file_by_its_name_its_folder_or_its_extension() {
        let reference = reference_to(&[Path::new("docs/help.md")]).unwrap();
        for line in [
            "open('help.md')",
            "BASE / \"docs\"",
            "static(__dirname + '/docs')",
            "f\"{slug}.md\"",
            "glob('*.md')",
        ] {
            assert!(reference.is_match(line), "{line}");
        }
        for line in [
            "https://docs.example.test/",
            "'https://example.test/docs/'",
            "open('other.md')",
            "see help.md for",
        ] {
            assert!(!reference.is_match(line), "{line}");
        }
    }
}
