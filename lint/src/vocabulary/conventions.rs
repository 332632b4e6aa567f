//! How each framework declares routes and hands over a request. Names are joined by `.`, also where PHP has `->`.
//!
//! Each table follows the framework's own public interface, which its comment names.

use stumble_report::vocabulary::Place::{self, Any, Form, Header, Json, Path, Query};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Language {
    Python,
    JavaScript,
    Ruby,
    Php,
    Java,
}

pub struct Conventions {
    pub language: Language,
    pub extensions: &'static [&'static str],
    /// The language is read only if one of its files holds one of these.
    pub markers: &'static [&'static str],
    /// What holds inputs by name, as in `request.args["page"]`.
    pub containers: &'static [(&'static str, Place)],
    /// What is called with an input's name, as in `req.get("X-Mode")`.
    pub getters: &'static [(&'static str, Place)],
}

#[rustfmt::skip]
pub const LANGUAGES: &[Conventions] = &[
    Conventions {
        language: Language::Python,
        extensions: &["py"],
        markers: &["django", "flask", "fastapi"],
        containers: &[
            // Django's `HttpRequest`, and the `Request` of its REST framework
            ("request.GET", Query), ("request.POST", Form), ("request.headers", Header), ("request.META", Header),
            ("request.query_params", Query), ("request.data", Json), ("request.body", Json), ("self.kwargs", Path),
            // Flask's `Request`, and Starlette's, which FastAPI uses
            ("request.args", Query), ("request.form", Form), ("request.values", Any), ("request.json", Json),
            ("request.get_json", Json), ("request.environ", Header), ("request.path_params", Path),
        ],
        getters: &[],
    },
    Conventions {
        language: Language::JavaScript,
        extensions: &["js", "mjs", "cjs", "ts", "mts"],
        markers: &["'express'", "\"express\""],
        // Express's `Request`
        containers: &[
            ("req.query", Query), ("req.body", Json), ("req.params", Path), ("req.headers", Header),
            ("request.query", Query), ("request.body", Json), ("request.params", Path), ("request.headers", Header),
        ],
        getters: &[
            ("req.get", Header), ("req.header", Header), ("req.param", Any), ("request.get", Header),
            ("request.header", Header),
        ],
    },
    Conventions {
        language: Language::Ruby,
        extensions: &["rb"],
        markers: &["routes.draw", "ActionController", "ApplicationController"],
        // Rails' `ActionController::Parameters` and `ActionDispatch::Request`
        containers: &[
            ("params", Any), ("request.headers", Header), ("request.env", Header),
            ("request.query_parameters", Query), ("request.request_parameters", Form),
        ],
        getters: &[("request.get_header", Header)],
    },
    Conventions {
        language: Language::Php,
        extensions: &["php", "inc", "phtml"],
        markers: &["<?"],
        containers: &[
            // PHP's superglobals
            ("$_GET", Query), ("$_POST", Form), ("$_REQUEST", Any), ("$_SERVER", Header), ("getallheaders", Header),
            // Laravel's `Illuminate\Http\Request`
            ("$request.query", Query), ("$request.headers", Header), ("$request.all", Any), ("$request.json", Json),
            ("$request.validated", Any), ("$request", Any),
        ],
        getters: &[
            ("$request.input", Any), ("$request.query", Query), ("$request.post", Form), ("$request.json", Json),
            ("$request.header", Header), ("$request.hasHeader", Header), ("$request.route", Path),
            ("$request.string", Any), ("$request.integer", Any), ("$request.boolean", Any), ("$request.date", Any),
            ("$request.filled", Any), ("request.input", Any), ("request.query", Query), ("request.get", Any),
            ("request.has", Any), ("request.header", Header), ("Request.input", Any), ("request", Any),
        ],
    },
    Conventions {
        language: Language::Java,
        extensions: &["java"],
        markers: &["springframework"],
        containers: &[],
        // `HttpServletRequest`
        getters: &[
            ("getParameter", Any), ("getParameterValues", Any), ("getHeader", Header), ("getIntHeader", Header),
        ],
    },
];

/// Folders with other people's code, tests, migrations, and what a server does not run.
#[rustfmt::skip]
pub const SKIPPED_FOLDERS: &[&str] = &[
    "vendor", "vendors", "third_party", "third-party", "venv", "test", "tests", "_test", "__tests__", "__mocks__",
    "spec", "e2e", "cypress", "fixtures", "migrations", "migrate", "coverage",
];
#[rustfmt::skip]
pub const SKIPPED_FILES: &str =
    r"^(test_.*|tests|conftest)\.py$|[._-](test|spec|min|bundle|d)\.\w+$|(Test|Tests|IT)\.(java|php)$|\.blade\.php$";

/// The methods of a container that take a name.
#[rustfmt::skip]
pub const ACCESSORS: &[&str] = &[
    "get", "getlist", "pop", "fetch", "dig", "delete", "key?", "has_key?", "include?", "has", "require",
    "getOrDefault", "containsKey", "getFirst", "hasOwnProperty",
];
/// The methods of a container that list names: Rails' strong parameters, and Laravel's validation.
pub const LISTERS: &[&str] = &["permit", "expect", "slice", "validate", "only"];
/// What turns a container into one with the same names.
pub const DECODERS: &[&str] = &["loads", "parse", "dict", "to_dict", "copy", "to_unsafe_h"];
/// The place that PHP's `filter_input` reads, by its first argument.
pub const FILTER_INPUT: &[(&str, Place)] =
    &[("INPUT_GET", Query), ("INPUT_POST", Form), ("INPUT_SERVER", Header)];
/// Containers with the variables of CGI, of which only those that begin with `HTTP_` are headers.
pub const ENVIRONMENTS: &[&str] = &["META", "environ", "env", "$_SERVER", "INPUT_SERVER"];
/// CGI's variables, which an application's own getter may read as it does parameters.
pub const SERVER_VARIABLES: &str = "^(HTTP|SERVER|REQUEST|REMOTE|SCRIPT|GATEWAY|PHP|PATH|DOCUMENT)_[A-Z_]+$";
/// Without one of these, Express's `req.body` comes from a form.
pub const JSON_PARSERS: &[&str] = &["express.json", "arser.json", "json()"];

/// What marks a handler's parameter: `FastAPI`'s functions, and Spring's annotations.
#[rustfmt::skip]
pub const PARAMETER_MARKERS: &[(&str, Place)] = &[
    ("Query", Query), ("Header", Header), ("Form", Form), ("Body", Json),
    ("RequestParam", Any), ("RequestHeader", Header), ("PathVariable", Path), ("RequestBody", Json),
    ("ModelAttribute", Any),
];
/// What marks one that does not come from the request, or not as text.
pub const INJECTED: &[&str] =
    &["Depends", "Security", "Cookie", "File", "CookieValue", "AuthenticationPrincipal", "SessionAttribute"];
pub const TEXT_TYPES: &[&str] =
    &["str", "bool", "date", "Literal", "String", "boolean", "Boolean", "LocalDate"];
pub const MAP_TYPES: &[&str] = &["dict", "Dict", "Map", "MultiValueMap", "HttpHeaders", "JsonNode"];
/// Types of numbers, and conversions to them.
#[rustfmt::skip]
pub const NUMBERS: &[&str] = &[
    "int", "float", "Decimal", "Integer", "long", "Long", "double", "Double", "BigDecimal", "Number", "parseInt",
    "parseLong", "parseFloat", "to_i", "to_f", "intval", "floatval", "integer",
];

/// Methods that leave a word much as it is.
#[rustfmt::skip]
pub const CLEANERS: &[&str] = &[
    "lower", "upper", "strip", "casefold", "toLowerCase", "toUpperCase", "trim", "toString", "to_s", "to_sym",
    "downcase", "upcase", "presence", "value", "orElse", "to_i", "to_f",
];
/// Methods that compare their receiver with their arguments, or look an argument up in it.
#[rustfmt::skip]
pub const COMPARERS: &[&str] = &[
    "equals", "equalsIgnoreCase", "eql?", "casecmp", "casecmp?", "in?", "startswith", "startsWith", "start_with?",
    "endswith", "endsWith", "includes", "include?", "contains", "containsKey", "indexOf", "has", "key?", "has_key?",
    "hasOwnProperty",
];
/// Methods that only look their argument up in their receiver.
pub const LOOKUPS: &[&str] = &["get", "fetch", "getOrDefault", "valueOf"];
/// Functions that do either with their first two arguments.
pub const COMPARING_FUNCTIONS: &[&str] = &[
    "in_array",
    "array_key_exists",
    "array_search",
    "strcmp",
    "strcasecmp",
    "str_starts_with",
    "hasOwn",
    "equals",
];
/// What makes a collection of its arguments.
#[rustfmt::skip]
pub const COLLECTIONS: &[&str] = &[
    "array", "array_keys", "set", "frozenset", "tuple", "list", "dict", "Set", "Map", "freeze", "keys", "of",
    "ofEntries", "entry", "asList",
];

pub const METHODS: &[&str] = &["get", "post", "put", "patch", "delete"];
/// What declares a route whose methods are listed, or are all: Flask, `FastAPI`, Express and Django.
pub const ROUTE_CALLS: &[&str] = &["route", "api_route", "add_url_rule", "add_api_route", "all"];
pub const DJANGO_CALLS: &[&str] = &["path", "re_path", "url"];
/// What makes a router, with the keyword of its prefix.
pub const ROUTERS: &[(&str, &str)] = &[("Blueprint", "url_prefix"), ("APIRouter", "prefix")];
/// Objects whose `get` and `post` send a request.
pub const HTTP_CLIENTS: &[&str] =
    &["axios", "http", "https", "client", "request", "$", "superagent", "got", "ky"];

/// One action of a resource: its name, its method, whether it is about one member, and the end of its path.
pub type ResourceAction = (&'static str, &'static str, bool, &'static str);
/// `ActionDispatch::Routing::Mapper::Resources`
#[rustfmt::skip]
pub const RAILS_ACTIONS: &[ResourceAction] = &[
    ("index", "GET", false, ""), ("create", "POST", false, ""), ("new", "GET", false, "new"),
    ("edit", "GET", true, "edit"), ("show", "GET", true, ""), ("update", "PATCH", true, ""),
    ("destroy", "DELETE", true, ""),
];
/// `Illuminate\Routing\ResourceRegistrar`. An API's resource lacks those with an end.
#[rustfmt::skip]
pub const LARAVEL_ACTIONS: &[ResourceAction] = &[
    ("index", "GET", false, ""), ("store", "POST", false, ""), ("create", "GET", false, "create"),
    ("edit", "GET", true, "edit"), ("show", "GET", true, ""), ("update", "PUT", true, ""),
    ("destroy", "DELETE", true, ""),
];
/// The routers of Django's REST framework
#[rustfmt::skip]
pub const VIEW_SET_ACTIONS: &[ResourceAction] = &[
    ("list", "GET", false, ""), ("create", "POST", false, ""), ("retrieve", "GET", true, ""),
    ("update", "PUT", true, ""), ("destroy", "DELETE", true, ""),
];

/// The folders that a PHP project serves, if it does not serve all of itself.
pub const DOCUMENT_ROOTS: &[&str] = &["public", "public_html", "web", "www", "htdocs", "webroot"];
/// Scripts that are not for visitors, and could set the application up anew.
pub const MAINTENANCE_SCRIPTS: &str =
    r"(?i)install|setup|upgrade|migrat|reset|seed|config|(^|/)(bin|cli|scripts)/";
