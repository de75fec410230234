//! The one error type, and the exit status of each kind.

use std::fmt;

/// The result of anything that can be refused.
///
/// ```
/// fn half() -> exactq::Result<exactq::Rational> {
///     "1/2".parse()
/// }
/// assert!(half().is_ok());
/// ```
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a request was refused.
///
/// ```
/// use exactq::{ErrorKind, Model};
/// let error = Model::parse("model = 'mgk'").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::BadInput);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is malformed or contradicts itself.
    BadInput,
    /// The model has no steady state.
    Unstable,
    /// The work would pass a limit on memory, size or time.
    Limit,
    /// The computation did not reach the accuracy that was asked for.
    Accuracy,
    /// No method applies to this model.
    NoMethod,
    /// A [`Cancel`](crate::Cancel) handle stopped the work.
    Cancelled,
}

/// A refusal: its place in the input, its cause and its cure.
///
/// ```
/// let text = "model = 'mgk'\nservers = 2\nload = 1\nsize = { dist = 'exp', mean = 1 }";
/// let error = exactq::Model::parse(text)?.solve().unwrap_err();
/// assert_eq!(error.exit_status(), 3);
/// println!("{error}");
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Refusal>);

/// It is boxed, so that the many results that pass it on are small and compile to little code.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Refusal {
    kind: ErrorKind,
    place: Option<String>,
    cause: String,
    cure: Option<String>,
}

impl Error {
    fn new(kind: ErrorKind, cause: String) -> Self {
        Self(Box::new(Refusal { kind, place: None, cause, cure: None }))
    }

    pub(crate) fn bad_input(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadInput, cause.into())
    }

    pub(crate) fn unstable(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Unstable, cause.into())
    }

    pub(crate) fn limit(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, cause.into())
    }

    pub(crate) fn accuracy(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Accuracy, cause.into())
    }

    pub(crate) fn no_method(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::NoMethod, cause.into())
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "the work was cancelled".into())
    }

    /// Names the place. Outer callers add theirs in front: `model.toml: size.mean`.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.place = Some(self.place().map_or_else(|| place.to_string(), |inner| format!("{place}: {inner}")));
        self
    }

    pub(crate) fn at_line(self, line: usize) -> Self {
        self.at(format_args!("line {line}"))
    }

    pub(crate) fn with_cure(mut self, cure: impl Into<String>) -> Self {
        self.0.cure = Some(cure.into());
        self
    }

    /// The place and the cause.
    pub(crate) fn line(&self) -> String {
        self.place().map_or_else(|| self.cause().into(), |place| format!("{place}: {}", self.cause()))
    }

    /// What kind of refusal this is.
    ///
    /// ```
    /// let error = exactq::Model::read("data/mgk.toml")?.with(["load=1"])?.solve().unwrap_err();
    /// assert_eq!(error.kind(), exactq::ErrorKind::Unstable);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file, line or key at fault, where there is one.
    ///
    /// ```
    /// let error = exactq::Model::parse("model = 'mgk'\nservers = 0").unwrap_err();
    /// assert_eq!(error.place(), Some("line 2"));
    /// ```
    pub fn place(&self) -> Option<&str> {
        self.0.place.as_deref()
    }

    /// What went wrong.
    ///
    /// ```
    /// let error = exactq::Model::parse("model = 'mgk'\nservers = 0").unwrap_err();
    /// assert_eq!(error.cause(), "servers must be at least 1, but it is 0");
    /// ```
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// What to try instead.
    ///
    /// ```
    /// let error = exactq::Model::parse("model = 'mgk'\nservers = 0").unwrap_err();
    /// assert_eq!(error.cure(), Some("give a whole number from 1"));
    /// ```
    pub fn cure(&self) -> Option<&str> {
        self.0.cure.as_deref()
    }

    /// The same error in the words of a front end: `word` turns the name of each option, such as `max_memory` where
    /// the text has `Options::max_memory`, into what that front end's users write.
    ///
    /// ```
    /// let error = exactq::Model::read("data/mgk.toml")?.solve_with(&exactq::Options::new().digits(0)).unwrap_err();
    /// assert_eq!(error.place(), Some("Options::digits"));
    /// assert_eq!(error.reworded(|name| format!("--{name}")).place(), Some("--digits"));
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn reworded(&self, word: impl Fn(&str) -> String) -> Self {
        let [place, cure] = [&self.0.place, &self.0.cure].map(|text| text.as_deref().map(|text| reword(text, &word)));
        Self(Box::new(Refusal { kind: self.0.kind, place, cause: reword(&self.0.cause, &word), cure }))
    }

    /// The command's exit status for this error: 2, 3 or 4.
    ///
    /// ```
    /// let error = exactq::Model::parse("model = 'mgk'\nservers = 0").unwrap_err();
    /// assert_eq!(error.exit_status(), 2);
    /// ```
    pub fn exit_status(&self) -> u8 {
        match self.0.kind {
            ErrorKind::BadInput => 2,
            ErrorKind::Unstable => 3,
            ErrorKind::Limit | ErrorKind::Accuracy | ErrorKind::NoMethod | ErrorKind::Cancelled => 4,
        }
    }
}

/// The start of a user's text, quoted so that it is safe in a message.
pub(crate) fn quoted(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}

/// Errors and notes name an option as the library spells it: a method of one of these types.
const OPTION_TYPES: [&str; 7] = ["Export::", "Options::", "Run::", "Sweep::", "Find::", "Compare::", "Fitter::"];

/// `text` with each option that it names put into the words of `word`.
pub(crate) fn reword(text: &str, word: &dyn Fn(&str) -> String) -> String {
    let Some((before, rest)) = OPTION_TYPES.iter().find_map(|owner| text.split_once(owner)) else { return text.into() };
    let (name, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_lowercase() && c != '_').unwrap_or(rest.len()));
    [reword(before, word), word(name), reword(after, word)].concat()
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.line())?;
        self.cure().map_or(Ok(()), |cure| write!(f, "\n  help: {cure}"))
    }
}

impl std::error::Error for Error {}
