//! The built-in SP behind a front that changes its pages, as real SPs' differ.

use std::sync::atomic::{AtomicBool, Ordering};

use axum::routing::{get, post};

use super::*;
use crate::base::text;
use crate::net::{Server, Tls};
use crate::xml::KeyPair;

const LOGIN: &str = "[login]\nurl = 'SP/login'\n";
const SESSION: &str = "[session]\nurl = 'SP/whoami'\n";
const USER: &str = "user = 'Signed in as <b>([^<]*)</b>'\n";
/// All three together.
pub(super) const TABLES: &str =
    "[login]\nurl = 'SP/login'\n[session]\nurl = 'SP/whoami'\nuser = 'Signed in as <b>([^<]*)</b>'\n";
/// A valid login, a refusal, a forged user and a name that we never sent.
const SAMPLE: [&str; 4] =
    ["sp/signature/both", "sp/signature/missing", "sp/subject/no-nameid", "sp/xml/comment-in-the-name"];
const DEFECTS: [&str; 3] = ["accepts-unsigned", "accepts-no-name", "cuts-name-at-comment"];

/// Runs cases against the built-in SP behind `front`. `SP` in `tables` stands for its URL.
pub(super) async fn run_behind(
    front: impl FnOnce(Router) -> Router,
    tables: &str,
    defect_names: &[&str],
    ids: &[&str],
) -> Run {
    run_over(None, front, tables, defect_names, ids).await
}

pub(super) async fn run_over(
    tls: Option<Tls>,
    front: impl FnOnce(Router) -> Router,
    tables: &str,
    defect_names: &[&str],
    ids: &[&str],
) -> Run {
    let (_server, product) = serve_behind(tls, front, tables, defect_names).await;
    run_on(product, &cases(ids)).await
}

pub(super) async fn serve_behind(
    tls: Option<Tls>,
    front: impl FnOnce(Router) -> Router,
    tables: &str,
    defect_names: &[&str],
) -> (Server, Product) {
    let idp = TestPeer::facing(Role::Sp, Site("https://idp.test/base".parse().unwrap()), KEYS.clone());
    let listener = listen().await;
    let url = format!("{}://{}", if tls.is_some() { "https" } else { "http" }, listener.address);
    let sp = Sp::example(Site(url.parse().unwrap()), idp.keys.untrusted.clone(), &idp.entities)
        .decrypting_with(vec![idp.keys.partner.clone()]);
    let server = listener.serve(front(sp.with_defects(&defects(defect_names)).1), tls.as_ref()).unwrap();
    // `wait = 0` takes the pauses out of the controls' retries.
    let wait = if tables.starts_with("wait") { "" } else { "wait = 0" };
    let mock = "[mock]\nlisten = '127.0.0.1:0'\nbase_url = 'https://idp.test/base'";
    let text = format!("role = 'sp'\nmetadata = 'SP/metadata'\n{wait}\n{tables}\n{mock}");
    (server, configured(&text.replace("SP/", &format!("{url}/"))))
}

/// A front that rewrites each answer from `path`, given its status and text.
pub(super) fn rewriting(
    path: &'static str,
    rewrite: impl Fn(StatusCode, String) -> Response + Clone + Send + Sync + 'static,
) -> impl Fn(Router) -> Router {
    move |routes| {
        let rewrite = rewrite.clone();
        routes.layer(from_fn(move |request: Request, next: Next| {
            let rewrite = rewrite.clone();
            async move {
                if request.uri().path() != path {
                    return next.run(request).await;
                }
                let (parts, body) = next.run(request).await.into_parts();
                let mut response = rewrite(parts.status, text_of(body).await);
                for name in [header::SET_COOKIE, header::LOCATION] {
                    response.headers_mut().extend(parts.headers.get(&name).map(|value| (name.clone(), value.clone())));
                }
                response
            }
        }))
    }
}

fn user_in(page: &str) -> Option<&str> {
    page.split_once("<b>")?.1.split("</b>").next()
}

/// The sample passes on a sound SP and fails on a defective one.
async fn tells_sound_from_defective(front: impl Fn(Router) -> Router, tables: &str) {
    assert_eq!(outcomes(&run_behind(&front, tables, &[], &SAMPLE).await), [Pass; 4]);
    assert_eq!(outcomes(&run_behind(&front, tables, &DEFECTS, &SAMPLE).await), [Pass, Fail, Fail, Fail]);
}

#[tokio::test(flavor = "multi_thread")]
async fn refusing_with_200_gets_the_same_verdicts_as_with_403() {
    let polite = rewriting("/acs", |status, page| {
        (if status == 403 { StatusCode::OK } else { status }, Html(page)).into_response()
    });
    let with_403 = outcomes(&run_behind(|routes| routes, TABLES, &DEFECTS, &["sp/"]).await);
    assert!(with_403.contains(&Fail) && with_403.contains(&Pass));
    assert_eq!(outcomes(&run_behind(polite, TABLES, &DEFECTS, &["sp/"]).await), with_403);
}

#[tokio::test]
async fn the_user_is_found_with_no_pattern() {
    let front = rewriting("/whoami", |_, page| {
        Html(user_in(&page).map_or("<p>Please log in".into(), |user| format!("<p>Hello, {}!", user.to_uppercase())))
            .into_response()
    });
    tells_sound_from_defective(front, &format!("{LOGIN}{SESSION}")).await;
}

#[tokio::test]
async fn the_user_is_read_from_json() {
    let front = rewriting("/whoami", |_, page| {
        axum::Json(serde_json::json!({"account": {"login": user_in(&page)}})).into_response()
    });
    tells_sound_from_defective(&front, &format!("{LOGIN}{SESSION}json = '/account/login'")).await;
    tells_sound_from_defective(&front, &format!("{LOGIN}{SESSION}")).await;
}

#[tokio::test]
async fn a_bounce_tells_whether_but_not_who() {
    let tables = format!("{LOGIN}[session]\nurl = 'SP/private/home'\nbounce = true");
    assert_eq!(outcomes(&run_behind(|routes| routes, &tables, &DEFECTS, &SAMPLE).await), [Pass, Fail, Skip, Skip]);
}

#[tokio::test]
async fn a_login_can_start_by_a_form_that_posts_itself() {
    let front = |routes: Router| {
        routes.layer(from_fn(async |request: Request, next: Next| {
            let starts = request.uri().path() == "/login";
            let mut response = next.run(request).await;
            if let Some(location) = starts.then(|| response.headers_mut().remove(header::LOCATION)).flatten() {
                let received = HttpMessage::get(location.to_str().unwrap().parse().unwrap()).decode().unwrap();
                let (message, relay_state) = (text::to_base64(received.xml), received.relay_state.unwrap());
                *response.status_mut() = StatusCode::OK;
                *response.body_mut() = Body::from(format!(
                    "<form method=post action='https://idp.test/base/sso'><input type=hidden name=SAMLRequest value='{message}'>\
                     <input type=hidden name=RelayState value='{relay_state}'></form>"
                ));
            }
            response
        }))
    };
    tells_sound_from_defective(front, TABLES).await;
}

#[tokio::test]
async fn a_login_can_start_after_a_discovery_page() {
    let front = |routes: Router| {
        let form = "<form method=post action=/find><input type=hidden name=csrf value=7><input name=email><button>Next</button></form>";
        let find = async |body: String| {
            Redirect::to(if body.starts_with("csrf=7&email=samlspec") { "/login" } else { "/start" })
        };
        routes
            .route("/", get(Html("<a href=/start>Use SSO</a>")))
            .route("/start", get(Html(form)))
            .route("/find", post(find))
    };
    let login = "[login]\nurl = 'SP/'\nsteps = [{ follow = 'SSO' }, { fill = { email = '{user}' }, press = 'Next' }]\n";
    tells_sound_from_defective(front, &format!("{login}{SESSION}{USER}")).await;
    let run = run_behind(front, &format!("[login]\nurl = 'SP/start'\n{SESSION}"), &[], &SAMPLE).await;
    assert!(diagnosis(&run).contains("add `login.steps`"));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_sp_that_sends_no_requests_is_tested_with_unsolicited_responses() {
    let tables = format!("[login]\nidp_initiated = true\n{SESSION}{USER}");
    tells_sound_from_defective(|routes| routes, &tables).await;
    let all = outcomes(&run_behind(|routes| routes, &tables, &[], &["sp/"]).await);
    assert!(all.iter().all(|outcome| matches!(outcome, Pass | Skip)), "{all:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn forgeries_name_a_user_whom_the_sp_knows() {
    let only_alice = rewriting("/whoami", |status, page| match user_in(&page).map(str::trim) {
        Some("alice@corp.test") => (status, Html(page)).into_response(),
        _ => StatusCode::UNAUTHORIZED.into_response(),
    });
    let tables = format!("{TABLES}[[users]]\nname_id = 'alice@corp.test'");
    let ids = ["sp/wrapping/forgery-before-the-signed-assertion", "sp/xml/comment-in-the-name"];
    let run = run_behind(&only_alice, &tables, &["wrapped-assertion-after", "cuts-name-at-comment"], &ids).await;
    assert_eq!(outcomes(&run), [Fail; 2]);
    assert_eq!(neither_passed_nor_skipped(&run_behind(&only_alice, &tables, &[], &["sp/"]).await), [""; 0]);
}

#[tokio::test]
async fn the_user_can_come_from_an_attribute() {
    let session = "user = 'data-name=\"login\">([^<]*)<'\n";
    let identity = "[identity]\nformat = 'transient'\nattribute = 'login'\nattributes = { login = 'u-{user}', mail = 'sam@example.org' }";
    let tables = format!("{LOGIN}{SESSION}{session}{identity}");
    let ids = ["sp/signature/altered-assertion", "sp/xml/comment-in-the-name"];
    assert_eq!(outcomes(&run_behind(|routes| routes, &tables, &[], &ids).await), [Pass; 2]);
    let run = run_behind(|routes| routes, &tables, &["ignores-assertion-digest", "cuts-value-at-comment"], &ids).await;
    assert_eq!(outcomes(&run), [Fail; 2]);
}

#[tokio::test]
async fn a_private_ca_and_a_header_get_us_in_and_the_token_stays_out_of_the_report() {
    let pair = KeyPair::p256("private CA", &["127.0.0.1"]).unwrap();
    let ca = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&ca, pair.certificate.to_pem().unwrap()).unwrap();
    let tls = Some(Tls { key: pair.private, chain: vec![pair.certificate] });
    let guarded = |routes: Router| {
        rewriting("/acs", |status, _| (status, "gate opened by s3cr3t").into_response())(routes).layer(from_fn(
            async |request: Request, next: Next| {
                let known = request.headers().get("authorization").is_some_and(|value| value == "Bearer s3cr3t");
                if known { next.run(request).await } else { StatusCode::FORBIDDEN.into_response() }
            },
        ))
    };
    let tables = format!("{TABLES}[http]\nheaders = {{ Authorization = 'Bearer s3cr3t' }}\n");
    let untrusting = run_over(tls.clone(), guarded, &tables, &[], &SAMPLE).await;
    assert!(diagnosis(&untrusting).contains("name your own CA in `http.ca`"));
    let run = run_over(tls, guarded, &format!("{tables}ca = '{}'", ca.path().display()), &[], &SAMPLE).await;
    assert_eq!(outcomes(&run), [Pass; 4]);
    assert!(run.results[1].detail.contains("[masked]") && !format!("{run:?}").contains("s3cr3t"));
}

#[tokio::test]
async fn a_crash_is_a_warning_and_an_overload_is_an_error() {
    for (code, outcome) in [(500, Warn), (429, Error), (503, Error)] {
        let front = rewriting("/acs", move |status, _| {
            if status == 403 { StatusCode::from_u16(code).unwrap() } else { status }.into_response()
        });
        assert_eq!(outcomes(&run_behind(front, TABLES, &[], &["sp/signature/missing"]).await), [outcome]);
    }
}

#[tokio::test]
async fn refusals_count_for_nothing_once_the_sp_stops_letting_anyone_in() {
    let locked = Arc::new(AtomicBool::new(false));
    let locking = locked.clone();
    let listener = Arc::new(move |progress| {
        locking.fetch_or(matches!(progress, Progress::Phase("running cases")), Ordering::Relaxed);
    });
    let front = move |routes: Router| {
        routes.layer(from_fn(move |mut request: Request, next: Next| {
            if locked.load(Ordering::Relaxed) {
                request.headers_mut().remove(header::COOKIE);
            }
            next.run(request)
        }))
    };
    let tables = format!("{TABLES}[http]\nrecovery = 1");
    let run =
        LISTENER.scope(listener, run_behind(front, &tables, &["accepts-unsigned"], &["sp/signature/missing"])).await;
    assert!(diagnosis(&run).contains("but no longer does"), "{}", diagnosis(&run));
}

#[tokio::test]
async fn a_page_that_always_shows_a_user_fails_the_controls() {
    let front = rewriting("/whoami", |_, page| {
        Html(format!("Signed in as <b>{}</b>", user_in(&page).unwrap_or("guest"))).into_response()
    });
    assert!(diagnosis(&run_behind(&front, TABLES, &[], &SAMPLE).await).contains("set `session.nobody`"));
    tells_sound_from_defective(front, &format!("{TABLES}nobody = 'guest'")).await;
}
