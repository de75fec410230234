//! The methods that make a model or a result.

use std::path::Path;

use super::flags::{self, Fitting, Seeking, Sweeping};
use super::{Held, Request};
use crate::cli::args::chosen_paths;
use crate::cli::verify::Verifying;
use crate::error::{Error, Result};
use crate::solution::Options;
use crate::spec::{Document, Model};
use crate::study::sweep::{Over, Setting};
use crate::study::{Find, Fitter, Periods, Sweep};

/// Nothing if the method is not one of these.
pub(super) fn object(held: &Held, method: &str, request: &Request) -> Result<Option<Held>> {
    Ok(Some(match (held, method) {
        (Held::Nothing, "read") => Held::Model(changed(read(request)?, request)?),
        (Held::Nothing, "fit") => fit(request)?,
        (Held::Model(model), "replace") => Held::Model(changed(Document::of(model)?, request)?),
        (Held::Model(model), "solve") => {
            // Reading no flags at all would take as long as a small solve.
            let options = match request.flags[..] {
                [] => Options::new().cancel_with(&request.cancel),
                _ => flags::solving::<()>(request)?.0,
            };
            Held::Solution(model.solve_with(&Options { memo: request.memo.clone(), ..options })?)
        }
        (Held::Model(model), "verify") => {
            let (options, verifying) = flags::solving::<Verifying>(request)?;
            let check = if verifying.no_solve { Model::simulate } else { Model::verify };
            Held::Solution(check(model, &options, &verifying.run())?)
        }
        (Held::Model(model), "sweep") => sweep(model, request)?,
        (Held::Model(model), "find") => {
            let (find, paths) = find(model, request)?;
            let finding = find.run()?;
            Held::Finding(find, finding, paths)
        }
        (Held::Model(model), "each") => each(model, request)?,
        (Held::Sweep(_, rows, _), "solution") => Held::Solution(rows[request.index].outcome.clone()?),
        (Held::Finding(_, finding, _), "solution") => Held::Solution(finding.trials()[request.index].outcome.clone()?),
        (Held::Fit(fitted), "solution") => Held::Solution(fitted.solution()),
        _ => return Ok(None),
    }))
}

fn read(request: &Request) -> Result<Document> {
    match (&request.file, &request.text) {
        (Some(file), _) => Document::read(Path::new(file)),
        (_, Some(text)) => Document::parse(text, None),
        _ => Ok(Document::default()),
    }
}

fn changed(mut document: Document, request: &Request) -> Result<Model> {
    request.changes.iter().try_for_each(|(key, value)| document.set(key, value))?;
    document.model()
}

fn fit(request: &Request) -> Result<Held> {
    let Fitting { phases, max_classes, column, max_time } = flags::parse(&request.flags)?;
    let options = max_time.into_iter().fold(Options::new().cancel_with(&request.cancel), Options::max_time);
    let fitter = Fitter { phases, max_classes, column, options };
    let samples = request.samples.iter().map(String::as_str);
    request.file.as_ref().map_or_else(|| fitter.samples(samples), |file| fitter.file(file)).map(Held::Fit)
}

fn sweep(model: &Model, request: &Request) -> Result<Held> {
    let (options, Sweeping { y, run, verify, simulate }) = flags::solving(request)?;
    let (sweep, run, paths) = (Sweep::new(model, &options)?, run.run(), chosen_paths(&y)?);
    let mut sweep = match (verify, simulate) {
        (true, _) => sweep.verify(&run),
        (_, true) => sweep.simulate(&run),
        _ if run.jobs.is_none() && run.seed == 0 => sweep,
        _ => return Err(Error::bad_input("nothing is simulated").with_cure("add verify=True or simulate=True")),
    };
    for (key, values, range) in &request.over {
        sweep.grid.push(match range {
            Some(range) => Over::parse(&format!("{key}={range}"))?,
            None => Over::of(key, values.iter().map(|value| Setting::parse(value))),
        })?;
    }
    let rows = sweep.rows()?;
    Ok(Held::Sweep(sweep, rows, paths))
}

fn find(model: &Model, request: &Request) -> Result<(Find, Vec<String>)> {
    let (options, Seeking { y, least, greatest, conditions }) = flags::solving(request)?;
    let find = match (least, greatest) {
        (Some(key), None) => Find::least(model, &key, &options)?,
        (None, Some(key)) => Find::greatest(model, &key, &options)?,
        _ => {
            return Err(Error::bad_input("one key must be sought")
                .with_cure("give either least=\"servers\" or greatest=\"arrival_rate\", with a key of the model"));
        }
    };
    Ok((conditions.iter().try_fold(find, |find, text| find.condition(text))?, chosen_paths(&y)?))
}

fn each(model: &Model, request: &Request) -> Result<Held> {
    let (mut find, paths) = find(model, request)?;
    let periods = match &request.file {
        Some(file) => Periods::read(file)?,
        None => Periods::new(request.header.clone(), request.rows.clone())?,
    };
    find.only = Some(paths.clone());
    let findings = find.each(&periods)?;
    match findings.first() {
        // What every row is refused for is a fault of the call.
        Some(Err(error)) if findings.iter().all(Result::is_err) => Err(error.clone()),
        _ => Ok(Held::Findings(find, periods, findings, paths)),
    }
}
