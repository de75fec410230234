//! `exactq find`

use std::path::{Path, PathBuf};

use super::Outcome;
use super::args::{Format, FormatArgs, ModelArgs, SolveArgs, chosen_paths, read_data};
use super::plot::PlotArgs;
use super::terminal::{self, Progress};
use crate::error::Result;
use crate::formats::Table;
use crate::report::find::{Sheet, plot_periods, plot_search};
use crate::report::plot::Scale;
use crate::study::Notes;
use crate::study::find::{Find, Finding, Periods};

const EXAMPLES: &str = "\
Examples:
  exactq find centre.toml --least servers --tail 20 --where 'tails.0.service_level>=0.8'
  exactq find api.toml --greatest arrival_rate --quantile 0.99 --where 'quantiles.0.response<=250'
  exactq find centre.toml --least servers --where 'mean_wait<=15' --each forecast.csv

While another key moves, the arrival rate stays that of the model as given. A target that no value meets exits 1.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("sought").required(true))]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// Seek the least value of this key, such as servers, waiting_room or speed
    #[arg(long, value_name = "KEY", group = "sought")]
    least: Option<String>,
    /// Seek the greatest value of this key, such as arrival_rate or size.mean
    #[arg(long, value_name = "KEY", group = "sought")]
    greatest: Option<String>,
    /// A path of the result, one of <=, >=, < and >, and a number, in quotes: 'mean_wait<=15' (repeatable)
    #[arg(long = "where", value_name = "CONDITION", required = true)]
    conditions: Vec<String>,
    /// Search once for each row of this table. Columns named after keys set them, and the others are carried along
    #[arg(long, value_name = "TABLE.csv", value_hint = clap::ValueHint::FilePath)]
    each: Option<PathBuf>,
    /// Also show this path of the result, such as utilization (repeatable)
    #[arg(long, value_name = "PATH", value_delimiter = ',')]
    y: Vec<String>,
    #[command(flatten)]
    solve: SolveArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    plot: PlotArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let options = args.solve.options()?;
    let key = args.least.as_ref().or(args.greatest.as_ref()).expect("one of the two is required");
    let find = Find::of(args.model.document(&options)?, key, args.least.is_some(), options);
    let find = args.conditions.iter().try_fold(find, |find, text| find.condition(text))?;
    let others = chosen_paths(&args.y)?;
    args.plot.check()?;
    let is_met = match &args.each {
        Some(table) => args.for_each_row(find, table, others)?,
        None => args.once(find, &others)?,
    };
    Ok(if is_met { Outcome::Done } else { Outcome::Failed })
}

impl Args {
    fn once(&self, mut find: Find, others: &[String]) -> Result<bool> {
        let progress = Progress::start();
        find.options = progress.attach(find.options);
        let finding = find.run()?;
        let is_drawn = self.plot.path.is_some() && finding.best().is_some();
        let plot = is_drawn.then(|| plot_search(&find, &finding, self.plot.frame(Scale::Linear)));
        drop(progress);
        let text = match self.format.format {
            Format::Table => find.table(&finding, others),
            Format::Json => find.to_json(&finding) + "\n",
            Format::Csv => Sheet::new(&find, None, others, Format::Csv).render(&[Ok(finding.clone())]),
        };
        terminal::print_with_notes(&text, &Find::notes(&finding))?;
        plot.into_iter().try_for_each(|plot| self.plot.write(&plot?))?;
        Ok(finding.answer().is_some())
    }

    fn for_each_row(&self, mut find: Find, path: &Path, others: Vec<String>) -> Result<bool> {
        let format = self.format.format;
        let (name, data) = read_data(path, Table::MAX_BYTES, None)?;
        let periods = Periods::parse(&data).map_err(|error| error.at(name))?;
        find.only = (format != Format::Json).then(|| others.clone());
        let sheet = Sheet::new(&find, Some(&periods), &others, format);
        let mut head = sheet.header();
        let digest = |index: usize, finding: Result<Finding>| {
            let answer = |finding: &Finding| finding.answer().map(|answer| answer.value.to_f64());
            (sheet.row(index, &finding), finding.map(|finding| (answer(&finding), Find::notes(&finding))))
        };
        let progress = Progress::counting(periods.rows.len());
        let (mut answers, mut notes, mut refusals, mut is_read) = (Vec::new(), Notes::default(), Vec::new(), true);
        let outcome = find.for_each(&periods, &digest, &mut |(line, outcome)| {
            is_read = is_read && progress.print_more(&(std::mem::take(&mut head) + &line))?;
            progress.advance();
            answers.push(outcome.as_ref().ok().and_then(|(answer, _)| *answer));
            match outcome {
                Ok((_, own)) => notes.add(&own, &[]),
                Err(error) => refusals.push(error),
            }
            Ok(is_read || self.plot.path.is_some())
        });
        drop(progress);
        terminal::print(if answers.is_empty() { "" } else { format.footer() })?;
        outcome?;
        // What every row is refused for is a fault of the command.
        if let Some(error) = refusals.first().filter(|_| refusals.len() == periods.rows.len()) {
            return Err(error.clone());
        }
        let missing = answers.iter().filter(|answer| answer.is_none()).count();
        let tally = (missing > 0).then(|| format!("Rows without an answer: {missing} of {}.", answers.len()));
        if is_read {
            periods.notes().iter().cloned().chain(notes.told()).chain(tally).for_each(|note| terminal::note(&note));
        }
        if self.plot.path.is_some() && missing < answers.len() {
            self.plot.write(&plot_periods(&find, &answers, self.plot.frame(Scale::Linear))?)?;
        }
        Ok(missing == 0)
    }
}
