//! What an application's source says of its routes. `lint` reads it, and a walk starts from it.

/// The routes that the source declares.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Outline {
    /// Sorted by path, each once.
    pub routes: Vec<Route>,
}

/// One declared route.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Route {
    /// Such as `/orders/*/edit`, with `*` for each parameter.
    pub path: String,
    /// Whether the path starts at the folder that the application is deployed under, and not at the host.
    pub is_mounted: bool,
    /// Whether an extension or more segments may follow the path.
    pub has_tail: bool,
    /// What the server's validation rules demand of a form that is sent there.
    pub fields: Vec<Field>,
}

/// What is demanded of one field.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names are those of HTML's constraints")]
pub struct Field {
    pub name: String,
    pub is_required: bool,
    pub format: Format,
    /// Written in the field's format, as is `max`.
    pub min: Option<String>,
    pub max: Option<String>,
    pub min_length: Option<usize>,
    pub max_length: Option<usize>,
    /// A regular expression for the whole value.
    pub pattern: Option<String>,
}

/// The kind of value that a field takes.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Format {
    /// Any text.
    #[default]
    Text,
    /// A whole number.
    Integer,
    /// Any number.
    Decimal,
    /// A date in a pattern such as `MM/dd/yyyy`.
    Date(String),
    /// A mail address.
    Email,
    /// A URL.
    Url,
}
