//! Installed packages are linked, not copied. Where they lead back to the project, they lead to the copy.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{env, fs, io};

use regex::Regex;

use super::folder::{Folder, resolved};
use super::kinds;

/// An entry of `MAPPING` in the finder that setuptools writes for an editable install.
static MAPPED_PACKAGE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"'[\w.]+': '(/[^']+)'").expect("a valid pattern"));

pub fn link(folder: &Folder, top: &Path, real: &Path) -> io::Result<()> {
    let destination = folder.in_copy(real);
    if real.ends_with("node_modules") {
        link_packages(folder, top, real)
    } else if real.join("composer/installed.json").exists() {
        // Composer's autoloader finds the project's classes from its own real path.
        for part in [real, &real.join("composer")] {
            fs::create_dir_all(folder.in_copy(part))?;
            for entry in entries(part).filter(|entry| *entry != real.join("composer")) {
                if entry.is_file() {
                    fs::copy(&entry, folder.in_copy(&entry))?;
                } else {
                    symlink(&entry, folder.in_copy(&entry))?;
                }
            }
        }
        Ok(())
    } else {
        symlink(real, destination)
    }
}

/// A link for each package, since a workspace's packages are links to the working tree.
fn link_packages(folder: &Folder, top: &Path, real: &Path) -> io::Result<()> {
    fs::create_dir_all(folder.in_copy(real))?;
    for package in entries(real) {
        let name = kinds::name(&package);
        if package.is_symlink() {
            let target = resolved(&package);
            let is_own = target.starts_with(top) && !kinds::is_below(&target, &["node_modules"]);
            symlink(if is_own { folder.in_copy(&target) } else { target }, folder.in_copy(&package))?;
        } else if name.starts_with('@') {
            link_packages(folder, top, &package)?;
        } else if !(name.starts_with('.') && kinds::is_cache(&package)) {
            symlink(&package, folder.in_copy(&package))?;
        }
    }
    Ok(())
}

/// A `PYTHONPATH` that puts the copy before an editable install of the project, if there may be one.
pub fn python_path(
    folder: &Folder,
    top: &Path,
    project: &Path,
    linked: &[PathBuf],
    environment: &BTreeMap<OsString, OsString>,
) -> Option<OsString> {
    let programs = env::var_os("PATH").unwrap_or_default();
    let active = env::split_paths(&programs).filter_map(|bin| Some(bin.parent()?.to_owned()));
    let libraries = linked.iter().cloned().chain(active).flat_map(|prefix| entries(&prefix.join("lib")));
    let pythons = libraries.filter(|library| kinds::name(library).starts_with("python"));
    let mut roots: Vec<_> = pythons
        .flat_map(|python| entries(&python.join("site-packages")))
        .flat_map(|file| editable_roots(&file))
        .map(|root| resolved(&root))
        .filter(|root| root.starts_with(top) && !linked.iter().any(|packages| root.starts_with(packages)))
        .collect();
    // Poetry and Hatch keep their environments out of sight.
    let is_package = ["pyproject.toml", "setup.py"].iter().any(|name| project.join(name).exists());
    if is_package && entries(&project.join("src")).any(|package| package.join("__init__.py").exists()) {
        roots.extend(Some(project.join("src")).filter(|source| !source.join("__init__.py").exists()));
    }
    if roots.is_empty() {
        return None;
    }
    let given = environment.get(OsStr::new("PYTHONPATH")).cloned().or_else(|| env::var_os("PYTHONPATH"));
    let given = given.iter().flat_map(env::split_paths);
    env::join_paths(given.chain(roots.iter().map(|root| folder.in_copy(root)))).ok()
}

/// The folders that a file of `site-packages` adds to those that Python imports from.
fn editable_roots(file: &Path) -> Vec<PathBuf> {
    let text = || fs::read_to_string(file).unwrap_or_default();
    if kinds::has_extension(file, &["pth", "egg-link"]) {
        text().lines().filter(|line| line.starts_with('/')).map(|line| line.trim_end().into()).collect()
    } else if kinds::name(file).starts_with("__editable__") {
        let text = text();
        MAPPED_PACKAGE
            .captures_iter(&text)
            .filter_map(|found| Some(Path::new(&found[1]).parent()?.into()))
            .collect()
    } else {
        Vec::new()
    }
}

pub fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write(file: &Path, text: &str) {
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, text).unwrap();
    }

    #[test]
    fn a_workspace_package_leads_to_the_copy_and_any_other_to_its_install() {
        let (folder, project) = (Folder::create().unwrap(), tempfile::tempdir().unwrap());
        let top = resolved(project.path());
        for file in
            ["node_modules/express/index.js", "node_modules/@shop/x/index.js", "packages/cart/index.js"]
        {
            write(&top.join(file), "");
        }
        symlink("../../packages/cart", top.join("node_modules/@shop/cart")).unwrap();
        link(&folder, &top, &top.join("node_modules")).unwrap();
        let target =
            |name: &str| fs::read_link(folder.in_copy(&top).join("node_modules").join(name)).unwrap();
        assert_eq!(target("express"), top.join("node_modules/express"));
        assert_eq!(target("@shop/cart"), folder.in_copy(&top.join("packages/cart")));
    }

    #[test]
    fn composers_autoloader_is_copied_and_its_packages_are_not() {
        let (folder, project) = (Folder::create().unwrap(), tempfile::tempdir().unwrap());
        let vendor = project.path().join("vendor");
        let files = ["autoload.php", "composer/installed.json", "laravel/framework/a.php"];
        for file in files {
            write(&vendor.join(file), "");
        }
        link(&folder, project.path(), &vendor).unwrap();
        let is_copied =
            |file| folder.in_copy(&vendor).join(file).canonicalize().unwrap().starts_with(folder.path());
        assert_eq!(files.map(is_copied), [true, true, false]);
    }

    #[test]
    fn both_kinds_of_editable_install_lead_to_the_copy() {
        let (folder, project) = (Folder::create().unwrap(), tempfile::tempdir().unwrap());
        let top = resolved(project.path());
        let (site, shown) = (top.join(".venv/lib/python3.12/site-packages"), top.display());
        write(&site.join("shop.pth"), &format!("{shown}/source\n/elsewhere\n"));
        write(
            &site.join("__editable___cart_finder.py"),
            &format!("MAPPING = {{'cart': '{shown}/lib/cart'}}"),
        );
        let path = python_path(&folder, &top, &top, &[top.join(".venv")], &BTreeMap::new()).unwrap();
        let mut roots: Vec<_> =
            env::split_paths(&path).filter(|root| root.starts_with(folder.path())).collect();
        roots.sort();
        assert_eq!(roots, ["lib", "source"].map(|name| folder.in_copy(&top.join(name))));
    }
}
