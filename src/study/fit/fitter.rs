//! What to fit and how, and what comes of it.

use std::path::Path;

use super::{Fit, Method, Workload};
use crate::dist::SamplesBuilder;
use crate::error::{Error, Result};
use crate::formats::{self, Column, Data, JobLog};
use crate::solution::Options;
use crate::spec::{SizeLaw, Value};

/// Turns measured sizes into a law, or a job log into a model. By default it matches three moments.
///
/// ```
/// let fitted = exactq::study::Fitter::new().samples([1.0, 1.0, 2.0, 12.0])?;
/// assert_eq!(fitted.law().unwrap().mean().value(), 4.0);
/// assert_eq!(fitted.solution().get("samples.mean").unwrap().value(), 4.0);
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Fitter {
    pub(crate) phases: Option<usize>,
    pub(crate) max_classes: Option<usize>,
    pub(crate) column: Option<String>,
    pub(crate) options: Options,
}

/// What a [`Fitter`] has found.
pub struct Fitted(pub(crate) Found);

pub(crate) enum Found {
    Law(Box<Fit>),
    Model(Box<Workload>),
}

type Opener<'a> = &'a mut dyn FnMut(u64, Option<&str>) -> Result<(String, Data)>;

impl Fitter {
    /// A fit of three moments.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fits the whole shape with at most so many phases, by maximum likelihood.
    pub fn phases(self, phases: usize) -> Self {
        Self { phases: Some(phases), ..self }
    }

    /// Merges the needs of a job log into at most so many classes.
    pub fn max_classes(self, classes: usize) -> Self {
        Self { max_classes: Some(classes), ..self }
    }

    /// Chooses a file's column of sizes, by its name or its number from 1.
    pub fn column(self, column: &str) -> Self {
        Self { column: Some(column.into()), ..self }
    }

    /// Keeps to the limits of these options, and to their handle for cancelling.
    pub fn within(self, options: &Options) -> Self {
        Self { options: options.clone(), ..self }
    }

    /// Fits a law to sizes, none of which is negative.
    pub fn samples(&self, sizes: impl IntoIterator<Item = impl Into<Value>>) -> Result<Fitted> {
        let (method, mut builder) = (Method::new(self.phases)?, SamplesBuilder::default());
        for (index, size) in sizes.into_iter().map(|size| size.into().cell()).enumerate() {
            if !builder.push(&size).map_err(|error| error.at(format!("sample {index}")))? {
                let cause = format!("sample {index} is {size}, and a size cannot be negative");
                return Err(Error::bad_input(cause).with_cure("leave out the samples that are unknown"));
            }
        }
        let samples = builder.finish().filter(|samples| samples.zeros() < samples.count()).ok_or_else(|| {
            Error::bad_input("no sample is above 0, and the mean must be positive").with_cure("give some sizes")
        })?;
        self.watched(&|| Ok(Found::Law(Fit::new(&samples, method)?.into())))
    }

    /// Fits a law to a column of a table, or a model to a job log.
    pub fn file(&self, path: impl AsRef<Path>) -> Result<Fitted> {
        let path = path.as_ref();
        self.read(path, &mut |max_bytes, column| Ok((path.display().to_string(), Data::read(path, max_bytes, column)?)))
    }

    /// `open` is given the most bytes to read and the name of the column, and gives the data with its name for messages.
    pub(crate) fn read(&self, path: &Path, open: Opener) -> Result<Fitted> {
        let (method, column) = (Method::new(self.phases)?, self.column.clone().map(Column::Name));
        let (name, data) = open(formats::max_data_bytes(&self.options.budget), column.as_ref().and_then(Column::name))?;
        let misplaced =
            |cause: &str, option: &str| Err(Error::bad_input(cause).with_cure(format!("leave out {option}")));
        let fit = || {
            let is_named_swf = formats::extension(path) == "swf";
            if is_named_swf && column.is_some() {
                return misplaced("a job log is fitted whole, so it has no column to choose", "Fitter::column");
            }
            if column.is_none()
                && let Some(log) = JobLog::read(&data, is_named_swf)?
            {
                return Ok(Found::Model(Workload::new(log, method, self.max_classes)?.into()));
            }
            if self.max_classes.is_some() {
                let cause = "only a job log has classes, and this is read as a table of sizes";
                return misplaced(cause, "Fitter::max_classes");
            }
            let (samples, notes) = formats::parse_samples(&data, column.as_ref(), &self.options.budget)?;
            let mut fit = Fit::new(&samples, method)?;
            fit.notes.splice(..0, notes);
            let arrivals = formats::find_gaps(&data, column.as_ref());
            fit.notes.extend(arrivals.and_then(|(column, gaps)| super::gaps::note_on_gaps(&name, &column, &gaps)));
            Ok(Found::Law(fit.into()))
        };
        self.watched(&fit).map_err(|error| error.at(name))
    }

    fn watched(&self, fit: &dyn Fn() -> Result<Found>) -> Result<Fitted> {
        let options = self.options.started();
        let found = options.budget.watching(fit)?;
        options.budget.check().map(|()| Fitted(found))
    }
}

impl Fitted {
    /// The law, unless this is the fit of a job log.
    pub fn law(&self) -> Option<SizeLaw> {
        match &self.0 {
            Found::Law(fit) => SizeLaw::parse(&fit.law).ok(),
            Found::Model(_) => None,
        }
    }
}
