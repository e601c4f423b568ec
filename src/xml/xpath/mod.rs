//! XPath 1.0, for checks that are written as data.
//!
//! The language lets a wrong prefix select nothing, and a wrong call go unnoticed until it is reached. Either would
//! make a check that cannot fail, so all of an expression is tried when it is read.

mod tree;

use std::collections::BTreeSet;

use xpath_eval::{Axis, EvaluationContext, Expr, FilterExpr, LocationPath, NodeTest, PathExpr, PrimaryExpr, QName};

use crate::base::limits::{self, Exceeded};
pub(crate) use tree::{Tree, TreeNode, X509};

pub(crate) type Value<'t> = xpath_eval::Value<TreeNode<'t>>;

/// XSLT's `current()` is read as this variable.
const CURRENT: &str = "current";

/// An expression whose prefixes, functions and types are right.
#[derive(Debug)]
pub(crate) struct XPath {
    expression: Expr,
    /// Each prefix that it uses, with its namespace.
    namespaces: BTreeSet<(String, String)>,
    pub(crate) variables: BTreeSet<String>,
    pub(crate) names: BTreeSet<Name>,
    pub(crate) gives_nodes: bool,
}

/// A name that a step looks for.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Name {
    pub(crate) namespace: Option<String>,
    pub(crate) local: String,
    pub(crate) is_attribute: bool,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum XPathError {
    #[error("this is not XPath 1.0: {cause}, at character {at}")]
    Syntax { cause: String, at: usize },
    #[error("the prefix `{0}` stands for no namespace")]
    Prefix(String),
    #[error("there is no variable `${0}`")]
    Variable(String),
    #[error("this is not XPath 1.0: {0}")]
    Use(#[from] xpath_eval::EvalError),
    #[error(transparent)]
    Limit(#[from] Exceeded),
}

/// What the names in an expression may stand for.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub(crate) namespace: &'a dyn Fn(&str) -> Option<String>,
    /// Whether a variable holds nodes, if there is such a variable.
    pub(crate) holds_nodes: &'a dyn Fn(&str) -> Option<bool>,
}

impl XPath {
    pub(crate) fn parse(source: &str, scope: Scope<'_>) -> Result<Self, XPathError> {
        limits::XPATH.admit(source.len())?;
        let depths = source.chars().scan(0_usize, |depth, c| {
            *depth = (*depth + usize::from("([".contains(c))).saturating_sub(usize::from(")]".contains(c)));
            Some(*depth)
        });
        let signs = source.split(|c: char| c != '-' && !c.is_whitespace()).map(|run| run.matches('-').count());
        // The parser has no bound of its own on its recursion.
        limits::XPATH_DEPTH.admit(depths.max().unwrap_or(0) + signs.filter(|count| *count > 1).sum::<usize>())?;
        let mut expression = xpath_eval::parse(source)
            .map_err(|error| XPathError::Syntax { cause: error.message, at: error.position + 1 })?;
        let mut reader =
            Reader { scope, depth: 0, namespaces: BTreeSet::new(), variables: BTreeSet::new(), names: BTreeSet::new() };
        reader.read(&mut expression)?;
        let gives_nodes = reader.rehearse(&expression)?;
        let Reader { namespaces, variables, names, .. } = reader;
        Ok(Self { expression, namespaces, variables, names, gives_nodes })
    }

    /// `variable` has to give a value, of the kind that the scope promised, for each of [`Self::variables`].
    pub(crate) fn evaluate<'t>(&self, node: TreeNode<'t>, variable: &dyn Fn(&str) -> Option<Value<'t>>) -> Value<'t> {
        let variables =
            |name: &QName| if name.local == CURRENT { Some(Value::NodeSet(vec![node])) } else { variable(&name.local) };
        let namespaces =
            |prefix: &str| self.namespaces.iter().find(|(own, _)| own == prefix).map(|(_, uri)| uri.clone());
        let mut context = EvaluationContext::new(node);
        context.variables = Some(&variables);
        context.namespaces = Some(&namespaces);
        // Types do not depend on the document, so `parse` has met every error.
        xpath_eval::evaluate(&self.expression, &context).unwrap_or(Value::Boolean(false))
    }
}

/// Visits each part of an expression.
struct Reader<'a> {
    scope: Scope<'a>,
    depth: usize,
    namespaces: BTreeSet<(String, String)>,
    variables: BTreeSet<String>,
    names: BTreeSet<Name>,
}

impl Reader<'_> {
    fn read(&mut self, expression: &mut Expr) -> Result<(), XPathError> {
        self.depth += 1;
        limits::XPATH_DEPTH.admit(self.depth)?;
        match expression {
            Expr::Or(left, right)
            | Expr::And(left, right)
            | Expr::Union(left, right)
            | Expr::Equality(left, _, right)
            | Expr::Relational(left, _, right)
            | Expr::Additive(left, _, right)
            | Expr::Multiplicative(left, _, right) => self.read(left).and_then(|()| self.read(right))?,
            Expr::Negate(inner) => self.read(inner)?,
            Expr::Path(PathExpr::Location(path)) => self.read_path(path)?,
            Expr::Path(PathExpr::Filter(filter)) => self.read_filter(filter)?,
            Expr::Path(PathExpr::FilterLocation(filter, path)) => {
                self.read_filter(filter).and_then(|()| self.read_path(path))?;
            }
        }
        self.depth -= 1;
        self.rehearse(expression).map(drop)
    }

    fn read_filter(&mut self, filter: &mut FilterExpr) -> Result<(), XPathError> {
        match &mut filter.primary {
            PrimaryExpr::Function(call) if call.name.local == CURRENT && call.args.is_empty() => {
                filter.primary = PrimaryExpr::Variable(call.name.clone());
            }
            PrimaryExpr::Function(call) => call.args.iter_mut().try_for_each(|argument| self.read(argument))?,
            PrimaryExpr::Parenthesized(inner) => self.read(inner)?,
            PrimaryExpr::Variable(name) => {
                (self.scope.holds_nodes)(&name.local).ok_or_else(|| XPathError::Variable(name.local.clone()))?;
                self.variables.insert(name.local.clone());
            }
            PrimaryExpr::Literal(_) | PrimaryExpr::Number(_) => {}
        }
        filter.predicates.iter_mut().try_for_each(|predicate| self.read(predicate))
    }

    fn read_path(&mut self, path: &mut LocationPath) -> Result<(), XPathError> {
        for step in &mut path.steps {
            match &step.node_test {
                NodeTest::NamespaceWildcard(prefix) => drop(self.resolve(prefix)?),
                NodeTest::QName(QName { prefix, local }) => {
                    let namespace = prefix.as_ref().map(|prefix| self.resolve(prefix)).transpose()?;
                    self.names.insert(Name {
                        namespace,
                        local: local.clone(),
                        is_attribute: step.axis == Axis::Attribute,
                    });
                }
                _ => {}
            }
            step.predicates.iter_mut().try_for_each(|predicate| self.read(predicate))?;
        }
        Ok(())
    }

    fn resolve(&mut self, prefix: &str) -> Result<String, XPathError> {
        let namespace = (self.scope.namespace)(prefix).ok_or_else(|| XPathError::Prefix(prefix.to_owned()))?;
        self.namespaces.insert((prefix.to_owned(), namespace.clone()));
        Ok(namespace)
    }

    /// Evaluates it on an empty document, and says whether it gives nodes.
    fn rehearse(&self, expression: &Expr) -> Result<bool, XPathError> {
        let tree = Tree::default();
        let variables = |name: &QName| {
            let holds_nodes = (self.scope.holds_nodes)(&name.local).unwrap_or(true);
            Some(if holds_nodes { Value::NodeSet(Vec::new()) } else { Value::Boolean(false) })
        };
        let mut context = EvaluationContext::new(tree.node(0));
        context.variables = Some(&variables);
        Ok(matches!(xpath_eval::evaluate(expression, &context)?, Value::NodeSet(_)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml::Document;

    fn parse(source: &str) -> Result<XPath, XPathError> {
        let namespace = |prefix: &str| (prefix == "p").then(|| "urn:p".to_owned());
        XPath::parse(source, Scope { namespace: &namespace, holds_nodes: &|name| (name == "text").then_some(false) })
    }

    #[test]
    fn an_expression_means_what_the_standard_says_in_a_dom_and_in_an_outline() {
        let xml =
            r#"<r xmlns:q="urn:p" n="2"><q:a n="1" q:n="7">x<!-- -->y</q:a><q:a n="2">z</q:a><a/><b><c/>t</b></r>"#;
        for document in
            [xml.to_owned(), format!("{xml}{}", " ".repeat(70_000))].map(|xml| Document::parse(&xml).unwrap())
        {
            let mut tree = Tree::default();
            let top = tree.add(document.root(), &|element| element.name() != "b", jiff::Timestamp::MIN).unwrap();
            for (source, expected) in [
                ("p:a", "xy"),
                ("count(p:a)", "2"),
                ("count(a)", "3"),
                ("count(p:a/@n) + p:a/@p:n", "9"),
                ("p:a[@n = current()/@n]", "z"),
                ("p:a/@n != 1 and (p:a/@n > 1)", "true"),
                ("(b | p:a)[2]/preceding-sibling::*/@n", "1"),
                ("concat(count(//c), b, /r/@n, $text, count(p:a[1]/text()))", "02!1"),
            ] {
                let value = parse(source).unwrap().evaluate(tree.node(top), &|_| Some(Value::String("!".to_owned())));
                assert_eq!(value.to_xpath_string(), expected, "{source}");
            }
        }
    }

    #[test]
    fn a_fault_is_found_even_in_a_part_that_is_never_reached() {
        for (source, cause) in [
            ("true() or a[q:b]", "prefix `q`"),
            ("a[ends-with(., 'x')]", "ends-with"),
            ("false() and contains(a)", "contains"),
            ("a[$other]", "`$other`"),
            ("a[$text/b]", "node-set"),
            ("a[", "not XPath"),
            (&format!("{}1{}", "(".repeat(500), ")".repeat(500)), "limit"),
            (&format!("{}1", "- ".repeat(900)), "limit"),
            (&format!("{}1", "1+".repeat(900)), "limit"),
        ] {
            assert!(parse(source).unwrap_err().to_string().contains(cause), "{source}");
        }
        let most = limits::XPATH_DEPTH.most - 1;
        assert!(parse(&format!("{}1{}", "a[".repeat(most), "]".repeat(most))).is_ok());
    }
}
