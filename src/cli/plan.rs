//! `samlspec plan`.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Standard;
use super::output::{print, show_json};
use crate::base::{Diagnostic, text};
use crate::report::plan::Plan;
use crate::saml::metadata::Role;

#[derive(Debug, Args)]
pub(super) struct Arguments {
    /// The role of the product
    #[arg(long, value_parser = role_parser())]
    role: Role,
    #[command(flatten)]
    standard: Standard,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn plan(arguments: &Arguments) -> Result<u8, Diagnostic> {
    let (role, policy) = (arguments.role, arguments.standard.policy());
    if let Some(profile) = policy.profiles.iter().find(|profile| !profile.concerns(role)) {
        return Err(format!("the profile {profile} is not for an {role}").into());
    }
    let plan = Plan::of(role, policy, None)?;
    if arguments.json {
        return show_json(&plan.to_json());
    }
    let width = plan.cases.iter().map(|case| case.id.len()).max().unwrap_or(0);
    let mut lines = String::new();
    for case in &plan.cases {
        let level = if plan.demands(case) { "must".to_owned() } else { case.level(policy).to_string() };
        lines += &format!("{:width$}  {level:8}  {}\n", case.id, case.impact);
    }
    print(&text::printable(&format!("{lines}\nPlan: {}\n{}\n", plan.record, plan.extent())))
}

pub(super) fn role_parser() -> impl TypedValueParser<Value = Role> {
    PossibleValuesParser::new(["sp", "idp"]).map(|key| if key == "sp" { Role::Sp } else { Role::Idp })
}
