//! Defining a step: `steps.when(pattern, meaning).needs(…).run(action)`.

use std::future::ready;

use futures::future::BoxFuture;

use super::parameters::{Argument, Arguments};
use crate::catalogue::Judgement;
use crate::outcome::{Branch, Claim, Dimension, Effect, Need, Stop, Traits};

type Running<'w> = BoxFuture<'w, Result<(), Stop>>;
type Run<W> = dyn Fn(&mut W, Vec<Argument>) -> Running<'_> + Send + Sync;

/// The steps defined so far, in the order in which they are listed and matched.
pub(crate) struct Steps<W>(pub(super) Vec<Definition<W>>);

pub(super) struct Definition<W> {
    pub(super) usage: Usage,
    pub(super) declared: Declared,
    /// The names of its arguments' types.
    pub(super) types: &'static [&'static str],
    /// Parses the arguments without running the step.
    pub(super) check: fn(Vec<Argument>) -> Result<(), String>,
    pub(super) run: Box<Run<W>>,
}

/// A step as `list --steps` shows it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Usage {
    /// `Given`, `When` or `Then`. Only a `Then` step judges the target.
    pub(crate) keyword: &'static str,
    /// A Cucumber expression. One that ends in a colon takes a doc string or a data table.
    pub(crate) pattern: &'static str,
    pub(crate) meaning: &'static str,
}

#[derive(Default)]
pub(super) struct Declared {
    pub(super) traits: Traits,
    pub(super) judgement: Judgement,
    pub(super) reads_message: bool,
}

#[must_use = "a step is defined only once it has an action"]
pub(crate) struct StepBuilder<'s, W> {
    steps: &'s mut Steps<W>,
    usage: Usage,
    declared: Declared,
}

/// An async closure whose future is `Send`, which an `AsyncFn` bound cannot require.
pub(crate) trait SendAction<'w, W, A>: Send + Sync + 'static {
    fn start(&self, world: &'w mut W, arguments: A) -> Running<'w>;
}

impl<'w, W: 'w, A, F, R> SendAction<'w, W, A> for F
where
    F: Fn(&'w mut W, A) -> R + Send + Sync + 'static,
    R: Future<Output = Result<(), Stop>> + Send + 'w,
{
    fn start(&self, world: &'w mut W, arguments: A) -> Running<'w> {
        Box::pin(self(world, arguments))
    }
}

impl<W: 'static> Steps<W> {
    pub(crate) fn given(&mut self, pattern: &'static str, meaning: &'static str) -> StepBuilder<'_, W> {
        self.step(Usage { keyword: "Given", pattern, meaning })
    }

    pub(crate) fn when(&mut self, pattern: &'static str, meaning: &'static str) -> StepBuilder<'_, W> {
        self.step(Usage { keyword: "When", pattern, meaning })
    }

    pub(crate) fn then(&mut self, pattern: &'static str, meaning: &'static str) -> StepBuilder<'_, W> {
        self.step(Usage { keyword: "Then", pattern, meaning }).does(Effect::Judges)
    }

    /// Defines a group of steps that all have these needs.
    pub(crate) fn needing(&mut self, needs: &[Need], define: fn(&mut Self)) {
        let first = self.0.len();
        define(self);
        self.0[first..].iter_mut().for_each(|step| step.declared.traits.needs.extend(needs));
    }

    fn step(&mut self, usage: Usage) -> StepBuilder<'_, W> {
        StepBuilder { steps: self, usage, declared: Declared::default() }
    }
}

impl<W: 'static> StepBuilder<'_, W> {
    pub(crate) fn needs(mut self, need: Need) -> Self {
        self.declared.traits.needs.insert(need);
        self
    }

    pub(crate) fn does(mut self, effect: Effect) -> Self {
        self.declared.traits.effects.insert(effect);
        self
    }

    /// The step drafts a valid message on the case's path, which may vary in these dimensions.
    pub(crate) fn varies(mut self, dimensions: &[Dimension]) -> Self {
        self.declared.traits.paths.drafts = true;
        self.declared.traits.paths.varies.extend(dimensions);
        self
    }

    /// The step makes its own choice in this dimension, or depends on the usual one.
    pub(crate) fn fixes(mut self, dimension: Dimension) -> Self {
        self.declared.traits.paths.fixes.insert(dimension);
        self
    }

    /// On these branches the step would show nothing.
    pub(crate) fn not_on(mut self, branches: &[Branch]) -> Self {
        self.declared.traits.paths.not_on.extend(branches);
        self
    }

    /// The step only checks the cited rules, in documents with these root elements.
    pub(crate) fn checking(mut self, roots: &'static [&'static str]) -> Self {
        self.declared.judgement = Judgement { roots, only_rules: true };
        self.claims(Claim::Rules { roots, alone: true })
    }

    /// The step checks the cited rules, and has an expectation of its own too.
    pub(crate) fn also_checking(mut self, roots: &'static [&'static str]) -> Self {
        self.declared.judgement = Judgement { roots, only_rules: false };
        self.claims(Claim::Rules { roots, alone: false })
    }

    /// The step expects just this, so `verify` can judge it again from a report.
    pub(crate) fn claims(mut self, claim: Claim) -> Self {
        self.declared.traits.claim = Some(claim);
        self
    }

    /// The step reads a path in the target's message, where a typo would just match nothing. So it is spell-checked.
    pub(crate) fn reading(mut self) -> Self {
        self.declared.reads_message = true;
        self
    }

    pub(crate) fn run<A: Arguments>(self, action: fn(&mut W, A) -> Result<(), Stop>) {
        self.finish(move |world, arguments| Box::pin(ready(action(world, arguments))));
    }

    pub(crate) fn run_async<A: Arguments>(
        self,
        action: impl AsyncFn(&mut W, A) -> Result<(), Stop> + for<'w> SendAction<'w, W, A>,
    ) {
        self.finish(move |world, arguments| action.start(world, arguments));
    }

    fn finish<A: Arguments>(self, action: impl Fn(&mut W, A) -> Running<'_> + Send + Sync + 'static) {
        let Self { steps, usage, declared } = self;
        let in_pattern = usage.pattern.split('{').skip(1).filter_map(|rest| rest.split('}').next());
        // A doc string or a data table is the last argument, and is not in the pattern.
        let inline = &A::NAMES[..A::NAMES.len() - usize::from(usage.pattern.ends_with(':'))];
        assert!(in_pattern.eq(inline.iter().copied()), "{} does not take {:?}", usage.pattern, A::NAMES);
        let run: Box<Run<W>> = Box::new(move |world, arguments| match A::read(arguments) {
            Ok(arguments) => action(world, arguments),
            Err(cause) => Box::pin(ready(Err(Stop::Error(cause)))),
        });
        let check = |arguments| A::read(arguments).map(drop);
        steps.0.push(Definition { usage, declared, types: A::NAMES, check, run });
    }
}
