//! All files, and what a name in one of them most likely means. Nothing is run, so these are guesses.

use std::collections::HashMap;

use rayon::prelude::*;

use super::code::{Code, Span};
use super::conventions::Language;
use super::symbols::{Block, Symbols};
use crate::path;

/// A position or a span, in the file with this index.
pub type At = (usize, usize);
pub type Part = (usize, Span);

pub struct Project<'a> {
    /// Sorted by path.
    pub files: Vec<Code<'a>>,
    pub symbols: Vec<Symbols<'a>>,
    /// Each name's functions and classes, as a file and an index among its blocks.
    blocks: HashMap<&'a str, Vec<(usize, usize)>>,
    /// The values that each name is given outside functions.
    values: HashMap<&'a str, Vec<At>>,
}

impl<'a> Project<'a> {
    pub fn new(files: Vec<Code<'a>>) -> Self {
        let symbols: Vec<_> = files.par_iter().map(Symbols::of).collect();
        let (mut blocks, mut values) = (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
        for (file, own) in symbols.iter().enumerate() {
            for (index, block) in own.blocks.iter().enumerate().filter(|(_, block)| !block.name.is_empty()) {
                blocks.entry(block.name).or_default().push((file, index));
            }
            for (name, starts) in &own.values {
                let is_shared =
                    |at: &&usize| files[file].word(**at - 4) == "define" || own.function_at(**at).is_none();
                if let Some(at) = starts.iter().find(is_shared) {
                    values.entry(*name).or_default().push((file, *at));
                }
            }
        }
        Self { files, symbols, blocks, values }
    }

    pub fn files_in(&self, language: Language) -> impl Iterator<Item = (usize, &Code<'a>)> {
        self.files.iter().enumerate().filter(move |(_, code)| code.is_in(language))
    }

    pub fn file(&self, path: &str) -> Option<usize> {
        self.files.binary_search_by(|code| (*code.path).cmp(path)).ok()
    }

    /// The file whose path ends in `tail`; of several, the one nearest to `from`.
    pub fn file_ending_in(&self, from: usize, tail: &str) -> Option<usize> {
        let files = (0..self.files.len()).filter(|file| path::ends_with(&self.files[*file].path, tail));
        files.max_by_key(|file| self.nearness(from, *file))
    }

    fn nearness(&self, one: usize, other: usize) -> usize {
        let segments = |file: usize| self.files[file].path.split('/');
        segments(one).zip(segments(other)).take_while(|(one, other)| one == other).count()
    }

    pub fn blocks_named(&self, name: &str) -> impl Iterator<Item = (usize, &Block<'a>)> + use<'_, 'a> {
        let found = self.blocks.get(name).into_iter().flatten();
        found.map(|(file, index)| (*file, &self.symbols[*file].blocks[*index]))
    }

    /// The function or class that `names`, such as `views.index`, mean in the file `from`.
    pub fn definition(&self, from: usize, names: &[&str]) -> Option<(usize, &Block<'a>)> {
        let (name, owners) = names.split_last()?;
        let owner = owners.last().copied().filter(|owner| !matches!(*owner, "this" | "self" | "$this"));
        let imported = self.import(from, names[0]).map(|(file, _)| file);
        let language = self.files[from].conventions.language;
        self.blocks_named(name).filter(|(file, _)| self.files[*file].is_in(language)).max_by_key(
            |(file, block)| {
                let stem = path::without_extension(path::name(&self.files[*file].path));
                let is_owned = owner.map_or(*file == from, |owner| {
                    stem == owner
                        || self.symbols[*file]
                            .around(block.span.start)
                            .any(|it| it.name.eq_ignore_ascii_case(owner))
                });
                (imported == Some(*file), is_owned, self.nearness(from, *file))
            },
        )
    }

    /// Where the value begins that `name` has at a position.
    pub fn value(&self, (file, at): At, name: &str) -> Option<At> {
        let (symbols, bare) = (&self.symbols[file], name.trim_start_matches('$'));
        let is_member = self.files[file].word(at + 1) == ".";
        let is_visible = |start: &&usize| {
            is_member || symbols.function_at(**start).is_none_or(|function| function.span.contains(&at))
        };
        // `f(name=1)` gives no variable a value.
        let is_statement = |start: &&usize| {
            let code = &self.files[file];
            code.word(code.token(**start).parent) != "(" || code.word(**start - 4) == "define"
        };
        let own = || symbols.values.get(bare).into_iter().flatten().filter(is_visible).filter(is_statement);
        if let Some(start) = own().rfind(|start| **start < at).or_else(|| own().next()) {
            return Some((file, *start));
        }
        let may_be_shared =
            is_member || name.starts_with(char::is_uppercase) || self.import(file, name).is_some();
        let shared = self.values.get(bare).filter(|_| may_be_shared)?.iter();
        let language = self.files[file].conventions.language;
        shared
            .filter(|(other, _)| self.files[*other].is_in(language))
            .max_by_key(|(other, _)| self.nearness(file, *other))
            .copied()
    }

    pub fn defines_value(&self, name: &str) -> bool {
        self.values.contains_key(name)
    }

    /// The file that a name was imported from, and its name there unless it is the whole module.
    pub fn import(&self, file: usize, name: &str) -> Option<(usize, Option<&'a str>)> {
        let code = &self.files[file];
        if !code.is_in(Language::Python) && !code.is_in(Language::JavaScript) {
            return None;
        }
        code.all().filter(|at| code.word(*at) == name && code.word(at + 1) != ".").take(3).find_map(|at| {
            let is_renamed = matches!(code.word(at - 1), "as" | ":");
            let original = code.word(if is_renamed { at - 2 } else { at });
            if code.is_in(Language::Python) {
                return self.python_import(file, at, original);
            }
            let list = Some(code.token(at).parent)
                .filter(|list| matches!(code.word(code.after(*list)), "from" | "="));
            let end = list.filter(|list| *list > 0).map_or(at + 1, |list| code.after(list));
            let module = match code.word(end) {
                "from" => code.text(end + 1)?,
                "=" => code.text((end..end + 4).find(|at| code.word(*at) == "require")? + 2)?,
                _ => return None,
            };
            Some((self.module(file, module)?, list.map(|_| original)))
        })
    }

    fn python_import(&self, file: usize, at: usize, original: &'a str) -> Option<(usize, Option<&'a str>)> {
        let code = &self.files[file];
        let start = (0..at).rev().find(|at| matches!(code.word(*at), ";" | "{"))? + 1;
        let joined = |span: Span| span.map(|at| code.word(at)).collect::<String>();
        if code.word(start) == "import" {
            return Some((self.module(file, &code.dotted(start + 1).0.join("."))?, None));
        }
        let package =
            (code.word(start) == "from").then(|| joined(start + 1..code.until(start, &["import"])))?;
        let joint = if package.ends_with('.') { "" } else { "." };
        let as_module = self.module(file, &format!("{package}{joint}{original}")).map(|file| (file, None));
        as_module.or_else(|| Some((self.module(file, &package)?, Some(original))))
    }

    /// The file of a module, such as `shop.urls` or `./routes/orders`.
    pub fn module(&self, from: usize, module: &str) -> Option<usize> {
        let code = &self.files[from];
        if !code.is_in(Language::Python) {
            let stem = path::join(path::parent(&code.path), module.trim_end_matches(".js"));
            let endings = ["", ".js", ".ts", ".mjs", ".cjs", "/index.js", "/index.ts"];
            return endings.iter().find_map(|ending| self.file(&format!("{stem}{ending}")));
        }
        let rest = module.trim_start_matches('.').replace('.', "/");
        [".py", "/__init__.py"].iter().find_map(|ending| match (module.len() - rest.len()).checked_sub(1) {
            Some(levels) => {
                let folder = path::ancestors(&code.path).nth(levels)?;
                self.file(format!("{}{ending}", path::join(folder, &rest)).trim_start_matches('/'))
            }
            // The folder that was named may be the package itself.
            None => self
                .file_ending_in(from, &format!("{rest}{ending}"))
                .or_else(|| self.file(&format!("{}{ending}", rest.split_once('/')?.1))),
        })
    }
}
