//! Targets with transient faults, which may turn a result into an error but never into another verdict.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::http::Method;
use futures::{StreamExt, stream};

use super::*;
use crate::agent::Brand;
use crate::base::text;

const LATENESS: Duration = Duration::from_millis(300);
/// A lock-out lasts two seconds, counted in ticks so that a busy machine slows it down as much as the run.
const LOCK_OUT: [Duration; 40] = [Duration::from_millis(50); 40];

/// A slice of the catalogue, and the defects that fail all of it but the last case.
struct Slice {
    role: Role,
    cases: &'static [&'static str],
    defects: &'static [&'static str],
}

const SP: Slice = Slice {
    role: Role::Sp,
    cases: &["sp/conditions/expired", "sp/signature/missing", "sp/xml/comment-in-the-name", "sp/signature/both"],
    defects: &["ignores-expiry", "accepts-unsigned", "cuts-name-at-comment"],
};
const IDP: Slice = Slice {
    role: Role::Idp,
    cases: &["idp/acs/unregistered", "idp/session/forceauthn", "idp/request/by-post"],
    defects: &["idp-accepts-any-acs", "idp-ignores-force-authn"],
};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Mishap {
    Status(u16),
    Reset,
    /// A redirect to a page with this status that asks to slow down.
    SlowDown(u16),
    /// The cookie that the answer sets is not known yet for a moment.
    LateSession,
    /// From now on, nobody can log in for a while.
    LockOut,
}

const MISHAPS: [Mishap; 7] = [
    Mishap::Status(500),
    Mishap::Status(502),
    Mishap::Reset,
    Mishap::SlowDown(200),
    Mishap::SlowDown(403),
    Mishap::LateSession,
    Mishap::LockOut,
];

/// What earlier mishaps have left behind.
#[derive(Default)]
struct Aftermath {
    is_locked: bool,
    late_cookies: Vec<(String, Instant)>,
}

/// A front that asks `choose` for the mishap of each request.
fn front(choose: impl Fn(&Request) -> Option<Mishap> + Send + Sync + 'static) -> impl FnOnce(Router) -> Router {
    let (choose, aftermath) = (Arc::new(choose), Arc::new(Mutex::new(Aftermath::default())));
    let layer = from_fn(move |request: Request, next: Next| {
        // The metadata is fetched once, and a failure there is reported as such.
        let mishap = if request.uri().path() == "/metadata" { None } else { choose(&request) };
        answer(request, next, mishap, aftermath.clone())
    });
    let slow_down = async |axum::extract::Path(status): axum::extract::Path<u16>| {
        (StatusCode::from_u16(status).unwrap(), Html("<h1>Slow down</h1>"))
    };
    move |routes| routes.layer(layer).route("/slow-down/{status}", axum::routing::get(slow_down))
}

async fn answer(
    mut request: Request,
    next: Next,
    mishap: Option<Mishap>,
    aftermath: Arc<Mutex<Aftermath>>,
) -> Response {
    if mishap == Some(Mishap::LockOut) && !std::mem::replace(&mut aftermath.lock().unwrap().is_locked, true) {
        let aftermath = aftermath.clone();
        tokio::spawn(async move {
            stream::iter(LOCK_OUT).for_each(tokio::time::sleep).await;
            aftermath.lock().unwrap().is_locked = false;
        });
    }
    {
        let aftermath = aftermath.lock().unwrap();
        if aftermath.is_locked && request.method() == Method::POST {
            return (StatusCode::FORBIDDEN, Html("Too many attempts")).into_response();
        }
        let sent = request.headers().get(header::COOKIE).map_or("", |value| value.to_str().unwrap());
        if aftermath.late_cookies.iter().any(|(cookie, set)| set.elapsed() < LATENESS && sent.contains(cookie)) {
            request.headers_mut().remove(header::COOKIE);
        }
    }
    match mishap {
        Some(Mishap::Status(status)) => StatusCode::from_u16(status).unwrap().into_response(),
        Some(Mishap::Reset) => Response::new(Body::from_stream(stream::iter([Err::<Bytes, _>("gone")]))),
        Some(Mishap::SlowDown(status)) => Redirect::to(&format!("/slow-down/{status}")).into_response(),
        Some(Mishap::LateSession) => {
            let response = next.run(request).await;
            let set = response.headers().get_all(header::SET_COOKIE).iter();
            let cookies =
                set.map(|line| (line.to_str().unwrap().split(';').next().unwrap().to_owned(), Instant::now()));
            aftermath.lock().unwrap().late_cookies.extend(cookies);
            response
        }
        Some(Mishap::LockOut) | None => next.run(request).await,
    }
}

/// Picks one of `mishaps` for a tenth of the requests.
fn at_random(seed: usize, mishaps: Vec<Mishap>) -> impl Fn(&Request) -> Option<Mishap> {
    let count = AtomicUsize::new(0);
    move |_| {
        let mut hasher = DefaultHasher::new();
        (seed, count.fetch_add(1, Ordering::Relaxed)).hash(&mut hasher);
        let draw = usize::try_from(hasher.finish() >> 32).unwrap();
        draw.is_multiple_of(10).then(|| mishaps[draw / 10 % mishaps.len()])
    }
}

/// Picks `mishap` for the request to `path` that has this number, from 0.
fn once(path: &'static str, number: usize, mishap: Mishap) -> impl Fn(&Request) -> Option<Mishap> {
    let count = AtomicUsize::new(0);
    move |request| (request.uri().path() == path && count.fetch_add(1, Ordering::Relaxed) == number).then_some(mishap)
}

impl Slice {
    async fn run(&self, front: impl FnOnce(Router) -> Router, is_defective: bool) -> Run {
        let defects = if is_defective { self.defects } else { &[] };
        let tables = format!("wait = 10\n{TABLES}");
        match self.role {
            Role::Sp => Box::pin(sp_targets::run_behind(front, &tables, defects, self.cases)).await,
            Role::Idp => Box::pin(idp_targets::run_behind(front, 2, idp_targets::LOGIN, defects, self.cases)).await,
        }
    }

    /// The results that are neither right nor an error.
    fn wrong(&self, run: &Run, is_defective: bool) -> Vec<String> {
        let right = |id: &str| if is_defective && self.cases.last() != Some(&id) { Fail } else { Pass };
        let wrong = run.results.iter().filter(|result| ![right(&result.case.id), Error].contains(&result.outcome));
        wrong.map(|result| format!("{} is {}: {}", result.case.id, result.outcome, result.detail)).collect()
    }

    /// Runs a sound and a defective target behind each front, and returns why some got no verdict.
    async fn never_wrong<F: FnOnce(Router) -> Router>(&self, fronts: usize, front: impl Fn(usize) -> F) -> Vec<String> {
        let runs = (0..fronts).flat_map(|number| [false, true].map(|is_defective| (number, is_defective)));
        let judge = async |(number, is_defective)| {
            let run = self.run(front(number), is_defective).await;
            let errors = run.results.iter().filter(|result| result.outcome == Error);
            let error = run.target.error.clone().or(errors.map(|result| result.detail.clone()).next());
            let label = |text| format!("front {number}, defective: {is_defective}: {text}");
            (self.wrong(&run, is_defective).into_iter().map(label).collect::<Vec<_>>(), error.map(label))
        };
        // Most of a run's time is spent waiting.
        let judged: Vec<_> = stream::iter(runs).map(judge).buffer_unordered(20).collect().await;
        let (wrong, undecided): (Vec<_>, Vec<_>) = judged.into_iter().unzip();
        assert_eq!(wrong.concat(), [""; 0]);
        undecided.into_iter().flatten().collect()
    }

    /// Odd seeds mix all mishaps, and even ones keep to one. `SAMLSPEC_SEEDS` sets how many there are.
    async fn survives_random_mishaps(&self) {
        let seeds = std::env::var("SAMLSPEC_SEEDS").map_or(50, |count| count.parse().unwrap());
        let mishaps =
            |seed: usize| if seed % 2 == 1 { MISHAPS.to_vec() } else { vec![MISHAPS[seed / 2 % MISHAPS.len()]] };
        let undecided = self.never_wrong(seeds, |seed| front(at_random(seed, mishaps(seed)))).await;
        println!("{} of {} runs got no verdict: {undecided:#?}", undecided.len(), seeds * 2);
        assert!(undecided.len() * 4 <= seeds * 2);
    }

    /// Tries each mishap on each of the first requests to a path in turn: the controls', and then the cases'.
    async fn survives_one_mishap(&self, path: &'static str, requests: Range<usize>) {
        let nth =
            |number: usize| front(once(path, requests.start + number / MISHAPS.len(), MISHAPS[number % MISHAPS.len()]));
        assert_eq!(self.never_wrong(requests.len() * MISHAPS.len(), nth).await, [""; 0]);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
async fn an_sp_that_misbehaves_on_a_tenth_of_requests_is_never_judged_wrongly() {
    // The second mostly waits, and so costs no time beside the first.
    tokio::join!(SP.survives_random_mishaps(), lock_outs_at_a_slow_sp_are_not_learnt_as_its_refusal());
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes minutes: `scripts/lab sweeps` runs it"]
async fn an_idp_that_misbehaves_on_a_tenth_of_requests_is_never_judged_wrongly() {
    IDP.survives_random_mishaps().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn one_mishap_on_any_message_to_an_sp_changes_nothing() {
    SP.survives_one_mishap("/acs", 0..8).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn one_mishap_on_any_message_to_an_idp_changes_nothing() {
    // The first login is left alone: a password that has never worked is not given again.
    IDP.survives_one_mishap("/sso", 1..6).await;
}

/// At a slow target a lock-out can begin and end between two control logins.
async fn lock_outs_at_a_slow_sp_are_not_learnt_as_its_refusal() {
    let slow = from_fn(async |request: Request, next: Next| {
        tokio::time::sleep(Duration::from_millis(250)).await;
        next.run(request).await
    });
    let locking = |seed| {
        let slow = slow.clone();
        move |routes| front(at_random(seed, vec![Mishap::LockOut]))(routes).layer(slow)
    };
    assert!(SP.never_wrong(10, locking).await.len() <= 10);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_sp_whose_every_session_shows_late_gets_its_verdict() {
    let late = |_| front(|request| (request.uri().path() == "/acs").then_some(Mishap::LateSession));
    assert_eq!(SP.never_wrong(1, late).await, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_page_that_says_loading_is_waited_on() {
    let loading = rewriting("/whoami", |_, page| {
        let script = format!("setTimeout(() => document.body.innerHTML = atob('{}'), 900)", text::to_base64(page));
        Html(format!("<body>Loading…<script>{script}</script>")).into_response()
    });
    let test = async {
        for (defects, outcome) in [(&[][..], Pass), (&["accepts-unsigned"], Fail)] {
            let run = sp_targets::run_behind(&loading, TABLES, defects, &["sp/signature/missing"]).await;
            assert_eq!(outcomes(&run), [outcome]);
        }
    };
    browsers::in_browser(Brand::Chromium, test).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_steady_target_gets_few_requests_beyond_those_of_its_cases() {
    for defects in [&[][..], &["accepts-unsigned", "ignores-expiry", "accepts-no-name"]] {
        let count = Arc::new(AtomicUsize::new(0));
        let counter = count.clone();
        let counting = front(move |_| {
            counter.fetch_add(1, Ordering::Relaxed);
            None
        });
        let topics = ["sp/signature/", "sp/conditions/", "sp/subject/"];
        let run = sp_targets::run_behind(counting, TABLES, defects, &topics).await;
        let exchanges = run.results.iter().flat_map(|result| &result.exchanges);
        let own = exchanges.filter(|exchange| exchange.status.is_some()).count();
        assert!(count.load(Ordering::Relaxed) * 2 <= own * 3, "{count:?} requests, of which the cases show {own}");
    }
}
