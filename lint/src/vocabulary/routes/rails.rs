//! Rails: the statements of `config/routes.rb`, and of the files in `config/routes/`.

use super::{Declaration, MAX_DEPTH, methods, of_resource, singular};
use crate::path;
use crate::vocabulary::code::{Code, Span};
use crate::vocabulary::conventions::{Language, METHODS, RAILS_ACTIONS};
use crate::vocabulary::paths::join;
use crate::vocabulary::project::{Part, Project};

#[derive(Debug, Clone, Default)]
struct Scope {
    path: String,
    /// The path outside all resources, where a shallow one has its members.
    shallow_path: String,
    is_shallow: bool,
    /// The folder of its controllers.
    module: String,
    controller: String,
    collection: String,
    member: String,
    depth: usize,
}

struct Reader<'p, 'a> {
    project: &'p Project<'a>,
    file: usize,
    code: &'p Code<'a>,
    found: Vec<Declaration>,
}

pub fn read(project: &Project<'_>) -> Vec<Declaration> {
    let mut found = Vec::new();
    for (file, code) in
        project.files_in(Language::Ruby).filter(|(_, code)| code.source.contains("routes.draw"))
    {
        let mut reader = Reader { project, file, code, found };
        reader.block(code.all().start, &Scope::default());
        found = reader.found;
    }
    found
}

impl<'a> Reader<'_, 'a> {
    fn block(&mut self, start: usize, scope: &Scope) {
        let code = self.code;
        for at in code
            .level(start)
            .filter(|at| scope.depth < MAX_DEPTH && (*at == start || code.word(at - 1) == ";"))
        {
            let end = code.until(at, &["do", ";", "{"]);
            let arguments =
                if code.word(at + 1) == "(" { code.arguments(at + 1) } else { code.split(at + 1..end) };
            let mut inner = Scope { depth: scope.depth + 1, ..scope.clone() };
            self.statement(at, &arguments, &mut inner);
            let body = code.until(at, &["do", ";"]);
            let body = if code.word(body) == "do" { code.until(body, &["{", ";"]) } else { end };
            if code.word(body) == "{" {
                self.block(body + 1, &inner);
            }
        }
    }

    fn option(&self, arguments: &[Span], key: &str) -> Option<&'a str> {
        self.code.text(self.code.keyword(arguments, key)?.start)
    }

    /// Reads a statement, and makes `scope` that of its block.
    fn statement(&mut self, at: usize, arguments: &[Span], scope: &mut Scope) {
        let code = self.code;
        let mut names = arguments.iter().filter(|it| it.len() == 1).filter_map(|it| code.text(it.start));
        if let Some(module) = self.option(arguments, "module") {
            scope.module = path::join(&scope.module, module);
        }
        scope.is_shallow |= code.word(at) == "shallow"
            || code.keyword(arguments, "shallow").is_some_and(|it| code.word(it.start) == "true");
        match code.word(at) {
            word @ ("namespace" | "scope") => {
                let name = names.next().unwrap_or_default();
                let prefix = self.option(arguments, "path").unwrap_or(name);
                (scope.path, scope.shallow_path) =
                    (join(&scope.path, prefix), join(&scope.shallow_path, prefix));
                if word == "namespace" && self.option(arguments, "module").is_none() {
                    scope.module = path::join(&scope.module, name);
                }
                scope.controller =
                    self.option(arguments, "controller").unwrap_or(&scope.controller).to_owned();
            }
            "controller" => names.next().unwrap_or_default().clone_into(&mut scope.controller),
            "member" => scope.path = scope.member.clone(),
            "collection" => scope.path = scope.collection.clone(),
            "resources" | "resource" => {
                let outer = scope.clone();
                for name in names {
                    *scope = self.resource(at, name, arguments, &outer);
                }
            }
            "draw" => {
                let tail = format!("routes/{}.rb", names.next().unwrap_or_default());
                if let Some(file) = self.project.file_ending_in(self.file, &tail) {
                    let mut drawn = Reader {
                        project: self.project,
                        file,
                        code: &self.project.files[file],
                        found: Vec::new(),
                    };
                    drawn.block(drawn.code.all().start, scope);
                    self.found.extend(drawn.found);
                }
            }
            word if METHODS.contains(&word) || matches!(word, "match" | "root") => {
                _ = self.route(at, arguments, scope);
            }
            _ => {}
        }
    }

    fn resource(&mut self, at: usize, name: &str, arguments: &[Span], outer: &Scope) -> Scope {
        let (code, mut scope) = (self.code, outer.clone());
        let (is_plural, segment) =
            (code.word(at) == "resources", self.option(arguments, "path").unwrap_or(name));
        let plural = if is_plural || name.ends_with('s') { name.to_owned() } else { format!("{name}s") };
        scope.controller = self.option(arguments, "controller").map_or(plural, str::to_owned);
        scope.collection = join(&outer.path, segment);
        (scope.member, scope.path) = (scope.collection.clone(), scope.collection.clone());
        if is_plural {
            let base =
                if outer.is_shallow { join(&outer.shallow_path, segment) } else { scope.collection.clone() };
            let key = self.option(arguments, "param").unwrap_or("id");
            (scope.member, scope.path) =
                (format!("{base}/:{key}"), format!("{base}/:{}_{key}", singular(name)));
        }
        let lists =
            |key, action| code.keyword(arguments, key).map(|list| code.texts(list).any(|it| it == action));
        for action in RAILS_ACTIONS.iter().filter(|action| is_plural || action.0 != "index") {
            if lists("only", action.0) != Some(false) && lists("except", action.0) != Some(true) {
                let handler = self.handler(&scope, &scope.controller, action.0);
                self.found.push(of_resource(
                    action,
                    &scope.collection,
                    &scope.member,
                    (self.file, at),
                    handler,
                ));
            }
        }
        scope
    }

    fn route(&mut self, at: usize, arguments: &[Span], scope: &Scope) -> Option<()> {
        let (code, first) = (self.code, arguments.first()?);
        let is_root = code.word(at) == "root";
        let written = if is_root { "/" } else { code.text(first.start)? };
        let target =
            self.option(arguments, "to").or(code.text(first.end - 1)).and_then(|it| it.split_once('#'));
        let implied = written.trim_matches('/').rsplit_once('/').filter(|_| scope.controller.is_empty());
        let (controller, action) =
            target.or(implied).unwrap_or((&scope.controller, written.trim_matches('/')));
        let controller = self.option(arguments, "controller").unwrap_or(controller);
        let handler = self.handler(scope, controller, self.option(arguments, "action").unwrap_or(action));
        let base = match self.option(arguments, "on") {
            Some("member") => &scope.member,
            Some("collection") => &scope.collection,
            _ => &scope.path,
        };
        let via = code.texts(code.keyword(arguments, "via").unwrap_or_default());
        let methods = methods(via.chain([if is_root { "get" } else { code.word(at) }]));
        let path = join(base, written.trim_end_matches('/')).replace("/(/", "(/");
        self.found.push(Declaration {
            methods,
            path,
            at: (self.file, at),
            handler,
            ..Declaration::default()
        });
        Some(())
    }

    fn handler(&self, scope: &Scope, controller: &str, action: &str) -> Option<Part> {
        let tail = format!("controllers/{}_controller.rb", path::join(&scope.module, controller));
        let file = self.project.file_ending_in(self.file, &tail)?;
        let method = self.project.symbols[file].blocks.iter().find(|block| block.name == action);
        let start = self.project.files[file].all().start;
        Some((file, method.map_or(start..start, |method| method.span.clone())))
    }
}
