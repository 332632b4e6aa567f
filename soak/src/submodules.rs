//! Brings a work tree's submodules to the commits that it names.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::git;

/// The second `--force` removes a submodule that the commit no longer has.
pub const CLEAN: [&str; 5] = ["clean", "--quiet", "--force", "--force", "-d"];

/// Checks out all submodules of `top`, which was fetched from `repository`, and theirs.
///
/// One that has never been fetched stays empty, and its error is returned: the application may not need it, and
/// this machine may have no right to it.
pub async fn check_out(top: &Path, repository: &str) -> Result<Vec<anyhow::Error>> {
    let mut warnings = Vec::new();
    if !top.join(".gitmodules").is_file() {
        return Ok(warnings);
    }
    let source =
        Some(Path::new(repository.strip_prefix("file://").unwrap_or(repository))).filter(|it| it.is_dir());
    // A relative URL starts from the origin, which for a work tree on this machine is that tree's.
    let mut origin = repository.to_owned();
    if let Some(source) = source.filter(|source| source.join(".git").exists()) {
        origin = git::ask(source, &["config", "remote.origin.url"]).await.unwrap_or(origin);
    }
    git::run(top, &[], &["config", "remote.origin.url", &origin]).await?;

    let mut parents = vec![PathBuf::new()];
    while let Some(parent) = parents.pop() {
        let folder = top.join(&parent);
        for (name, path) in listed(&folder).await? {
            let place = parent.join(&path);
            let has_files = || top.join(&place).join(".git").exists();
            let was_fetched = has_files();
            let local = source.map(|source| source.join(&place));
            let updated = update(&folder, &name, &path, local.as_deref()).await;
            match updated.with_context(|| format!("cannot check out the submodule {}", place.display())) {
                Err(error) if was_fetched || has_files() => return Err(error),
                Err(error) => warnings.push(error.context("going on without it")),
                // `update = none` leaves it empty.
                Ok(()) if !has_files() => {}
                Ok(()) => {
                    git::run(&top.join(&place), &[], &CLEAN).await?;
                    parents.push(place);
                }
            }
        }
    }
    Ok(warnings)
}

/// The name and path of each submodule that both `.gitmodules` and the commit have.
async fn listed(folder: &Path) -> Result<Vec<(String, String)>> {
    let paths = ["config", "--null", "--file", ".gitmodules", "--get-regexp", r"^submodule\..*\.path$"];
    // It fails where there is none.
    let Ok(entries) = git::run(folder, &[], &paths).await else { return Ok(Vec::new()) };
    let index = git::run(folder, &[], &["ls-files", "-z", "--stage"]).await?;
    let links: Vec<_> = index
        .split('\0')
        .filter_map(|entry| Some(entry.strip_prefix("160000 ")?.split_once('\t')?.1))
        .collect();
    let submodules = entries.split('\0').filter_map(|entry| {
        let (key, path) = entry.split_once('\n').filter(|(_, path)| links.contains(path))?;
        Some((key.strip_prefix("submodule.")?.strip_suffix(".path")?.to_owned(), path.to_owned()))
    });
    Ok(submodules.collect())
}

/// `local` is the submodule's place in a repository on this machine, which may have commits that are not pushed.
async fn update(folder: &Path, name: &str, path: &str, local: Option<&Path>) -> Result<()> {
    let path = format!(":(literal){path}");
    git::run(folder, &[], &["submodule", "--quiet", "init", "--", &path]).await?;
    git::run(folder, &[], &["submodule", "--quiet", "sync", "--", &path]).await?;
    let update = ["submodule", "--quiet", "update", "--force", "--", &path];
    // Git keeps a repository from elsewhere from naming this machine's folders, and that stays so.
    let Some(local) = local else { return git::run(folder, &[], &update).await.map(drop) };
    let allow_files = "protocol.file.allow=always".to_owned();
    if local.join(".git").exists()
        && let Ok(url) = git::run(folder, &[], &["config", &format!("submodule.{name}.url")]).await
    {
        let instead = format!("url.{}.insteadOf={url}", local.display());
        if git::run(folder, &[allow_files.clone(), instead], &update).await.is_ok() {
            return Ok(());
        }
    }
    git::run(folder, &[allow_files], &update).await.map(drop)
}
