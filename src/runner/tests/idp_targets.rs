//! The built-in IdP behind a front that changes its login pages, as real IdPs' differ.

use std::sync::Mutex;

use axum::routing::post;

use super::*;

pub(super) const LOGIN: &str = "username = 'alice'\npassword = 'wonderland'\n";
/// A grant, a refusal and a forced login.
const SAMPLE: [&str; 3] = ["idp/acs/unregistered", "idp/request/by-post", "idp/session/forceauthn"];

/// Runs cases against the built-in IdP, which has registered `partners` of our SPs, behind `front`.
pub(super) async fn run_behind(
    front: impl FnOnce(Router) -> Router,
    partners: usize,
    login: &str,
    defect_names: &[&str],
    ids: &[&str],
) -> Run {
    let ours = TestPeer::facing(Role::Idp, Site("https://sp.test".parse().unwrap()), key_store().keys().unwrap());
    let listener = listen().await;
    let url = format!("http://{}", listener.address);
    let idp = Idp::new(Site(url.parse().unwrap()), ours.keys.clone(), &ours.entities[..partners]);
    let _server = listener.serve(front(idp.with_defects(&defects(defect_names)).1), None).unwrap();
    let mock = "[mock]\nlisten = '127.0.0.1:0'\nbase_url = 'https://sp.test'";
    run_on(configured(&format!("role = 'idp'\nmetadata = '{url}/metadata'\n[login]\n{login}\n{mock}")), &cases(ids))
        .await
}

async fn tells_sound_from_defective(front: impl Fn(Router) -> Router, login: &str) {
    assert_eq!(outcomes(&run_behind(&front, 2, login, &[], &SAMPLE).await), [Pass; 3]);
    let defect_names = ["idp-accepts-any-acs", "idp-ignores-force-authn"];
    assert_eq!(outcomes(&run_behind(&front, 2, login, &defect_names, &SAMPLE).await), [Fail, Pass, Fail]);
}

/// A front that shows `before` in place of each page that holds `marker`, and that page once `/next` is posted `answer`.
pub(super) fn interposing(
    marker: &'static str,
    before: &'static str,
    answer: &'static str,
) -> impl Fn(Router) -> Router {
    move |routes| {
        let held = Arc::new(Mutex::new(None::<Response>));
        let released = held.clone();
        let next = post(async move |body: String| match released.lock().unwrap().take() {
            Some(page) if body == answer => page,
            _ => (StatusCode::FORBIDDEN, body).into_response(),
        });
        let hold = from_fn(move |request: Request, next: Next| {
            let held = held.clone();
            async move {
                let (parts, body) = next.run(request).await.into_parts();
                let text = text_of(body).await;
                let page = Response::from_parts(parts, Body::from(text.clone()));
                if !text.contains(marker) {
                    return page;
                }
                *held.lock().unwrap() = Some(page);
                Html(before).into_response()
            }
        });
        routes.layer(hold).route("/next", next)
    }
}

/// A front that counts the passwords given, and spoils each after the first `good`.
fn counting(given: &Arc<Mutex<usize>>, good: usize) -> impl FnOnce(Router) -> Router {
    let given = given.clone();
    move |routes| {
        routes.layer(from_fn(move |request: Request, next: Next| {
            let spoil = request.uri().path() == "/login" && {
                *given.lock().unwrap() += 1;
                *given.lock().unwrap() > good
            };
            async move {
                let (parts, body) = request.into_parts();
                let body = text_of(body).await;
                next.run(Request::from_parts(parts, Body::from(if spoil { body + "x" } else { body }))).await
            }
        }))
    }
}

#[tokio::test]
async fn the_name_can_come_on_a_page_before_the_password() {
    let page = "<form action=/find><input name=q></form>\
        <form method=post action=/next><input type=hidden name=csrf value=7><input name=identifier><button>Next</button></form>";
    tells_sound_from_defective(interposing("type=\"password\"", page, "csrf=7&identifier=alice"), LOGIN).await;
}

#[tokio::test]
async fn a_consent_page_is_agreed_to() {
    let page = "<form method=post action=/next><button name=no>Do not continue</button><button name=yes>Yes, continue</button></form>";
    tells_sound_from_defective(interposing("SAMLResponse", page, "yes="), LOGIN).await;
}

#[tokio::test]
async fn any_other_page_is_answered_by_a_step() {
    let page = "<p>Enter your code<form method=post action=/next><input name=otp><button>Verify</button></form>";
    let front = interposing("SAMLResponse", page, "otp=4711");
    let run = run_behind(&front, 2, LOGIN, &[], &SAMPLE).await;
    assert!(diagnosis(&run).contains("Enter your code") && diagnosis(&run).contains("totp = "));
    tells_sound_from_defective(front, &format!("{LOGIN}steps = [{{ fill = {{ otp = '4711' }} }}]")).await;
}

#[tokio::test]
async fn a_basic_challenge_is_met() {
    let front = |routes: Router| {
        let inner = hyper_util::service::TowerToHyperService::new(routes.clone());
        routes.layer(from_fn(move |request: Request, next: Next| {
            let inner = inner.clone();
            async move {
                let authorization = request.headers().get(header::AUTHORIZATION);
                let known = authorization.is_some_and(|value| value == "Basic YWxpY2U6d29uZGVybGFuZA==");
                let (parts, body) = next.run(request).await.into_parts();
                let text = text_of(body).await;
                match text.split_once("name=\"token\" value=\"") {
                    None => Response::from_parts(parts, Body::from(text)),
                    Some(_) if !known => {
                        (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, "Basic realm=\"sso\"")]).into_response()
                    }
                    Some((_, rest)) => {
                        let form = format!("token={}&username=alice&password=wonderland", &rest[..32]);
                        let login = Request::post("/login").body(Body::from(form)).unwrap();
                        hyper::service::Service::call(&inner, login).await.unwrap()
                    }
                }
            }
        }))
    };
    tells_sound_from_defective(front, LOGIN).await;
}

#[tokio::test]
async fn a_wrong_password_is_tried_once() {
    let given = Arc::default();
    let run = run_behind(counting(&given, 0), 2, LOGIN, &[], &["idp/"]).await;
    assert!(diagnosis(&run).contains("The user name or the password is wrong"));
    assert!(!format!("{run:?}").contains("wonderland"));
    assert_eq!(*given.lock().unwrap(), 1);
}

#[tokio::test]
async fn a_password_that_stops_working_is_not_tried_for_every_case() {
    let given = Arc::default();
    let run = run_behind(counting(&given, 1), 2, &format!("{LOGIN}[http]\nrecovery = 2"), &[], &["idp/request/"]).await;
    assert!(run.results.iter().all(|result| result.outcome == Error) && run.target.error.is_some());
    assert!(*given.lock().unwrap() <= 5, "{given:?}");
}

#[tokio::test]
async fn an_idp_that_does_not_know_us_gets_no_verdict() {
    let run = run_behind(|routes| routes, 0, LOGIN, &[], &SAMPLE).await;
    assert!(diagnosis(&run).contains("no partner is registered") && diagnosis(&run).contains("`samlspec metadata`"));
}

#[tokio::test]
async fn an_idp_that_has_only_our_first_sp_skips_what_needs_the_second() {
    let all = outcomes(&run_behind(|routes| routes, 1, LOGIN, &[], &["idp/"]).await);
    assert!(all.iter().all(|outcome| matches!(outcome, Pass | Skip)), "{all:?}");
}

/// A front that puts each LogoutRequest in a frame, and keeps what follows its answer for the page's button.
fn framing(routes: Router) -> Router {
    let held = Arc::new(Mutex::new(None::<Response>));
    let released = held.clone();
    let next = post(async move || released.lock().unwrap().take().unwrap());
    let frame = from_fn(move |request: Request, next: Next| {
        let held = held.clone();
        async move {
            let answers = request.uri().query().is_some_and(|query| query.contains("SAMLResponse="));
            let response = next.run(request).await;
            if answers {
                *held.lock().unwrap() = Some(response);
                return Html("Done").into_response();
            }
            let location = response.headers().get(header::LOCATION).map(|value| value.to_str().unwrap().to_owned());
            let Some(url) = location.filter(|url| url.contains("SAMLRequest=")) else { return response };
            let page = format!(
                "<iframe src='https://elsewhere.test/'></iframe><iframe src='{}'></iframe>\
                 <form method=post action=/next><button>Continue</button></form>",
                url.replace('&', "&amp;")
            );
            (StatusCode::OK, response.into_parts().0.headers, Html(page)).into_response()
        }
    });
    routes.layer(frame).route("/next", next)
}

#[tokio::test]
async fn a_logout_that_is_passed_on_in_frames_is_followed() {
    let ids = ["reaches-the-other-sp", "returns-to-the-sp-that-asked", "partial-when-the-other-sp-refuses"]
        .map(|name| format!("idp/logout-propagation/{name}"));
    let ids = ids.each_ref().map(String::as_str);
    assert_eq!(outcomes(&run_behind(framing, 2, LOGIN, &[], &ids).await), [Pass; 3]);
    let defect_names = ["idp-logout-hides-refusal"];
    assert_eq!(outcomes(&run_behind(framing, 2, LOGIN, &defect_names, &ids).await), [Pass, Pass, Fail]);
}

#[tokio::test]
async fn a_logout_that_waits_for_another_sp_is_no_refusal() {
    // Answers each logout message by asking our first SP to log out, and leaves the session as it is.
    let waiting = |routes: Router| {
        let begun = Arc::new(Mutex::new(false));
        routes.layer(from_fn(move |request: Request, next: Next| {
            let begun = begun.clone();
            async move {
                // The first one is the proof that logout works.
                if !request.uri().path().contains("slo") || !std::mem::replace(&mut *begun.lock().unwrap(), true) {
                    return next.run(request).await;
                }
                let location = format!("https://sp.test/first/slo?{}", request.uri().query().unwrap());
                (StatusCode::FOUND, [(header::LOCATION, location)]).into_response()
            }
        }))
    };
    let run = run_behind(waiting, 2, LOGIN, &[], &["idp/logout/for-another-user"]).await;
    assert_eq!(outcomes(&run), [Warn]);
    assert!(run.results[0].detail.starts_with("the target passes the logout on"));
}
