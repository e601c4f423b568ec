//! What a run is compared with: its baseline and its snapshots.

use std::path::PathBuf;

use crate::base::Diagnostic;
use crate::report::baseline::Baseline;
use crate::report::snapshots;
use crate::report::{self, Report, Verdict};
use crate::target_file::TargetFile;

#[derive(Debug, Clone, Default)]
pub(crate) struct Comparison {
    /// The default is `NAME.baseline.toml` beside the target file, if it is there.
    pub(crate) baseline: Option<PathBuf>,
    pub(crate) update_baseline: bool,
    pub(crate) no_baseline: bool,
    pub(crate) snapshots: Option<PathBuf>,
    pub(crate) update_snapshots: bool,
}

impl Comparison {
    /// Reads the baseline before the run, so that an error in it costs no time.
    pub(crate) fn baseline(&self, target: Option<&TargetFile>) -> Result<Option<Baseline>, Diagnostic> {
        let beside = target.map(|file| file.source.path.with_extension("baseline.toml"));
        let beside = beside.filter(|path| !self.no_baseline && (self.update_baseline || path.exists()));
        let path = self.baseline.clone().or(beside);
        if self.update_baseline {
            let path = path.as_ref().ok_or("with no target file, --update-baseline needs --baseline FILE")?;
            path.parent().map(report::check_writable).transpose()?;
        }
        if let Some(folder) = self.snapshots.as_ref().filter(|folder| self.update_snapshots || !folder.is_dir()) {
            report::check_writable(folder)?;
        }
        path.map(|path| Baseline::read(&path, self.update_baseline)).transpose()
    }

    /// Applies both to the report, and returns notes on what was written. `ids` are those of all the targets' cases.
    pub(crate) fn apply(&self, report: &mut Report, baseline: Option<Baseline>, ids: &[&str]) -> String {
        report.require_a_test();
        let mut notes = String::new();
        // A report must not say "pass" if the comparison could not be made.
        if let Err(cause) = self.compare(report, baseline, ids, &mut notes) {
            report.withhold_verdict(cause.to_string());
        }
        notes
    }

    fn compare(
        &self,
        report: &mut Report,
        baseline: Option<Baseline>,
        ids: &[&str],
        notes: &mut String,
    ) -> Result<(), Diagnostic> {
        let decided = report.verdict() != Verdict::Error;
        if let Some(mut baseline) = baseline {
            if self.update_baseline && decided {
                *notes += &baseline.update(report, ids)?;
            }
            baseline.apply(report, ids);
        }
        if !decided && (self.update_baseline || self.update_snapshots) {
            *notes += "The run has no verdict, so nothing is updated.\n";
        }
        let (Some(folder), true) = (&self.snapshots, decided) else { return Ok(()) };
        let snapshots::Comparison { compared, recorded, without_keys } =
            report.compare_snapshots(folder, self.update_snapshots)?;
        let folder = folder.display();
        if !recorded.is_empty() {
            *notes += &format!("Recorded in {folder}: {}.\n", recorded.join(", "));
        }
        if !without_keys.is_empty() {
            *notes += &format!(
                "A changed key would not show in {}: snapshots of format 1, and those made with `ephemeral_keys`, \
                 hold no key but only its kind and size. Run once with --update-snapshots to bring {folder} up to date.\n",
                without_keys.join(", ")
            );
        }
        if report.verdict() == Verdict::Fail {
            return Ok(());
        }
        if !report.has_snapshot() {
            let cause = "no case with the tag `snapshot` ran and got one";
            return Err(format!("--snapshots had no message to compare or record: {cause}").into());
        }
        // What a CI job records is gone when it ends, so it would never compare anything.
        let is_ci = std::env::var("CI").is_ok_and(|value| !["", "0", "false"].contains(&&*value));
        if compared == 0 && is_ci && !self.update_snapshots {
            let fix = "Commit them, or give --update-snapshots to record them in CI";
            return Err(Diagnostic::new(format!("{folder} had no snapshot to compare with")).with_fix(fix));
        }
        Ok(())
    }
}
