//! Cases, and what comes of them. `run`, `pair` and the reports share these.

mod case;
mod grading;
mod impact;
mod masking;
mod path;
mod result;
mod stop;

pub(crate) use case::{Case, Claim, Effect, Need, Step, Traits};
pub(crate) use grading::{Ending, grade};
pub use impact::Impact;
pub(crate) use impact::{Cause, Standard};
pub(crate) use path::{Branch, Dimension, PathNameError, PathRules, ProtocolPath};
pub(crate) use result::{CaseResult, PathAccount, Run, ShardMetadata, TargetInfo};
pub use result::{Outcome, Verdict};
pub(crate) use stop::{Basis, BrokenRule, Stop, absent_unless, skip_unless};
