//! Where the servers become unstable (Theorems 2 and 4).

use super::farm::{Farm, Sharing};
use crate::error::{Error, Result};
use crate::model::require_stable;
use crate::number::{Number, Scalar};

impl Farm<'_> {
    pub fn require_stable_donor(&self) -> Result<()> {
        require_stable(&self.donor().load, &Number::one(), "the donor").map_err(|error| error.at("donor"))
    }

    /// A beneficiary is stable if the jobs that stay with it load its server below 1.
    pub fn require_stable_beneficiaries(&self, sharing: &Sharing) -> Result<()> {
        (1..self.sources.len()).try_for_each(|class| {
            self.require_stable_beneficiary(class, sharing).map_err(|error| error.at(Self::place(class)))
        })
    }

    fn require_stable_beneficiary(&self, class: usize, sharing: &Sharing) -> Result<()> {
        let (load, own_load) = (&self.sources[class].load, self.utilization(class, sharing));
        let margin = Number::one() - &own_load;
        if !margin.is_zero() && margin.log10_relative_error() > -0.5 {
            return Err(Error::accuracy("the beneficiary is too near to instability to tell whether it is stable")
                .with_cure("lower its load, or ask for more Options::digits"));
        }
        if margin.middle().is_positive() {
            return Ok(());
        }
        let Some(max_load) = self.max_load_of(class, sharing) else {
            return Err(Error::unstable(format!(
                "the beneficiary is unstable: of its load of {load:.6}, its own server is left with {own_load:.6}, \
                 and that server is unstable from load 1"
            ))
            .with_cure("lower its load, or that of the others"));
        };
        // The verdict comes from the exact margin, which a rounded root must not overturn.
        let max_load = if max_load.middle() > load.middle() { load } else { &max_load };
        require_stable(load, max_load, "the beneficiary")
    }

    /// Whether a stable beneficiary's mean wait is infinite: its own sizes have no variance, or its queue grows
    /// throughout busy periods that have none.
    pub fn waits_for_ever(&self, class: usize) -> Result<bool> {
        let is_wild = |class: usize| !self.sources[class].is_silent() && self.moment(class, 2).is_infinite();
        if is_wild(class) || !self.steals || !(0..self.sources.len()).any(is_wild) {
            return Ok(is_wild(class));
        }
        let excess = (&self.sources[class].load - Number::one()).middle();
        if excess.is_zero() {
            return Err(Error::no_method("no method is known for a load of 1 beside sizes of infinite variance")
                .at(Self::place(class))
                .with_cure("give the pareto law a `max`, or change the load"));
        }
        Ok(excess.is_positive())
    }

    /// The load at which a source's own queue becomes unstable while the other sources keep theirs.
    ///
    /// For c beneficiaries alike, beside others of total load A, it solves ρ (ρ_D + A + cρ) = 1 + A + cρ.
    pub fn max_load_of(&self, class: usize, sharing: &Sharing) -> Option<Number> {
        let source = &self.sources[class];
        if class == 0 || !self.dispatches {
            return Some(Number::one());
        }
        let others = &sharing.stealing_load - &source.count * &source.load;
        let linear = &self.donor().load + &others - &source.count;
        self.is_poisson().then(|| self.positive_root(&source.count, &linear, &(Number::one() + others)))
    }

    /// The factor by which all traffic can grow before some queue is unstable.
    pub fn headroom(&self, sharing: &Sharing) -> Option<Number> {
        let heaviest = self.sources[1..].iter().map(|source| &source.load).max_by_key(|load| load.middle())?;
        let of_beneficiaries = match self.steals {
            true if !self.is_poisson() => return None,
            true => {
                let square = heaviest * (&self.donor().load + &sharing.stealing_load);
                self.positive_root(&square, &-&sharing.stealing_load, &Number::one())
            }
            false => Number::one() / heaviest,
        };
        let factors = [of_beneficiaries, Number::one() / &self.donor().load];
        factors.into_iter().filter(Number::is_defined).min_by_key(Number::middle)
    }

    /// The positive x with `square` x² + `linear` x = `constant`.
    fn positive_root(&self, square: &Number, linear: &Number, constant: &Number) -> Number {
        let discriminant = linear * linear + Number::exact(4) * square * constant;
        let root = match discriminant.fraction().and_then(|fraction| fraction.exact_sqrt()) {
            Some(root) => Number::exact(root),
            // One Newton step from a root that is right to all its bits carries the discriminant's error along.
            None => {
                let near = Number::approximately(&discriminant.middle().sqrt_to(self.bits + 8), self.bits);
                (discriminant / &near + near) / Number::exact(2)
            }
        };
        if linear.middle().is_positive() {
            Number::exact(2) * constant / (root + linear)
        } else {
            (root - linear) / (Number::exact(2) * square)
        }
    }
}
