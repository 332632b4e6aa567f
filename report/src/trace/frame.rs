//! Whose code a frame is, and its names without what differs between machines and builds.

use percent_encoding::percent_decode_str;

use super::Frame;

patterns! {
    LIBRARY_FOLDER = r"(?x)^(?:.*/)?(?:
        (?:site|dist)-packages | node_modules | vendor | gems | pkg/mod | \.cargo/registry/src/[^/]+
      | \.cargo/git/checkouts | rustc/[0-9a-f]+ | rustlib/src/rust | (?:local|lib|share)/go[^/]*/src | libexec/src
      | usr/share/php | usr/(?:share|lib)/nodejs | vendor_ruby | (?:lib|share)/(?:[^/]+/)?perl[0-9]*(?:/[0-9.]+)?
    )/";
    RUNTIME_FOLDER = r"^(?:.*/)?(?:lib(?:64)?/(?:python[0-9.]+t?|pypy[0-9.]*|ruby/[0-9.]+)|Python[0-9]*/Lib)/";
    RUNTIME_FILE = r"^(?:node:|<|\[|native$|internal/.*\.js$|[\w-]+ \([0-9]|.*/bin/(?:gunicorn|uvicorn|flask)$)";
    // Go's own packages wherever it is installed, and the modules of a build with `-trimpath`.
    GO_LIBRARY = r"(?:^|/src/)(?:runtime|net/http|reflect)/\w+\.(?:go|s)$|@v[0-9][^/]*/.*\.go$";
    LIBRARY_FUNCTION = r"(?x)^(?:
        (?: javax? | jakarta | jdk | sun | com\.sun | kotlinx? | scala | groovy | clojure | reactor | okhttp3
          | org\.(?:apache|springframework|hibernate|eclipse|glassfish|jboss|thymeleaf|postgresql|h2|sqlite
                   |hsqldb|mariadb|codehaus|aspectj|jooq|mybatis|xnio|slf4j)
          | com\.(?:fasterxml|google|mysql|zaxxer|mongodb|opensymphony) | freemarker | ch\.qos
          | io\.(?:netty|undertow|vertx|quarkus|micronaut|micrometer|ktor|javalin|sentry|reactivex|smallrye|r2dbc
                  |grpc|lettuce) | akka | _COROUTINE
          | System | Microsoft | Mono | Newtonsoft | Npgsql | Dapper | Sentry | runtime | net/http ) \.
      | <*(?:std|core|alloc|__rustc|tokio|hyper|hyper_util|axum|actix_\w+|tower\w*|futures\w*|sentry\w*)
        (?:\[[0-9a-f]+\])?::
      | <[A-Z]\x20as\x20 | rust_begin_unwind | __rust | __libc | lambda_method
    )";
    SHORTENED_GEM = r"^[\w-]+ \([0-9]";
    OWN_FUNCTION = r"^org\.apache\.jsp\.|\.samples?\.";
    PROXY = r"\$\$|\$Proxy[0-9]|\$HibernateProxy|Generated\w+Accessor";
    ENCLOSING = r"lambda\$(\w+?)\$[0-9]+$|<(\w+)>\$?>?[bdg]__";
    DECORATION = r"(?x) ^(?:async|new)\x20 | ^(?:(?:block|rescue|ensure)(?:\x20\(\d+\x20levels\))?\x20in\x20)+
      | \x20\[as\x20.*\]$ | \x20?\([^()]*\)$ | \[[^\[\]]*\]$ | ::h[0-9a-f]{16}$
      | (?:::\{\{closure\}\}|::\{(?:closure|async_fn|async_block)\#\d+\})+ | (?:\.func\d+(?:\.\d+)*)+$";
    NAMELESS = r"(?x) ^(?:\?|(?:require|include)(?:_once)?|eval|__ANON__)?$ | ^_app_views_
      | ^<(?:anonymous|module|main|lambda|unknown|top\x20\(required\)|\w+comp|genexpr)>$ | ^\{main\}$";
    FILE_OF_ANY_PACKAGE = r"(?x)^(?: (?:__init__|views|forms|admin|serializers)\.py | mod\.rs
      | (?:route|page|\+page\.server|\+server)\.[jt]sx? | .*\.(?:erb|haml|slim) )$";
    GENERATED_NAME = r"[0-9a-f]{16,}|\([0-9]+\)| [0-9]+\)";
}

impl Frame {
    /// A frame that is taken for the application's own unless its path or package is a library's.
    /// Give the absolute path where there is one, and the function with its class or module.
    pub fn new(function: impl Into<String>, file: impl Into<String>, line: Option<u32>) -> Self {
        let mut frame = Self { function: function.into(), file: file.into(), line, in_app: false };
        frame.in_app = !frame.is_library();
        frame
    }

    fn is_library(&self) -> bool {
        let path = self.path();
        let is_qualified = self.function.contains('.') || self.function.contains("::");
        // A script's classes are not packages: its path alone tells.
        let is_script = matches!(self.extension(), "js" | "mjs" | "cjs" | "ts" | "py" | "php" | "rb");
        (path.is_empty() && !is_qualified)
            || library_path(&path).is_some()
            || RUNTIME_FILE.is_match(&path)
            || GO_LIBRARY.is_match(&path)
            || PROXY.is_match(&self.function)
            || (!is_script
                && LIBRARY_FUNCTION.is_match(&self.function)
                && !OWN_FUNCTION.is_match(&self.function))
    }

    fn path(&self) -> String {
        self.file.trim_start_matches("file://").replace('\\', "/")
    }

    /// The path as the source tree would end it: a module's URL decoded, and a class's package as folders.
    pub(crate) fn source_path(&self) -> String {
        match self.package() {
            Some(package) => format!("{package}/{}", self.file),
            None if self.file.contains("://") => {
                let path = self.path();
                percent_decode_str(path.split('?').next().unwrap_or("")).decode_utf8_lossy().into_owned()
            }
            None => self.path(),
        }
    }

    /// The package of a class of the JVM, whose traces name no folders, such as `shop/orders`.
    pub(super) fn package(&self) -> Option<String> {
        let is_jvm =
            matches!(self.extension(), "java" | "kt" | "scala" | "groovy") && !self.file.contains('/');
        let package = self.function.rsplitn(3, '.').nth(2).filter(|_| is_jvm)?;
        let names = package.split('.').take_while(|name| !name.starts_with(char::is_uppercase));
        Some(names.collect::<Vec<_>>().join("/")).filter(|package| !package.is_empty())
    }

    /// The path below the folder of installed packages, if the file is a package's and not the runtime's.
    pub(super) fn installed_path(&self) -> Option<String> {
        let path = self.path();
        match LIBRARY_FOLDER.find(&path) {
            Some(folder) if self.extension() == "go" && !folder.as_str().ends_with("pkg/mod/") => None,
            Some(folder) => Some(path[folder.end()..].to_owned()),
            None => SHORTENED_GEM.is_match(&path).then_some(path),
        }
    }

    /// The last part of the file's path.
    pub(super) fn base_name(&self) -> &str {
        self.file.rsplit(['/', '\\']).next().unwrap_or("")
    }

    /// Whether the file's name is a hash, as that of a compiled template is.
    pub(super) fn is_generated(&self) -> bool {
        GENERATED_NAME.is_match(self.base_name())
    }

    pub(super) fn extension(&self) -> &str {
        self.file.rsplit_once('.').map_or("", |(_, extension)| extension)
    }

    /// The function's own name, or that of the function around a closure. Empty if it has none.
    pub(super) fn function_name(&self) -> String {
        if let Some(found) = ENCLOSING.captures(&self.function) {
            return found.get(1).or(found.get(2)).map_or("", |name| name.as_str()).to_owned();
        }
        if self.function.contains("{closure") && self.extension() != "rs" && !self.file.is_empty() {
            return String::new();
        }
        let plain = DECORATION.replace_all(&self.function, "");
        let name = plain.rsplit(['.', ':', '#', '\\']).next().unwrap_or("");
        let name = name.rsplit("->").next().unwrap_or("");
        if NAMELESS.is_match(name) { String::new() } else { name.to_owned() }
    }

    /// The file's name, or the class's if there is no file. The folder above it may be the checkout's, so
    /// it counts only for names that every package of an application repeats.
    pub(super) fn file_name(&self) -> String {
        let path = self.path();
        if path.is_empty() {
            let plain = DECORATION.replace_all(&self.function, "");
            let mut owners = plain.split(['.', ':', '+']).filter(|part| !part.is_empty()).rev().skip(1);
            return owners.find(|part| !part.starts_with('<')).unwrap_or("").to_owned();
        }
        let name = last_parts(&path, 1);
        let name = if FILE_OF_ANY_PACKAGE.is_match(name) { last_parts(&path, 2) } else { name };
        GENERATED_NAME.replace_all(name, "_").into_owned()
    }

    /// A path short enough for a headline.
    pub(super) fn short_path(&self) -> String {
        let path = self.path();
        library_path(&path).unwrap_or_else(|| last_parts(&path, 2)).trim_start_matches("./").to_owned()
    }

    /// The part of a library that holds the frame, such as `django/db` or `org.apache.jasper`.
    pub(super) fn subpackage(&self) -> String {
        let path = self.path();
        if !path.contains('/') && self.function.contains('.') && !path.starts_with("node:") {
            let is_runtime =
                ["java.", "jdk.", "sun.", "System."].iter().any(|name| self.function.starts_with(name));
            return self
                .function
                .split('.')
                .take(if is_runtime { 0 } else { 3 })
                .collect::<Vec<_>>()
                .join(".");
        }
        let folder = library_path(&path).unwrap_or(&path).rsplit_once('/').map_or("", |(folder, _)| folder);
        let depth = if folder.starts_with('/') { usize::MAX } else { 2 };
        folder.split('/').take(depth).collect::<Vec<_>>().join("/")
    }
}

/// The path below the folder that libraries are installed in, if it is in one.
fn library_path(path: &str) -> Option<&str> {
    LIBRARY_FOLDER.find(path).or_else(|| RUNTIME_FOLDER.find(path)).map(|folder| &path[folder.end()..])
}

fn last_parts(path: &str, count: usize) -> &str {
    path.rmatch_indices('/').nth(count - 1).map_or(path, |(slash, _)| &path[slash + 1..])
}
