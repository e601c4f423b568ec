// A service provider on @node-saml/node-saml, set up as the library's README advises.
// It adds no check of its own to the SAML messages, so that a verdict on it is a
// verdict on the library.

import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";

import { SAML } from "@node-saml/node-saml";
import { DOMParser, XMLSerializer } from "@xmldom/xmldom";
import express from "express";

/** @import { Profile, ValidateInResponseTo } from "@node-saml/node-saml" */
/** @import { NextFunction, Request, Response } from "express" */

const HOST = process.env.LISTEN_HOST ?? "0.0.0.0";
const PORT = Number(process.env.LISTEN_PORT ?? 8000);
// It listens first, since with port 0 its URL is known only then.
const server = createServer().listen(PORT, HOST);
await once(server, "listening");
const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
const ADDRESS = `http://${HOST}:${String(port)}`;

const BASE_URL = PORT === 0 ? ADDRESS : requiredEnv("BASE_URL").replace(/\/+$/, "");
const IDP_METADATA = process.env.IDP_METADATA ?? "/config/idp-metadata.xml";
// Cookies ignore the port, so each peer on one host needs a name of its own.
const COOKIE = "node_saml_session";
const HOME = "/whoami";
const MD = "urn:oasis:names:tc:SAML:2.0:metadata";
const DS = "http://www.w3.org/2000/09/xmldsig#";
const REDIRECT = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect";

/** A SAML message was turned down, for the reason given. */
class RefusedError extends Error {}

const idp = readIdpMetadata();
const { key, certificate } = loadKeyPair();

// Whatever is not named keeps its default: both the response and the assertion must be
// signed, the audience is our entity ID, and no clock skew is allowed.
const saml = new SAML({
  issuer: `${BASE_URL}/metadata`,
  callbackUrl: `${BASE_URL}/acs`,
  logoutCallbackUrl: `${BASE_URL}/slo`,
  idpIssuer: idp.entityId,
  idpCert: idp.certificates,
  // Its name before release 5, for scenarios/flaws/.
  ...{ cert: idp.certificates },
  entryPoint: idp.ssoUrl,
  logoutUrl: idp.sloUrl,
  // passport-saml 3, which scenarios/flaws/ also runs, lacks the enumeration.
  // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment
  validateInResponseTo: /** @type {ValidateInResponseTo} */ ("always"),
  rejectReplayedAssertions: true,
  privateKey: key,
  publicCert: certificate,
  decryptionPvk: key,
  signatureAlgorithm: "sha256",
  digestAlgorithm: "sha256",
});
const metadata = makeMetadata();

/** @type {Map<string, Profile>} */
const sessions = new Map();

const app = express();
app.use(express.urlencoded({ extended: false }));

app.get("/metadata", (_req, res) => {
  res.type("application/samlmetadata+xml").send(metadata);
});

app.get("/login", async (req, res) => {
  await startLogin(res, req.query.next);
});

app.get("/private/{*page}", async (req, res) => {
  const user = sessions.get(sessionToken(req));
  if (user) res.json({ page: req.path, ...describe(user) });
  else await startLogin(res, req.originalUrl);
});

app.get("/whoami", (req, res) => {
  const user = sessions.get(sessionToken(req));
  res.json(user ? describe(user) : { user: null });
});

app.post("/acs", async (req, res) => {
  const fields = formFields(req);
  if (!fields.SAMLResponse) throw new RefusedError("No SAMLResponse");
  const { profile } = await validated(saml.validatePostResponseAsync(fields));
  if (!profile) throw new RefusedError("The response names no user");

  // A new cookie, so that one planted before the login is worthless.
  sessions.delete(sessionToken(req));
  const token = randomBytes(32).toString("base64url");
  sessions.set(token, profile);
  res.cookie(COOKIE, token, { httpOnly: true, secure: BASE_URL.startsWith("https:") });
  res.redirect(303, BASE_URL + localPath(fields.RelayState));
});

app.get("/logout", async (req, res) => {
  const user = sessions.get(sessionToken(req));
  sessions.delete(sessionToken(req));
  if (user && idp.sloUrl) res.redirect(303, await saml.getLogoutUrlAsync(user, "", {}));
  else res.type("text").send("Signed out");
});

app.get("/slo", async (req, res) => {
  // The one-argument form demands a signature, and returns the RelayState that it covers.
  const query = req.url.slice(req.url.indexOf("?") + 1);
  const { profile, relayState } = await validated(saml.validateRedirectAsync(query));
  await finishLogout(res, profile, relayState);
});

app.post("/slo", async (req, res) => {
  const fields = formFields(req);
  if (fields.SAMLRequest) {
    const { profile } = await validated(saml.validatePostRequestAsync(fields));
    await finishLogout(res, profile, fields.RelayState);
  } else if (fields.SAMLResponse) {
    const { loggedOut } = await validated(saml.validatePostResponseAsync(fields));
    if (!loggedOut) throw new RefusedError("Not a LogoutResponse");
    await finishLogout(res, null, undefined);
  } else {
    throw new RefusedError("No SAMLRequest or SAMLResponse");
  }
});

app.use(answerRefusal);
server.on("request", app);
console.log(`Serving on ${ADDRESS}`);
// As process 1, Node ignores these unless it handles them.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit());

/**
 * @param {Response} res
 * @param {unknown} deepLink
 * @returns {Promise<void>}
 */
async function startLogin(res, deepLink) {
  res.redirect(303, await saml.getAuthorizeUrlAsync(localPath(deepLink), {}));
}

/**
 * Ends the sessions that a LogoutRequest names, and answers it. A LogoutResponse leaves
 * nothing to do, since /logout has ended the session.
 * @param {Response} res
 * @param {Profile | null} request null for a LogoutResponse
 * @param {string | undefined} relayState
 * @returns {Promise<void>}
 */
async function finishLogout(res, request, relayState) {
  if (request) {
    for (const [token, user] of sessions) {
      const sameSession = !request.sessionIndex || request.sessionIndex === user.sessionIndex;
      if (user.nameID === request.nameID && sameSession) sessions.delete(token);
    }
  }
  if (request && idp.sloUrl) {
    res.redirect(303, await saml.getLogoutResponseUrlAsync(request, relayState ?? "", {}, true));
  } else {
    res.type("text").send("Signed out");
  }
}

/**
 * Tells the library's refusals from its crashes, which stay a 500.
 * @template T
 * @param {Promise<T>} validation
 * @returns {Promise<T>}
 */
async function validated(validation) {
  try {
    return await validation;
  } catch (error) {
    if (!(error instanceof Error) || isCrash(error)) throw error;
    throw new RefusedError(error.message);
  }
}

/**
 * The library refuses with a plain Error, but for one TypeError. Otherwise the engine's own
 * kinds of error mean that it tripped over the message.
 * @param {Error} error
 * @returns {boolean}
 */
function isCrash(error) {
  if (error.message === "signature reference uri not found") return false;
  return [TypeError, RangeError, ReferenceError].some((kind) => error instanceof kind);
}

/**
 * @param {unknown} error
 * @param {Request} req
 * @param {Response} res
 * @param {NextFunction} next
 * @returns {void}
 */
function answerRefusal(error, req, res, next) {
  if (error instanceof RefusedError) {
    console.log(`refused at ${req.path}: ${error.message}`);
    res.status(401).type("text").send(error.message);
  } else {
    next(error);
  }
}

/**
 * Keeps a target only if it is a path on this site: anyone can write a RelayState.
 * @param {unknown} target
 * @returns {string}
 */
function localPath(target) {
  return typeof target === "string" && /^\/(?![/\\])\P{Cc}*$/u.test(target) ? target : HOME;
}

/**
 * @param {Profile} user
 * @returns {{user: string, attributes: unknown}}
 */
function describe(user) {
  // Despite its type, nameID is missing when the assertion has none. That is still a session.
  return { user: user.nameID || "", attributes: user.attributes ?? {} };
}

/**
 * @param {Request} req
 * @returns {Record<string, string>}
 */
function formFields(req) {
  /** @type {unknown} */
  const body = req.body;
  return /** @type {Record<string, string>} */ (body ?? {});
}

/**
 * @param {Request} req
 * @returns {string} empty without a cookie
 */
function sessionToken(req) {
  return new RegExp(`(?:^|; *)${COOKIE}=([^;]*)`).exec(req.headers.cookie ?? "")?.[1] ?? "";
}

/**
 * The library takes logout messages by both bindings, but publishes only POST.
 * @returns {string}
 */
function makeMetadata() {
  const xml = saml.generateServiceProviderMetadata(certificate, certificate);
  const document = new DOMParser().parseFromString(xml, "text/xml");
  for (const post of elements(document, MD, "SingleLogoutService")) {
    const redirect = /** @type {Element} */ (post.cloneNode(false));
    redirect.setAttribute("Binding", REDIRECT);
    post.parentNode?.insertBefore(redirect, post);
  }
  return new XMLSerializer().serializeToString(document);
}

/**
 * The library has no metadata parser.
 * @returns {{entityId: string, certificates: string[], ssoUrl: string, sloUrl?: string}}
 */
function readIdpMetadata() {
  const document = new DOMParser().parseFromString(readFileSync(IDP_METADATA, "utf8"), "text/xml");
  /** @type {(service: string) => string | undefined} */
  const location = (service) =>
    elements(document, MD, service)
      .find((endpoint) => endpoint.getAttribute("Binding") === REDIRECT)
      ?.getAttribute("Location") ?? undefined;

  const entityId = document.documentElement.getAttribute("entityID");
  const ssoUrl = location("SingleSignOnService");
  const certificates = elements(document, MD, "KeyDescriptor")
    .filter((descriptor) => descriptor.getAttribute("use") !== "encryption")
    .flatMap((descriptor) => elements(descriptor, DS, "X509Certificate"))
    .map((element) => element.textContent.replace(/\s/g, ""));
  if (!entityId || !ssoUrl || certificates.length === 0) {
    throw new Error(`${IDP_METADATA} needs an entityID, a Redirect endpoint and a certificate`);
  }
  return { entityId, certificates, ssoUrl, sloUrl: location("SingleLogoutService") };
}

/**
 * @param {Document | Element} parent
 * @param {string} namespace
 * @param {string} name
 * @returns {Element[]}
 */
function elements(parent, namespace, name) {
  return Array.from(parent.getElementsByTagNameNS(namespace, name));
}

/**
 * Makes the key at the first start only, so that a partner still knows it after a restart.
 * @returns {{key: string, certificate: string}} an RSA key and its certificate, in PEM
 */
function loadKeyPair() {
  if (!existsSync("sp.crt")) {
    const args = "req -x509 -newkey rsa:2048 -nodes -days 365 -subj /CN=node-saml".split(" ");
    execFileSync("openssl", [...args, "-keyout", "sp.key", "-out", "sp.crt"], { stdio: "pipe" });
  }
  return { key: readFileSync("sp.key", "utf8"), certificate: readFileSync("sp.crt", "utf8") };
}

/**
 * @param {string} name
 * @returns {string}
 */
function requiredEnv(name) {
  const value = process.env[name];
  if (!value) throw new Error(`Set ${name}`);
  return value;
}
