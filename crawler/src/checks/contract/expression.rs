//! CEL expressions, checked as far as possible before the run starts.

use std::sync::{Arc, LazyLock};

use cel::{Context, Env, ExecutionError, Program, Value};
use regex::Regex;

/// What an expression can see.
const VARIABLES: &[&str] = &["status", "path", "accepted", "form", "old", "now"];
/// Names that CEL itself defines.
const TYPES: &[&str] =
    &["bool", "bytes", "double", "int", "list", "map", "null_type", "string", "type", "uint", "optional"];

static LIBRARY: LazyLock<Arc<Env>> = LazyLock::new(|| Arc::new(Env::stdlib()));
static STRINGS: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#""(\\.|[^"\\])*"|'(\\.|[^'\\])*'"#).expect("a valid pattern"));
static READINGS: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?:^|[^.\w])(?:now|old)\.(\w+)(\s*\()?").expect("a valid pattern"));

#[derive(Debug)]
pub struct Expression {
    pub source: String,
    program: Program,
}

impl Expression {
    /// `values` are the names that `now` and `old` have. The error says what is wrong.
    pub fn compile(source: &str, values: &[&str]) -> Result<Self, String> {
        let program = Program::compile(source).map_err(|errors| match errors.errors.first() {
            Some(error) => format!("not a CEL expression, at column {}: {}", error.pos.1.max(1), error.msg),
            None => "not a CEL expression".to_owned(),
        })?;
        let code = STRINGS.replace_all(source, "''");
        let packed: String = code.split_whitespace().collect();
        let references = program.references();
        // A macro such as `all(x, …)` brings its own variable.
        let is_known = |name: &&str| {
            VARIABLES.contains(name) || TYPES.contains(name) || packed.contains(&format!("({name},"))
        };
        if let Some(name) = references.variables().into_iter().filter(|name| !is_known(name)).min() {
            return Err(format!(
                "there is no variable {name:?}; an expression sees {}",
                VARIABLES.join(", ")
            ));
        }
        if let Some(name) = references.functions().into_iter().filter(|name| !is_function(name)).min() {
            return Err(format!("CEL has no function {name:?}"));
        }
        for reading in READINGS.captures_iter(&code).filter(|reading| reading.get(2).is_none()) {
            if !values.contains(&&reading[1]) {
                return Err(format!("the contract's `values` have no {:?}", &reading[1]));
            }
        }
        Ok(Self { source: source.to_owned(), program })
    }

    pub fn uses(&self, variable: &str) -> bool {
        self.program.references().has_variable(variable)
    }

    /// Whether it holds, or why that cannot be told.
    pub fn holds(&self, variables: &[(&str, serde_json::Value)]) -> Result<bool, String> {
        let mut context = Context::with_env(LIBRARY.clone());
        for (name, value) in variables {
            context.add_variable_from_value(*name, to_cel(value));
        }
        match self.program.execute(&context) {
            Ok(Value::Bool(holds)) => Ok(holds),
            Ok(_) => Err("its result is not true or false".to_owned()),
            Err(error) => Err(error.to_string()),
        }
    }
}

/// Numbers become `int`, since CEL does not mix `int` and `uint` in arithmetic.
fn to_cel(value: &serde_json::Value) -> Value {
    match value.as_i64() {
        Some(number) => Value::Int(number),
        None => cel::to_value(value).unwrap_or(Value::Null),
    }
}

/// The library has no list of its functions, so this calls one and looks at how that fails.
fn is_function(name: &str) -> bool {
    if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
        return true;
    }
    let context = Context::with_env(LIBRARY.clone());
    [format!("{name}('')"), format!("''.{name}('')"), format!("''.{name}()")].iter().any(|call| {
        Program::compile(call)
            .is_ok_and(|call| !matches!(call.execute(&context), Err(ExecutionError::UndeclaredReference(_))))
    })
}
